"""The CFO of a carrier that does not hold still: it settles after key-up, slides, or wanders.

A steady carrier fitted to such a burst is off by many of its own standard errors. Here the phase that the
frame leaves is measured in blocks of a few bits, and explained by the models of `carrier_models.py`.
"""

import math

import numpy as np

from receiver.bursts import KNOT_SAMPLES
from receiver.estimation.carrier_models import (
    COLUMNS,
    FITS,
    MEASURED,
    SETTLING_SAMPLES,
    SLIDE,
    STEADY,
    WALKS,
    average_models,
)
from receiver.estimation.data_aided import envelope_noise, smooth
from receiver.estimation.remodulation import (
    EDGE,
    FREQUENCY,
    FREQUENCY_RATE,
    INDEX,
    PHASE,
    Replica,
    new_replica,
    remodulate,
    strip,
    unsteady_phase,
)
from waveforms.ais import SAMPLES_PER_BIT
from waveforms.jit import kernel, step
from waveforms.lanes import load, total

_DECAYS, _KNOT_BITS = np.exp(-KNOT_SAMPLES / SETTLING_SAMPLES), KNOT_SAMPLES // SAMPLES_PER_BIT
# A rival that overlaps only part of a burst shows in the noise of this many blocks to either side.
_NOISE_BLOCKS, _LOCAL_NOISE_SHARE = 5, 0.75
# A block whose phase is this sure is never half a turn wrong.
_CLEAR_TURNS = 0.03


@step
def _measure_phases(
    replica: Replica, count: int, densities: np.ndarray, own: np.ndarray, variances: np.ndarray
) -> None:
    """Write each block's measured phase and its variance, from the replica's sums over `count` bits."""
    sums = replica.sums
    blocks, amplitude, room = variances.size, 1e-30, replica.stripped
    for k in range(count):
        room[k] = sums[k]
    for k in range(count - _KNOT_BITS + 1):
        sums[k] += sums[k + 1] + sums[k + 2] + sums[k + 3]
    for block in range(blocks):
        amplitude += abs(sums[_KNOT_BITS * block]) / (KNOT_SAMPLES * blocks)
    bits = smooth(room, count)
    usual = max(envelope_noise(room, bits, densities), 1e-6 * amplitude**2)
    turns, reference = 0.0, 1e-30 + 0j
    for block in range(blocks):
        low = _KNOT_BITS * max(block - _NOISE_BLOCKS, 0)
        high, near = min(_KNOT_BITS * (block + _NOISE_BLOCKS - 1), bits - 6), 0.0
        for k in range(low, high):
            near += densities[np.uint64(k)]
        noise = max(usual, _LOCAL_NOISE_SHARE * near / (high - low))
        variances[block] = noise / (2 * KNOT_SAMPLES * (2 * math.pi * amplitude) ** 2)
        # The phase is unwrapped along a reference, which follows a block that slides a bit at a time. Under
        # a rival it follows slowly, or else it would slip whole turns.
        gain = min((_CLEAR_TURNS**2 / variances[block]) ** 2, 1.0)
        for k in range(max(_KNOT_BITS * (block - 1) + 1, 0), _KNOT_BITS * block + 1):
            moved = reference + gain * (sums[k] - reference)
            turns, reference = turns + _turns_between(reference, moved), moved
        own[block, MEASURED] = turns + _turns_between(reference, complex(sums[_KNOT_BITS * block]))


@step
def _turns_between(first: complex, second: complex) -> float:
    change = second * first.conjugate()
    return math.atan2(change.imag, change.real) / (2 * math.pi)


@step
def _write_columns(burst: np.record, slopes: np.ndarray, columns: np.ndarray) -> None:
    for block in range(len(columns)):
        for unknown in range(STEADY):
            both = load(slopes, 2 * block, unknown) + load(slopes, 2 * block + 1, unknown)
            columns[block, unknown] = total(both) / KNOT_SAMPLES
        # What earlier knots took off is put back.
        for n in range(KNOT_SAMPLES if burst.unsteady else 0):
            columns[block, MEASURED] += unsteady_phase(burst, EDGE + KNOT_SAMPLES * block + n) / KNOT_SAMPLES
        for k in range(_DECAYS.size):
            columns[block, STEADY + k] = columns[block - 1, STEADY + k] * _DECAYS[k] if block else 1.0
        columns[block, SLIDE] = columns[block, FREQUENCY_RATE]


@kernel
def follow_carriers(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Improve each burst's carrier, and give it `knots` and an `unsteady_sigma`."""
    replica = new_replica()
    densities = np.zeros(replica.sums.size, np.float32)
    for burst in bursts:
        count = remodulate(burst, burst.frame_bits, replica)
        strip(samples[burst.antenna, math.ceil(burst.start) + EDGE :], replica.wave, count, replica)
        columns, variances = np.zeros((count // KNOT_SAMPLES, COLUMNS)), np.zeros(count // KNOT_SAMPLES)
        _measure_phases(replica, count // SAMPLES_PER_BIT, densities, columns, variances)
        _write_columns(burst, replica.slopes, columns)
        change = np.zeros(MEASURED)
        variance, walking = average_models(burst, columns, variances, np.zeros(WALKS, FITS), change)
        for block in range(variances.size):
            shapes, rest = 0.0, columns[block, MEASURED]
            for c in range(MEASURED):
                shapes += columns[block, c] * change[c] * (c >= STEADY)
                rest -= columns[block, c] * change[c]
            burst.knots[block] = shapes + walking * rest
        burst.unsteady, burst.knot_lag = True, math.ceil(burst.start) - burst.start
        burst.frequency_sigma = burst.unsteady_sigma = math.sqrt(variance)
        burst.phase += change[PHASE] - change[FREQUENCY] * (count / 2 + EDGE)
        burst.frequency += change[FREQUENCY]
        burst.modulation_index += change[INDEX]
        burst.frequency_rate += change[FREQUENCY_RATE]
