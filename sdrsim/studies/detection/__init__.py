"""The detection study: its passes, what it counts, what is read off the counts, and the thesis's presets."""
