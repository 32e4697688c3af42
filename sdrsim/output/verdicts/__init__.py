"""Verdicts as people and programs read them: text, records and GeoJSON."""
