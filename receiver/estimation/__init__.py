"""The fit stage: a decoded burst's carrier, timing and level, from its whole frame."""
