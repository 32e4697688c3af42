"""The spoofing detector as the thesis publishes it."""
