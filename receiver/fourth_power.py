"""The thesis's CFO estimator: the peak of the spectrum of the signal's fourth power.

At BT 0.4 the fourth power is not one tone but three lines, at 4 × CFO and 9600 Hz to either side,
and the outer two are the stronger. Their power is summed before the peak is taken.
"""

import math

import numpy as np

from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.jit import kernel

RESOLUTION_HZ = SAMPLE_RATE_HZ / SLOT_SAMPLES / 4
# The rms error of rounding to the nearest bin: 2.71 Hz.
FLOOR_HZ = RESOLUTION_HZ / math.sqrt(12)
_LINE_BINS = round(BIT_RATE / SAMPLE_RATE_HZ * SLOT_SAMPLES)
# This many slots stay in the processor's cache from one step to the next.
_BATCH = 32


@kernel
def _fourth_power(slots: np.ndarray) -> np.ndarray:
    """Each slot to the fourth power, scaled first so that float32 holds the result."""
    powers = np.empty_like(slots)
    for row in range(slots.shape[0]):
        parts = slots[row].view(np.float32)
        total = np.float32(1e-37)
        for n in range(parts.size):
            total += abs(parts[n])
        scale = np.float32(SLOT_SAMPLES) / total
        for n in range(SLOT_SAMPLES):
            re, im = scale * slots[row, n].real, scale * slots[row, n].imag
            re, im = (re - im) * (re + im), np.float32(2) * re * im
            powers[row, n] = complex((re - im) * (re + im), np.float32(2) * re * im)
    return powers


@kernel
def _three_line_peaks(spectra: np.ndarray) -> np.ndarray:
    peaks = np.zeros(spectra.shape[0], np.int64)
    power = np.empty(SLOT_SAMPLES + 2 * _LINE_BINS, np.float32)
    lines = np.empty(SLOT_SAMPLES, np.float32)
    # Positive floats are ordered as their bits are, and the maximum of integers vectorises.
    ranks = lines.view(np.int32)
    for row in range(spectra.shape[0]):
        for k in range(SLOT_SAMPLES):
            value = spectra[row, k]
            power[_LINE_BINS + k] = value.real * value.real + value.imag * value.imag
        for k in range(_LINE_BINS):
            power[k], power[_LINE_BINS + SLOT_SAMPLES + k] = power[SLOT_SAMPLES + k], power[_LINE_BINS + k]
        for k in range(SLOT_SAMPLES):
            lines[k] = power[k] + power[k + _LINE_BINS] + power[k + 2 * _LINE_BINS]
        highest = np.int32(0)
        for k in range(SLOT_SAMPLES):
            highest = max(highest, ranks[k])
        peak = 0
        while peak < SLOT_SAMPLES - 1 and ranks[peak] != highest:
            peak += 1
        peaks[row] = peak if peak < SLOT_SAMPLES // 2 else peak - SLOT_SAMPLES
    return peaks


def fourth_power_cfo(slots: np.ndarray) -> np.ndarray:
    """The CFO in Hz, within ±4800, of each row of 1024 samples at 38.4 kHz.

    >>> from waveforms.burst import Burst, modulate
    >>> fourth_power_cfo(modulate([Burst(bytes(range(40, 61)), 0.013, cfo_hz=1500.0)], 1024)).tolist()
    1500.0
    """
    from scipy.fft import fft

    if slots.shape[-1] != SLOT_SAMPLES:
        raise ValueError(f"the estimator takes rows of {SLOT_SAMPLES} samples, not {slots.shape[-1]}")
    rows = np.ascontiguousarray(slots, np.complex64).reshape(-1, SLOT_SAMPLES)
    peaks = np.empty(len(rows))
    for first in range(0, len(rows), _BATCH):
        batch = slice(first, first + _BATCH)
        peaks[batch] = _three_line_peaks(fft(_fourth_power(rows[batch]), overwrite_x=True))
    return (RESOLUTION_HZ * peaks).reshape(slots.shape[:-1])
