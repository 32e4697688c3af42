"""Kaiser-window low-pass design, without the second that `scipy.signal` takes to import."""

import math

import numpy as np


def half_length(transition: float, attenuation_db: float) -> int:
    """Taps needed on each side of the centre, for a transition width in cycles per sample."""
    return math.ceil((attenuation_db - 7.95) / (14.36 * transition) / 2)


def windowed_sinc(lags: np.ndarray, cutoff: float, reach: float, attenuation_db: float) -> np.ndarray:
    """The response at any `lags` (samples), zero beyond `reach`, with unit gain along the last axis."""
    beta = 0.1102 * (attenuation_db - 8.7)
    inside = 1 - (lags / reach) ** 2
    taps = np.sinc(2 * cutoff * lags) * np.where(inside >= 0, np.i0(beta * np.sqrt(np.abs(inside))), 0)
    return taps / taps.sum(axis=-1, keepdims=True)


def lowpass_taps(cutoff: float, transition: float, attenuation_db: float = 70.0) -> np.ndarray:
    """An odd-length linear-phase filter that is 6 dB down at `cutoff` cycles per sample."""
    reach = half_length(transition, attenuation_db)
    return windowed_sinc(np.arange(-reach, reach + 1), cutoff, reach, attenuation_db)
