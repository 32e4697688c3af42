"""Samples to receptions: channel filter, burst search, demodulation, CFO estimators and NMEA."""
