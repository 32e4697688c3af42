"""The impairments that a scenario's channel asks for."""

import math
from dataclasses import dataclass

import numpy as np

from waveforms.ais import SLOT_S
from waveforms.channel.noise import band_limit, complex_noise


@dataclass(frozen=True)
class Noise:
    """Thermal noise of `density` per hertz, each antenna its own; white without a bandwidth."""

    density: float
    bandwidth_hz: float | None = None

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        noisy = samples.astype(np.complex64)
        for row in np.atleast_2d(noisy):
            row += complex_noise(rng, row.size, self.density, sample_rate_hz, self.bandwidth_hz)
        return noisy


@dataclass(frozen=True)
class BandLimit:
    """The filter that shapes the noise, on each burst."""

    bandwidth_hz: float

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        if 2 * self.bandwidth_hz >= sample_rate_hz:
            return samples
        return np.array([band_limit(row, self.bandwidth_hz, sample_rate_hz) for row in samples])


@dataclass(frozen=True)
class PhaseNoise:
    """A phase that walks at random, by `per_slot_deg` rms in a slot: white noise in the frequency.

    Each row is a burst of its own.
    """

    per_slot_deg: float

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        step_rad = np.float32(math.radians(self.per_slot_deg) / math.sqrt(SLOT_S * sample_rate_hz))
        phase_rad = np.cumsum(step_rad * rng.standard_normal(samples.shape, np.float32), axis=-1)
        turned = np.empty(samples.shape, np.complex64)
        turned.real, turned.imag = np.cos(phase_rad), np.sin(phase_rad)
        return samples * turned
