"""Observation tables and ephemerides as CSV, in the forms that people and spreadsheets save."""
