"""From a recording to each channel's samples at 38.4 kHz, less any steady interference."""
