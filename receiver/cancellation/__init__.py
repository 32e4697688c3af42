"""The subtraction stage: decoded bursts are taken away, to uncover what lies beneath."""
