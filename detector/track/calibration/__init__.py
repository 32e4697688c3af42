"""What a fleet shows of the terms that its vessels share."""
