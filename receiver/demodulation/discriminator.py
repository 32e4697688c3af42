"""The plain non-coherent receiver: an IF filter, a frequency discriminator and a slicer."""

import math

import numpy as np

from receiver.bursts import most_bits
from receiver.demodulation.deframe import read_levels
from receiver.demodulation.frames import accept_levels
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.jit import kernel
from waveforms.phasor import phasor

# A flat-topped IF filter (a Hann-windowed sinc), 6 dB down at this distance from the carrier. Of all
# widths it gives the fewest errors at Eb/N0 13.6 dB, and a third of those of the best Gaussian filter.
_CUTOFF = 0.62 * BIT_RATE / SAMPLE_RATE_HZ
_REACH = 16  # samples to either side


@kernel
def _discriminate(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Write levels for as long as a frame can be, or up to the silence that pads a clip."""
    taps = np.empty(2 * _REACH, np.complex64)
    for burst in bursts:
        first, received = math.ceil(burst.start), samples[burst.antenna]
        for n in range(taps.size):
            lag = n - _REACH + first - burst.start
            window = math.cos(math.pi / 2 * lag / _REACH) ** 2
            # A kernel that calls np.sinc takes a tenth of a second longer to load.
            turn = 2 * math.pi * _CUTOFF * lag
            taps[n] = window * (math.sin(turn) / turn if turn else 1.0) * phasor(-burst.frequency * lag)
        carrier_step = phasor(-SAMPLES_PER_BIT * burst.frequency)
        burst.level_count = most_bits(samples, burst)
        previous = np.complex64(0)
        for boundary in range(burst.level_count + 1):
            filtered = np.complex64(0)
            for n in range(2 * _REACH):
                filtered += received[np.uint64(first + SAMPLES_PER_BIT * boundary - _REACH + n)] * taps[n]
            if boundary > 0:
                rising = (filtered * previous.conjugate() * carrier_step).imag > 0
                burst.levels[boundary - 1] = 1 if rising else -1
            if filtered == 0:
                burst.level_count = boundary
                break
            previous = filtered


class Discriminator:
    """Levels from the sign of the phase change across each bit."""

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        _discriminate(samples, bursts)
        accept_levels(samples, bursts)


class IdealDiscriminator:
    """The same for exact estimates, which leave no carrier to follow."""

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        _discriminate(samples, bursts)
        read_levels(samples, bursts)
