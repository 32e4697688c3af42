"""Pick a band out of a recording and resample it, at any ratio of rates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.jit import kernel
from waveforms.lanes import LANES, join, load, spread, total
from waveforms.lowpass import half_length, windowed_sinc
from waveforms.phasor import phasor

# A burst 5 kHz off frequency has 99 % of its power within this distance of the channel's centre.
PASSBAND_HZ = 9500.0
# A narrowband signal on the next 25 kHz channel begins about here.
_STOPBAND_HZ = 17_500.0
_ATTENUATION_DB = 65.0
# `_resample` takes this many taps at a time.
_TAP_GROUP = LANES


@kernel
def _resample(
    parts: np.ndarray,
    taps: np.ndarray,
    first: float,
    ratio: float,
    phase: float,
    turns: float,
    output: np.ndarray,
) -> None:
    """Each output is two real dot products with the interleaved input, by the nearest phase's taps.

    It is then turned by the oscillator's phase at its first tap; the taps hold the rest of the mixing.
    """
    phases = taps.shape[0] - 1
    for m in range(output.size):
        position = first + m * ratio
        whole = int(position)
        nearest, early, late = int((position - whole) * phases + 0.5), spread(0j), spread(0j)
        for n in range(0, taps.shape[2], 2 * LANES):
            early += load(parts, 2 * whole + n) * join(load(taps, nearest, 0, n), load(taps, nearest, 1, n))
            n += LANES
            late += load(parts, 2 * whole + n) * join(load(taps, nearest, 0, n), load(taps, nearest, 1, n))
        output[m] = total(early + late)
    for m in range(output.size if turns else 0):
        output[m] *= phasor(phase + turns * np.floor(first + m * ratio))


@dataclass(frozen=True)
class BandFilter:
    """A polyphase band-pass resampler that moves `offset_hz` to zero.

    It keeps no state: output m is the band at time m / `output_rate_hz`, whichever stretch of
    input it is computed from, so results cannot depend on where blocks begin.
    """

    input_rate_hz: float
    output_rate_hz: float
    offset_hz: float
    passband_hz: float
    stopband_hz: float

    @cached_property
    def _width(self) -> int:
        transition = (self.stopband_hz - self.passband_hz) / self.input_rate_hz
        return _TAP_GROUP * math.ceil(2 * half_length(transition, _ATTENUATION_DB) / _TAP_GROUP)

    @cached_property
    def _taps(self) -> np.ndarray:
        # Enough phases to place each output within 1/1000 of a cycle of the band's edge.
        phases = 2 ** max(1, math.ceil(math.log2(1000 * self.passband_hz / self.input_rate_hz)))
        lags = np.arange(self._width) - (self._width // 2 - 1) - np.arange(phases + 1)[:, None] / phases
        cutoff = (self.passband_hz + self.stopband_hz) / 2 / self.input_rate_hz
        lowpass = windowed_sinc(lags, cutoff, self._width / 2, _ATTENUATION_DB)
        shift = np.exp(-2j * np.pi * self.offset_hz / self.input_rate_hz * np.arange(self._width))
        taps = (lowpass * shift).conj().astype(np.complex64)
        return np.stack([taps.view(np.float32), (1j * taps).view(np.float32)], axis=1)

    @property
    def _ratio(self) -> float:
        return self.input_rate_hz / self.output_rate_hz

    @property
    def reach(self) -> int:
        """The outputs at the end of some input that lack a part of theirs, at most."""
        return math.ceil(self.input_span(0, 0)[1] / self._ratio) + 2

    def input_span(self, first: int, last: int) -> tuple[int, int]:
        """The input samples that outputs `first` to `last` − 1 need; they may reach outside the recording."""
        return math.floor(first * self._ratio) - self._width // 2, math.ceil(
            last * self._ratio
        ) + self._width // 2 + 2

    def apply(self, samples: np.ndarray, first: int, last: int) -> np.ndarray:
        """[row, output] from `first` to `last` − 1, from complex64 rows that hold their `input_span`."""
        origin = self.input_span(first, last)[0]
        outputs = np.empty((len(samples), last - first), np.complex64)
        position = first * self._ratio - origin - (self._width // 2 - 1)
        turns = -self.offset_hz / self.input_rate_hz
        for row, output in zip(samples, outputs, strict=True):
            _resample(
                row.view(np.float32), self._taps, position, self._ratio, turns * origin % 1, turns, output
            )
        if not np.isfinite(outputs.view(np.float32)).all():
            raise ValueError("the samples hold NaN or infinity; replace those with zeros")
        return outputs


def channel_filter(input_rate_hz: float, offset_hz: float) -> BandFilter:
    """The filter that takes one AIS channel to the demodulator's 38.4 kHz."""
    stopband_hz = min(_STOPBAND_HZ, input_rate_hz - PASSBAND_HZ)
    return BandFilter(input_rate_hz, SAMPLE_RATE_HZ, offset_hz, PASSBAND_HZ, stopband_hz)
