"""From the bursts that reach a satellite to its samples and recordings."""
