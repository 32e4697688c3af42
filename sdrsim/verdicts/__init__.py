"""Verdicts as people and programs read them: text, records, GeoJSON and a folder of files."""
