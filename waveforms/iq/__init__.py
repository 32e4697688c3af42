"""IQ files as recorders write them."""
