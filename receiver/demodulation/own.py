"""A user's function from one burst's samples to its levels, as a `Demodulator`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from receiver.bursts import GUARD_SAMPLES, MAX_BITS
from receiver.demodulation.deframe import read_levels
from receiver.demodulation.frames import accept_levels
from receiver.options import name_of
from waveforms.ais import SAMPLES_PER_BIT

# Of the windowed sinc that moves the samples on to the burst's own clock.
_REACH = 8


def _synchronised(samples: np.ndarray, burst: np.record) -> np.ndarray:
    """From the start of the training sequence to the end of the longest frame, without the carrier."""
    first = math.ceil(burst.start)
    bits = min(MAX_BITS, (samples.shape[1] - GUARD_SAMPLES - first) // SAMPLES_PER_BIT)
    n = np.arange(first - _REACH, first + SAMPLES_PER_BIT * bits + _REACH)
    turns = burst.phase + burst.frequency * (n - burst.start)
    baseband = samples[burst.antenna, n] * np.exp(-2j * np.pi * turns)
    lags = np.arange(-_REACH, _REACH + 1) + first - burst.start
    taps = np.sinc(lags) * np.cos(np.pi / 2 * lags / (_REACH + 1)) ** 2
    return (np.correlate(baseband, taps) / (burst.amplitude or 1)).astype(np.complex64)


@dataclass(frozen=True)
class OwnDemodulator:
    """The receiver finds and synchronises each burst, and deframes the levels that `function` gives."""

    function: Callable[[np.ndarray], Any]
    ideal: bool = False  # whether the estimates are exact, which leaves no carrier to follow

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        for burst in bursts:
            given = _synchronised(samples, burst)
            values, bits = np.asarray(self.function(given)), given.size // SAMPLES_PER_BIT
            if values.ndim != 1 or values.size > bits or values.dtype.kind not in "biuf":
                raise ValueError(
                    f"demodulator {name_of(self.function)} returned {values.dtype} of shape {values.shape} "
                    f"for {bits} bits; return one real value a bit, positive where the frequency is high"
                )
            burst.levels[: values.size], burst.level_count = np.where(values > 0, 1, -1), values.size
        (read_levels if self.ideal else accept_levels)(samples, bursts)
