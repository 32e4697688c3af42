"""Pick a band out of a recording and resample it, at any ratio of rates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.jit import kernel
from waveforms.lowpass import half_length, windowed_sinc
from waveforms.phasor import phasor

# A burst 5 kHz off frequency has 99 % of its power within this distance of the channel's centre.
PASSBAND_HZ = 9500.0
_STOPBAND_HZ = 17_500.0
_ATTENUATION_DB = 65.0
# The vector units take this many taps at a time.
_TAP_GROUP = 16


@kernel
def _resample(parts: np.ndarray, taps: np.ndarray, first: float, ratio: float, output: np.ndarray) -> None:
    """Each output is two real dot products with the interleaved input, by the nearest phase's taps."""
    phases, width = taps.shape[0] - 1, taps.shape[2]
    for m in range(output.size):
        position = first + m * ratio
        whole = np.uint64(position)
        phase = np.uint64((position - whole) * phases + 0.5)
        re = im = np.float32(0)
        for n in range(np.uint64(width)):
            value = parts[np.uint64(2) * whole + np.uint64(n)]
            re += value * taps[phase, 0, n]
            im += value * taps[phase, 1, n]
        output[m] = complex(re, im)


@kernel
def _mix(output: np.ndarray, phase: float, turns: float, first: float, ratio: float) -> None:
    """Turn each output by the oscillator's phase at its first tap; the taps hold the rest of the mixing."""
    for m in range(output.size):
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

    def input_span(self, first: int, last: int) -> tuple[int, int]:
        """The input samples that outputs `first` to `last` − 1 need; they may reach outside the recording."""
        return math.floor(first * self._ratio) - self._width // 2, math.ceil(
            last * self._ratio
        ) + self._width // 2 + 2

    def apply(self, samples: np.ndarray, first: int, last: int) -> np.ndarray:
        """Outputs `first` to `last` − 1, from the complex64 samples of their `input_span`."""
        origin = self.input_span(first, last)[0]
        output = np.empty(last - first, np.complex64)
        position = first * self._ratio - origin - (self._width // 2 - 1)
        turns = -self.offset_hz / self.input_rate_hz
        _resample(samples.view(np.float32), self._taps, position, self._ratio, output)
        if turns:
            _mix(output, turns * origin % 1, turns, position, self._ratio)
        return output


def channel_filter(input_rate_hz: float, offset_hz: float) -> BandFilter:
    """The filter that takes one AIS channel to the demodulator's 38.4 kHz."""
    stopband_hz = min(_STOPBAND_HZ, input_rate_hz - PASSBAND_HZ)
    return BandFilter(input_rate_hz, SAMPLE_RATE_HZ, offset_hz, PASSBAND_HZ, stopband_hz)
