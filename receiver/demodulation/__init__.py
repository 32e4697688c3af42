"""The demodulation stage: from a burst that has been found to a frame that passes the CRC."""
