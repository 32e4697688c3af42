"""Monte Carlo studies: what one trial does, and what its sums mean."""
