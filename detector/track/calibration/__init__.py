"""What a fleet shows of the satellites and the ionosphere that its vessels share."""
