"""Remove a recorder's DC spike from the channel in which it falls."""

import numpy as np

from waveforms.ais import SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.jit import kernel
from waveforms.phasor import phasor

# The channel filter has removed a spike that lies farther off.
_REACH_HZ = 19_000.0
_PIECE_SAMPLES = 256  # a quarter of a slot, so that a median finds the gaps between bursts
# In a short cut the bursts themselves can pass for a weak tone, so only a strong one is believed.
_SHORT_SAMPLES = 12 * SLOT_SAMPLES
_STRONG_SHARE = 0.05


@kernel
def _measure(samples: np.ndarray, frequency: float, tones: np.ndarray) -> float:
    """Write the tone's real and imaginary part in each of equal pieces; return the mean power."""
    length = samples.size // tones.shape[1]
    power = 0.0
    for k in range(tones.shape[1]):
        piece = samples[k * length : (k + 1) * length]
        re = im = 0.0
        for n in range(length):
            turned = np.complex128(piece[n] * phasor(-frequency * (k * length + n)))
            re += turned.real
            im += turned.imag
            power += turned.real * turned.real + turned.imag * turned.imag
        tones[0, k], tones[1, k] = re / length, im / length
    return power / (length * tones.shape[1])


@kernel
def _subtract(samples: np.ndarray, frequency: float, tone: complex) -> None:
    for n in range(samples.size):
        samples[n] -= np.complex64(tone) * phasor(frequency * n)


def _tone(samples: np.ndarray, frequency: float) -> complex:
    """One antenna's, by a median over time; 0 if it is too weak to believe."""
    tones = np.empty((2, max(samples.size // _PIECE_SAMPLES, 1)))
    power = _measure(samples, frequency, tones)
    tones.sort()
    middle = tones.shape[1] // 2
    tone = complex(*(tones[:, middle] + tones[:, -1 - middle]) / 2)
    return 0j if samples.size < _SHORT_SAMPLES and abs(tone) ** 2 <= _STRONG_SHARE * power else tone


def without_spike(samples: np.ndarray, spike_hz: float) -> list[np.ndarray]:
    """`samples[antenna, sample]` less the steady tone at `spike_hz`. They may be overwritten.

    In a short cut the tone may be a burst's own carrier, which is strong if most of its bits are zeros.
    Only decoding can tell, so then the samples are returned both without the tone and with it.
    """
    frequency = spike_hz / SAMPLE_RATE_HZ
    if abs(spike_hz) > _REACH_HZ or not any(tones := [_tone(row, frequency) for row in samples]):
        return [samples]
    untouched = [samples.copy()] if samples.shape[1] < _SHORT_SAMPLES else []
    for row, tone in zip(samples, tones, strict=True):
        _subtract(row, frequency, tone)
    return [samples, *untouched]
