"""The one runner of every Monte Carlo study: chunks, workers, checkpoints."""
