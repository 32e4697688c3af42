"""The link budget's check by simulation, and the tables and figures of both."""
