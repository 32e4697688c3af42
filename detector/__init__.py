"""Observations to verdicts: geodesy, ephemerides, the Doppler model and the samplers."""
