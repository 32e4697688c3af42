"""Samples to receptions. `stream.py` is the whole receiver, and `decoder.py` its core."""
