"""Bits to samples: AIS frames, NRZI, GMSK, mixing, channel effects, noise and IQ files."""
