"""What several kinds of study use: defaults, checks, statistics, theory and plots."""
