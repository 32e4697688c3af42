"""The CFO study: its trials, its table and its figure."""
