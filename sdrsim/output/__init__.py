"""What is shown and saved: files that appear whole, verdicts as text and GeoJSON, figures, the report."""
