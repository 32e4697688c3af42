"""A user's CFO estimator: its answers checked, and its standard error measured."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from receiver.options import name_of
from waveforms.ais import SAMPLE_RATE_HZ, SLOT_S, SLOT_SAMPLES
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import NOISE_BANDWIDTH_HZ, complex_noise, noise_density

Estimator = Callable[[np.ndarray], Any]

_SLOT_BINS_HZ = np.fft.fftfreq(SLOT_SAMPLES, 1 / SAMPLE_RATE_HZ)
# This many slots give an rms to about 6 %.
_TRIALS = 128
# The error is measured at Eb/N0s this far apart, over the Doppler of a low orbit.
_STEP_DB, _MAX_CFO_HZ = 2, 4000.0


def in_band(slot: np.ndarray, cfo_hz: float) -> np.ndarray:
    """The filter is centred on the burst, so that it does not clip one that is far off frequency."""
    from scipy.fft import fft, ifft

    spectrum = fft(slot)
    spectrum[np.abs(_SLOT_BINS_HZ - cfo_hz) > NOISE_BANDWIDTH_HZ] = 0
    return ifft(spectrum, overwrite_x=True)


def estimates_hz(estimator: Estimator, slots: np.ndarray, name: str | None = None) -> np.ndarray:
    """One CFO for each slot, or NaN."""
    cfo_hz = np.asarray(estimator(slots))
    if cfo_hz.shape != (len(slots),) or cfo_hz.dtype.kind not in "iuf":
        raise ValueError(
            f"estimator {name or name_of(estimator)} returned {cfo_hz.dtype} of shape {cfo_hz.shape} for "
            f"{len(slots)} slots; return one real CFO in Hz for each row, or NaN where there is none"
        )
    return np.where(np.isfinite(cfo_hz), cfo_hz, np.nan)


class _ByIdentity:
    """A cache's key for any callable, hashable or not."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def __hash__(self) -> int:
        return id(self.estimator)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.estimator is self.estimator


@lru_cache(maxsize=256)
def _rms_error_hz(key: _ByIdentity, ebn0_db: int) -> float:
    rng = np.random.default_rng(0)
    cfo_hz, slots = rng.uniform(-_MAX_CFO_HZ, _MAX_CFO_HZ, _TRIALS), []
    for hz in cfo_hz:
        burst = Burst(b"\x04" + rng.bytes(20), SLOT_S / 2, hz, phase_rad=rng.uniform(0, 2 * math.pi))
        noise = complex_noise(rng, SLOT_SAMPLES, noise_density(ebn0_db))
        slots.append(in_band(modulate([burst], SLOT_SAMPLES) + noise, hz))
    errors_hz = estimates_hz(key.estimator, np.array(slots)) - cfo_hz
    return math.sqrt(np.nanmean(errors_hz**2)) if np.isfinite(errors_hz).any() else 0.0


def standard_error_hz(estimator: Estimator, ebn0_db: float) -> float:
    """The estimator's rms error on simulated bursts in white noise, at the nearest even Eb/N0.

    The detector weighs each CFO by this. One that claimed too little would accuse honest ships.
    """
    return _rms_error_hz(_ByIdentity(estimator), _STEP_DB * round(ebn0_db / _STEP_DB))
