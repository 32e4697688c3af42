"""Where the satellites are, and when they are in view."""
