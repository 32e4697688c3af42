"""GMSK: the Gaussian phase pulse and the modulator.

Time is counted in bits, and level k occupies k ≤ t < k + 1. The phase is

    φ(t) = π h Σ level[k] q(t − k − ½),

where h is the modulation index and q rises from 0 to 1. The sum is called the *winding* here.
"""

import math
from functools import lru_cache

import numpy as np

from waveforms.ais import BT, SAMPLES_PER_BIT
from waveforms.jit import as_int, inline, kernel, step

_REACH_BITS = 3
_STEPS_PER_BIT = 256


@lru_cache(maxsize=16)
def phase_pulse(bt: float) -> np.ndarray:
    """q(t) for |t| ≤ 3 bits: the integral of a one-bit rectangle after the Gaussian filter."""
    sigma = math.sqrt(math.log(2)) / (2 * math.pi * bt)

    def smoothed_ramp(t: float) -> float:
        z = t / sigma
        return t * math.erfc(-z / math.sqrt(2)) / 2 + sigma * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    times = np.arange(-_REACH_BITS * _STEPS_PER_BIT, _REACH_BITS * _STEPS_PER_BIT + 2) / _STEPS_PER_BIT
    return np.array([smoothed_ramp(t + 0.5) - smoothed_ramp(t - 0.5) for t in times])


AIS_PULSE = phase_pulse(BT)


@inline
def pulse_at(pulse: np.ndarray, t: float) -> float:
    """q(t), by interpolation in a table from `phase_pulse`."""
    position = (t + _REACH_BITS) * _STEPS_PER_BIT
    below = int(position)
    return pulse[below] + (position - below) * (pulse[below + 1] - pulse[below])


@kernel
def winding_at(levels: np.ndarray, pulse: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The winding at any ascending times."""
    winding = np.empty(times.size)
    settled, counted = 0, 0
    for n in range(times.size):
        k = math.floor(times[n])
        while counted < min(k - 2, levels.size):
            settled += levels[counted]
            counted += 1
        # The five pulses that still move are all read at the same fraction of a step.
        position = (times[n] - k + 0.5) * _STEPS_PER_BIT
        below = int(position)
        low = high = 0.0
        for j in range(max(k - 2, 0), min(k + 3, levels.size)):
            row = np.uint64(below + (k - j + _REACH_BITS - 1) * _STEPS_PER_BIT)
            low += levels[j] * pulse[row]
            high += levels[j] * pulse[row + np.uint64(1)]
        winding[n] = settled + low + (position - below) * (high - low)
    return winding


@step
def neighbour_table(pulse: np.ndarray, lag: float) -> np.ndarray:
    """What a bit and its two neighbours add to the winding at the bit's four samples.

    Rows are the eight patterns of levels, earliest in the highest place; the samples lie at
    (s + `lag`) / 4 bits. At BT 0.4, farther bits add under 2e-4.
    """
    table = np.zeros((8, SAMPLES_PER_BIT), np.float32)
    for s in range(SAMPLES_PER_BIT):
        for neighbour in range(3):
            q = pulse_at(pulse, (s + lag) / SAMPLES_PER_BIT + 0.5 - neighbour)
            for pattern in range(8):
                table[pattern, s] += q if pattern & (4 >> neighbour) else -q
    return table


@step
def write_winding(levels: np.ndarray, table: np.ndarray, carry: int, winding: np.ndarray) -> None:
    """Table-driven modulation at four samples a bit. The first and last levels are taken to repeat.

    With `carry` 1, `winding` is that of a `neighbour_table`. With `carry` 0 the table's rows are
    merely strung together, which serves for derivatives of the winding.
    """
    first = as_int(levels[0] > 0)
    pattern = 3 * first
    settled = np.float32(-carry * levels[0])
    for k in range(levels.size):
        pattern = (pattern << 1 | as_int(levels[min(k + 1, levels.size - 1)] > 0)) & 7
        for s in range(SAMPLES_PER_BIT):
            winding[SAMPLES_PER_BIT * k + s] = settled + table[pattern, s]
        settled += np.float32(carry * (2 * (pattern >> 2) - 1))
