"""The error-rate study: its packets, its table and its figure."""
