"""Studies as a user meets them: the runner's sums, joined to a table and a figure."""
