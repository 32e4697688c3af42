"""The plain non-coherent receiver: an IF filter, a frequency discriminator and a slicer."""

import math

import numpy as np

from receiver.estimate import MAX_BITS, Estimate
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SAMPLES_PER_BIT
from waveforms.jit import step
from waveforms.phasor import phasor

# A flat-topped IF filter (a Hann-windowed sinc), 6 dB down at this distance from the carrier. Of all
# widths it gives the fewest errors at Eb/N0 13.6 dB, and a third of those of the best Gaussian filter.
_CUTOFF = 0.62 * BIT_RATE / SAMPLE_RATE_HZ
_REACH = 16


@step
def discriminate(samples: np.ndarray, estimate: Estimate) -> np.ndarray:
    """Levels from the sign of the phase change across each bit, for as long as a frame can be."""
    first = math.ceil(estimate.start)
    taps = np.empty(2 * _REACH, np.complex64)
    for n in range(taps.size):
        lag = n - _REACH + first - estimate.start
        window = math.cos(math.pi / 2 * lag / _REACH) ** 2
        taps[n] = window * np.sinc(2 * _CUTOFF * lag) * phasor(-estimate.frequency * lag)
    carrier_step = phasor(-SAMPLES_PER_BIT * estimate.frequency)
    levels = np.empty(min(MAX_BITS, (samples.size - first - _REACH) // SAMPLES_PER_BIT), np.int8)
    previous = np.complex64(0)
    for boundary in range(levels.size + 1):
        filtered = np.complex64(0)
        for n in range(2 * _REACH):
            filtered += samples[np.uint64(first + SAMPLES_PER_BIT * boundary - _REACH + n)] * taps[n]
        if boundary > 0:
            levels[boundary - 1] = 1 if (filtered * previous.conjugate() * carrier_step).imag > 0 else -1
        previous = filtered
    return levels
