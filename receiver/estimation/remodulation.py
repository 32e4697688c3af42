"""A decoded frame's waveform, as its estimate describes it. The fit and the subtraction share it.

With t in samples from the middle of a frame of N samples, and w the winding of its levels, the phase is

    phase + frequency (t + N/2) + frequency_rate t²/2 + (modulation_index/2) w(t)

in turns. The errors of the bit rate and of BT are small, and enter through their slopes. A carrier that
is not steady adds a phase that runs straight from knot to knot.
"""

import math
from typing import NamedTuple

import numpy as np

from receiver.bursts import KNOT_SAMPLES, MAX_BITS
from waveforms.ais import BT, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, phase_pulse, pulse_at
from waveforms.jit import inline, step
from waveforms.lanes import LANES, NUMBERS, conjugate, load, spread, store, total, where
from waveforms.phasor import phasors

# The unknowns of the fit.
PHASE, FREQUENCY, INDEX, START, FREQUENCY_RATE, BIT_RATE_ERROR, BT_ERROR = range(UNKNOWNS := 7)
# Half a bit at each end of the frame depends on levels outside it, and is left out.
EDGE = SAMPLES_PER_BIT // 2

_BT_STEP = -0.1  # for the slope by BT: the standard allows only less than 0.4
_STEPPED_PULSE = phase_pulse(BT + _BT_STEP)
_LONGEST = SAMPLES_PER_BIT * MAX_BITS
# A set of lanes runs from the middle of a bit k to that of bit k + 2, so bits k − 1 to k + 3 move its phase.
_MOVING_BITS = 5


class Replica(NamedTuple):
    """Room for one frame without its edges, so from sample ⌈start⌉ + `EDGE` on. It ends in lanes of zeros."""

    wave: np.ndarray  # [sample], at amplitude 1
    slopes: np.ndarray  # [sample // LANES, unknown, lane]: how the phase, in turns, follows each unknown
    pulses: np.ndarray  # [3, sample]: the phase pulse, and its slopes by the start and by BT
    stripped: np.ndarray  # [sample]: what was received, with the phase of `wave` taken off
    sums: np.ndarray  # [bit]: of that


@step
def new_replica() -> Replica:
    """For frames of any length."""
    return Replica(
        np.empty(_LONGEST, np.complex64),
        np.empty((_LONGEST // LANES, UNKNOWNS, LANES), np.float32),
        np.empty((3, SAMPLES_PER_BIT * (_MOVING_BITS - 1) + LANES), np.float32),
        np.empty(_LONGEST, np.complex64),
        np.zeros(MAX_BITS + LANES, np.complex64),
    )


@inline
def unsteady_phase(burst: np.record, n: int) -> float:
    """What the knots add at sample ⌈start⌉ + `n`. They lie at the middles of their blocks."""
    place = (n + math.ceil(burst.start) - burst.start - burst.knot_lag - EDGE + 0.5) / KNOT_SAMPLES - 0.5
    k = np.uint64(
        min(max(int(place), 0), (SAMPLES_PER_BIT * burst.frame_bits - 2 * EDGE) // KNOT_SAMPLES - 2)
    )
    return burst.knots[k] + (place - k) * (burst.knots[k + np.uint64(1)] - burst.knots[k])


@step
def remodulate(burst: np.record, bits: int, replica: Replica) -> int:
    """Write the `wave` and the `slopes` of a burst's first `bits`, and return the number of samples."""
    wave, slopes, pulses = replica.wave, replica.slopes, replica.pulses
    lag, swing = math.ceil(burst.start) - burst.start, burst.modulation_index / 2
    for n in range(pulses.shape[1]):
        t = (n + lag) / SAMPLES_PER_BIT - 3
        pulses[0, n] = q = pulse_at(AIS_PULSE, t)
        # The difference is taken over half a sample.
        before, after = pulse_at(AIS_PULSE, max(t - 1 / 16, -3)), pulse_at(AIS_PULSE, min(t + 1 / 16, 3))
        pulses[1, n] = 2 * swing * (before - after)
        pulses[2, n] = swing * (pulse_at(_STEPPED_PULSE, t) - q) / _BT_STEP
    count, settled = SAMPLES_PER_BIT * bits - 2 * EDGE, -1.0 * burst.levels[0]
    for n in range(0, count, LANES):
        winding, by_start, by_bt, first = spread(0), spread(0), spread(0), n // SAMPLES_PER_BIT - 1
        for k in range(_MOVING_BITS):
            # The first and last levels are taken to repeat.
            level = spread(burst.levels[np.uint64(min(max(first + k, 0), bits - 1))])
            at = SAMPLES_PER_BIT * (_MOVING_BITS - 1 - k)
            winding += level * load(pulses, 0, at)
            by_start += level * load(pulses, 1, at)
            by_bt += level * load(pulses, 2, at)
        since, numbers = n + EDGE + lag, load(NUMBERS)
        t = numbers + (since - SAMPLES_PER_BIT * bits / 2)
        whole = burst.phase + burst.frequency * since + swing * settled
        turns = (whole - np.rint(whole)) + burst.frequency * numbers + swing * winding
        turns += (burst.frequency_rate / 2 * t - burst.bit_rate_error * by_start) * t + burst.bt_error * by_bt
        if burst.unsteady:
            for lane in range(LANES):
                slopes[n // LANES, PHASE, lane] = unsteady_phase(burst, n + EDGE + lane)
            turns += load(slopes, n // LANES, PHASE)
        inside = where(numbers < count - n, 1, 0)
        store(inside * phasors(turns), wave, n)
        own = spread(1), t, (winding + settled) * 0.5, by_start, 0.5 * t * t, -t * by_start, by_bt
        for unknown in range(UNKNOWNS):
            store(inside * own[unknown], slopes, n // LANES, unknown)
        settled += burst.levels[np.uint64(max(first, 0))] + burst.levels[np.uint64(first + 1)]
    return count


@step
def strip(received: np.ndarray, wave: np.ndarray, count: int, replica: Replica) -> complex:
    """Write `stripped` and its `sums`, and return its mean.

    If `wave` is right, that leaves a constant plus noise.
    """
    stripped, everything = replica.stripped, spread(0j)
    for n in range(0, count, LANES):
        product = load(received, n) * conjugate(load(wave, n))
        store(product, stripped, n)
        everything += product
    for k in range(count // SAMPLES_PER_BIT):
        replica.sums[k] = (stripped[4 * k] + stripped[4 * k + 1]) + (
            stripped[4 * k + 2] + stripped[4 * k + 3]
        )
    return complex(total(everything)) * (1 / count)


@step
def add_wave(
    samples: np.ndarray, first: int, wave: np.ndarray, count: int, gains: np.ndarray, scale: float
) -> None:
    """Add a wave that ends in lanes of zeros to every antenna, from sample `first` on."""
    for antenna in range(samples.shape[0]):
        weight = spread(scale * gains[antenna])
        for n in range(0, count, LANES):
            store(load(samples, antenna, first + n) + weight * load(wave, n), samples, antenna, first + n)
