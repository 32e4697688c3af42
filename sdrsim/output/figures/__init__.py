"""Figures. Each module draws one from finished results, and computes none."""
