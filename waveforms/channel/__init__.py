"""What a path and a receiver do to samples: impairments, noise, and a real carrier."""
