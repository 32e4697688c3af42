"""Bursts of like strength, none of which decodes beneath the others: they are detected together."""
