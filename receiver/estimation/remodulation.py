"""A decoded frame's waveform, as its estimate describes it. The fit and the subtraction share it.

With t in samples from the middle of a frame of N samples, and w the winding of its levels, the phase is

    phase + frequency (t + N/2) + frequency_rate t²/2 + (modulation_index/2) w(t)

in turns. The errors of the bit rate and of BT are small, and enter through their slopes. A carrier that
is not steady adds a phase that runs straight from knot to knot.
"""

import math

import numpy as np

from receiver.bursts import KNOT_SAMPLES
from waveforms.ais import BT, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, neighbour_table, phase_pulse, write_winding
from waveforms.jit import as_int, inline, step
from waveforms.phasor import phasor

# The unknowns of the fit.
PHASE, FREQUENCY, INDEX, START, FREQUENCY_RATE, BIT_RATE_ERROR, BT_ERROR = range(UNKNOWNS := 7)
# Half a bit at each end of the frame depends on levels outside it, and is left out.
EDGE = SAMPLES_PER_BIT // 2

_BT_STEP = -0.1
_STEPPED_PULSE = phase_pulse(BT + _BT_STEP)


@step
def phase_slopes(burst: np.record) -> np.ndarray:
    """[unknown, sample]: how the phase, in turns, follows each unknown, from the frame's first sample."""
    levels, count = burst.levels[: burst.frame_bits], SAMPLES_PER_BIT * burst.frame_bits
    lag, index = math.ceil(burst.start) - burst.start, burst.modulation_index
    winding = neighbour_table(AIS_PULSE, lag)
    by_start, later = neighbour_table(AIS_PULSE, lag - 0.25), neighbour_table(AIS_PULSE, lag + 0.25)
    by_bt = neighbour_table(_STEPPED_PULSE, lag)
    for pattern in range(8):
        for s in range(SAMPLES_PER_BIT):
            by_start[pattern, s] = index * (by_start[pattern, s] - later[pattern, s])
            by_bt[pattern, s] = index / 2 * (by_bt[pattern, s] - winding[pattern, s]) / _BT_STEP
    slopes = np.empty((UNKNOWNS, count), np.float32)
    write_winding(levels, winding, as_int(1), slopes[INDEX])
    write_winding(levels, by_start, as_int(0), slopes[START])
    write_winding(levels, by_bt, as_int(0), slopes[BT_ERROR])
    for n in range(count):
        t = np.float32(n) + np.float32(lag - count / 2)
        slopes[PHASE, n], slopes[FREQUENCY, n], slopes[FREQUENCY_RATE, n] = 1, t, np.float32(0.5) * t * t
        slopes[INDEX, n] *= np.float32(0.5)
        slopes[BIT_RATE_ERROR, n] = -t * slopes[START, n]
    return slopes


@inline
def unsteady_phase(burst: np.record, n: int) -> float:
    """What the knots add at sample ⌈start⌉ + `n`. They lie at the middles of their blocks."""
    place = (n + math.ceil(burst.start) - burst.start - burst.knot_lag - EDGE + 0.5) / KNOT_SAMPLES - 0.5
    k = min(max(int(place), 0), (SAMPLES_PER_BIT * burst.frame_bits - 2 * EDGE) // KNOT_SAMPLES - 2)
    return burst.knots[k] + (place - k) * (burst.knots[k + 1] - burst.knots[k])


@step
def remodulate(burst: np.record, slopes: np.ndarray) -> np.ndarray:
    """The frame at amplitude 1 and without its edges, so from sample ⌈start⌉ + `EDGE` on."""
    wave = np.empty(slopes.shape[1], np.complex64)
    # Read once, so that the loop vectorises.
    frequency, rate, index = burst.frequency, burst.frequency_rate, burst.modulation_index
    bit_rate_error, bt_error = burst.bit_rate_error, burst.bt_error
    middle = burst.phase + frequency * wave.size / 2
    for n in range(wave.size):
        carrier = middle + frequency * slopes[FREQUENCY, n] + rate * slopes[FREQUENCY_RATE, n]
        flaws = bit_rate_error * slopes[BIT_RATE_ERROR, n] + bt_error * slopes[BT_ERROR, n]
        wave[n] = phasor(carrier + index * slopes[INDEX, n] + flaws)
    if burst.unsteady:
        for n in range(wave.size):
            wave[n] *= phasor(unsteady_phase(burst, n))
    return wave[EDGE:-EDGE]
