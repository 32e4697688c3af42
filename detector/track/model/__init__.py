"""What is assumed: hypotheses about the true track, and what a pass measures under each."""
