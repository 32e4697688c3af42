"""The link budget's check by simulation."""
