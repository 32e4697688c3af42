"""What the analyst is told: the verdict, the fix and the reason."""
