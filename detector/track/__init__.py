"""The `track` model: a correct joint posterior over whole tracks. See docs/detector.md."""
