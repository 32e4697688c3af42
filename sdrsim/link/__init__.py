"""The link budget, with its table and its figure. `studies/link/` checks it by simulation."""
