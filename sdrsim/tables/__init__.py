"""Receptions as the detector's table of observations, and results as pandas frames."""
