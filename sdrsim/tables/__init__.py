"""Observations from tables, NMEA logs and receptions; and results as pandas frames."""
