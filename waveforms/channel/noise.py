"""Receiver noise, white or band-limited, and the one definition of Eb/N0."""

from functools import lru_cache

import numpy as np

from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ
from waveforms.jit import kernel
from waveforms.lanes import LANES, load, spread, store
from waveforms.lowpass import lowpass_taps

# The one-sided bandwidth of the thesis's receiver (appendix L).
NOISE_BANDWIDTH_HZ = 7500.0
_TRANSITION_HZ = 1000.0
# In a simulation a burst at this Eb/N0 has amplitude 1, so that ordinary passes stay well within full scale.
FULL_SCALE_EBN0_DB = 50.0


def generator(rng: np.random.Generator | int) -> np.random.Generator:
    """The generator itself, or a new one from a seed."""
    if isinstance(rng, np.random.Generator):
        return rng
    if not (isinstance(rng, int | np.integer) and rng >= 0):
        raise ValueError(f"rng is {rng!r:.40}; give a numpy.random.Generator, or a seed from 0 up")
    return np.random.default_rng(rng)


def noise_density(ebn0_db: float, signal_power: float = 1.0) -> float:
    """N0 in Eb/N0 = signal power / (9600 × N0): the complex-baseband density in the passband."""
    return signal_power / (BIT_RATE * 10 ** (ebn0_db / 10))


@lru_cache(maxsize=8)
def _band_taps(bandwidth_hz: float, sample_rate_hz: float) -> np.ndarray:
    return lowpass_taps(bandwidth_hz / sample_rate_hz, _TRANSITION_HZ / sample_rate_hz).astype(np.float32)


@kernel
def _convolve(parts: np.ndarray, taps: np.ndarray, outputs: np.ndarray) -> None:
    """Real, symmetric taps on I and Q in turn. Four sums at a time keep the processor busy."""
    for n in range(0, outputs.size, 4 * LANES):
        a = b = c = d = spread(0)
        for k in range(taps.size):
            at, tap = n + 2 * k, spread(taps[k])
            a, b = a + tap * load(parts, at), b + tap * load(parts, at + LANES)
            c, d = c + tap * load(parts, at + 2 * LANES), d + tap * load(parts, at + 3 * LANES)
        for k, sums in enumerate((a, b, c, d)):
            store(sums, outputs, n + k * LANES)


def _filter(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The outputs that need no sample from outside."""
    count = samples.size - taps.size + 1
    spare = -count % (2 * LANES)
    padded, filtered = np.zeros(samples.size + spare, np.complex64), np.empty(count + spare, np.complex64)
    padded[: samples.size] = samples
    _convolve(padded.view(np.float32), taps, filtered.view(np.float32))
    return filtered[:count]


def band_limit(samples: np.ndarray, bandwidth_hz: float, sample_rate_hz: float) -> np.ndarray:
    """Pass a signal through the filter that shapes the noise, without delay."""
    taps = _band_taps(bandwidth_hz, sample_rate_hz)
    return _filter(np.pad(samples, taps.size // 2), taps)


def complex_noise(
    rng: np.random.Generator | int,
    count: int,
    density: float,
    sample_rate_hz: float = SAMPLE_RATE_HZ,
    bandwidth_hz: float | None = None,
) -> np.ndarray:
    """Circular Gaussian noise of `density` per hertz within ±`bandwidth_hz`, or white without it.

    Band-limited noise has the autocorrelation 2 B N0 sinc(2 B τ). It is filtered, since the
    thesis's covariance matrix (L.9) is singular and has no Cholesky factor.
    """
    rng = generator(rng)
    if count == 0 or bandwidth_hz is None or 2 * bandwidth_hz >= sample_rate_hz:
        white = rng.standard_normal(2 * count, np.float32).view(np.complex64)
        return white * np.float32(np.sqrt(density * sample_rate_hz / 2))
    taps = _band_taps(bandwidth_hz, sample_rate_hz)
    return _filter(complex_noise(rng, count + taps.size - 1, density, sample_rate_hz), taps)
