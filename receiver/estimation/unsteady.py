"""The CFO of a carrier that does not hold still: it settles after key-up, slides, or wanders.

A steady carrier fitted to such a burst is off by many of its own standard errors. Here the phase that
the frame leaves, in blocks of a few bits, is

    phase = the steady fit's unknowns + one of the shapes + one of the random walks + noise.

Every pair of a shape and a walk, or of none, is fitted by generalised least squares and weighted by its
evidence. The CFO is their average, without the settling, and its variance includes their disagreement.
"""

import math
from typing import NamedTuple

import numpy as np

from receiver.bursts import KNOT_SAMPLES
from receiver.estimation.data_aided import PRIOR_WEIGHTS, envelope_noise, smooth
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
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import kernel, step
from waveforms.lanes import load, total

# The columns of the regression: the steady fit's first unknowns, the shapes, and the measured phase.
_STEADY = FREQUENCY_RATE + 1
_SETTLING_SAMPLES = SAMPLE_RATE_HZ * np.geomspace(0.4e-3, 10e-3, 9)
_DECAYS, _KNOT_BITS = np.exp(-KNOT_SAMPLES / _SETTLING_SAMPLES), KNOT_SAMPLES // SAMPLES_PER_BIT
_SLIDE = _STEADY + _SETTLING_SAMPLES.size
_MEASURED = _SLIDE + 1
_COLUMNS = _MEASURED + 1


def _shapes() -> np.ndarray:
    """[column, shape]: finely spaced time constants as blends of the columns' few, and then the slide."""
    times = np.arange(0, 5 * SLOT_SAMPLES, KNOT_SAMPLES)[:, None]
    fine = np.geomspace(_SETTLING_SAMPLES[0], _SETTLING_SAMPLES[-1], 128)
    shapes = np.zeros((_MEASURED - _STEADY, fine.size + 1))
    shapes[:-1, :-1] = np.linalg.lstsq(np.exp(-times / _SETTLING_SAMPLES), np.exp(-times / fine))[0]
    shapes[-1, -1] = 1
    return shapes


_SHAPES = _shapes()
_SHAPE_PAIRS = (_SHAPES[:, None] * _SHAPES).reshape(-1, _SHAPES.shape[1])

# The walks: none; a frequency that wanders by so much rms and forgets within 8 ms; and phase noise.
_WANDER = np.concatenate([[0], np.geomspace(2, 1024, 10), np.zeros(4)]) / SAMPLE_RATE_HZ
_TURNS_PER_SLOT = np.concatenate([np.zeros(11), np.geomspace(0.008, 0.2, 4)])
_MEMORY = math.exp(-KNOT_SAMPLES / (8e-3 * SAMPLE_RATE_HZ))
# Prior odds against a steady carrier. All shapes together are as likely as none at three sigmas.
_LOG_WALK_ODDS = np.where(np.arange(_WANDER.size) > 0, -6.5, 0.0)
_SHAPE_ODDS = np.exp(np.append(np.full(_SHAPES.shape[1] - 1, -3.3 - math.log(_SHAPES.shape[1] - 1)), -5.0))
# A rival that overlaps only part of a burst shows in the noise of this many blocks to either side.
_NOISE_BLOCKS, _LOCAL_NOISE_SHARE = 5, 0.75
# A block whose phase is this sure is never half a turn wrong.
_CLEAR_TURNS = 0.03
# What is left of a column is a difference, and under this share of the column it is only rounding.
_ROUNDING = 1e-11
_BATCH = 16  # bursts, whose arrays stay in the processor's cache


@step
def _whiten(columns: np.ndarray, variances: np.ndarray, walk: int, whitened: np.ndarray) -> float:
    """Write C^-½ X, by a Kalman filter of the walk's phase and frequency, and return log |C|."""
    phase, slope = np.zeros(_COLUMNS), np.zeros(_COLUMNS)
    wander = (KNOT_SAMPLES * _WANDER[walk]) ** 2
    pp, pf, ff, log_determinant, product = 0.0, 0.0, wander, 0.0, 1.0
    for block in range(variances.size):
        weight = 1 / (pp + variances[block])
        root, product = math.sqrt(weight), product * weight
        # One logarithm serves eight blocks.
        if block % 8 == 7 or block == variances.size - 1:
            log_determinant, product = log_determinant - math.log(product), 1.0
        for c in range(_COLUMNS):
            error = columns[block, c] - phase[c]
            rate = slope[c] + pf * weight * error
            phase[c], slope[c] = phase[c] + pp * weight * error + rate, _MEMORY * rate
            whitened[block, c] = root * error
        pp, pf, ff = pp - pp * pp * weight, pf - pp * pf * weight, ff - pf * pf * weight
        pp += 2 * pf + ff + _TURNS_PER_SLOT[walk] ** 2 * KNOT_SAMPLES / SLOT_SAMPLES
        pf, ff = _MEMORY * (pf + ff), _MEMORY**2 * ff + (1 - _MEMORY**2) * wander
    return log_determinant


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
        own[block, _MEASURED] = turns + _turns_between(reference, complex(sums[_KNOT_BITS * block]))


@step
def _turns_between(first: complex, second: complex) -> float:
    change = second * first.conjugate()
    return math.atan2(change.imag, change.real) / (2 * math.pi)


@kernel
def _regress(
    samples: np.ndarray, bursts: np.ndarray, columns: np.ndarray, whitened: np.ndarray, logs: np.ndarray
) -> None:
    """Fill `columns[burst, block, column]`, and `whitened` and `logs` of `_whiten` for [burst, walk]."""
    replica = new_replica()
    densities = np.zeros(replica.sums.size, np.float32)
    for row in range(bursts.size):
        burst, own = bursts[row], columns[row]
        count = remodulate(burst, burst.frame_bits, replica)
        strip(samples[burst.antenna, math.ceil(burst.start) + EDGE :], replica.wave, count, replica)
        variances = np.empty(count // KNOT_SAMPLES)
        _measure_phases(replica, count // SAMPLES_PER_BIT, densities, own, variances)
        for block in range(variances.size):
            for unknown in range(_STEADY):
                slopes = load(replica.slopes, 2 * block, unknown) + load(
                    replica.slopes, 2 * block + 1, unknown
                )
                own[block, unknown] = total(slopes) / KNOT_SAMPLES
            # What earlier knots took off is put back.
            for n in range(KNOT_SAMPLES if burst.unsteady else 0):
                own[block, _MEASURED] += unsteady_phase(burst, EDGE + KNOT_SAMPLES * block + n) / KNOT_SAMPLES
            for k in range(_SETTLING_SAMPLES.size):
                own[block, _STEADY + k] = own[block - 1, _STEADY + k] * _DECAYS[k] if block else 1.0
            own[block, _SLIDE] = own[block, FREQUENCY_RATE]
        for walk in range(_WANDER.size):
            logs[row, walk] = _whiten(own, variances, walk, whitened[row, walk])


class _Average(NamedTuple):
    """Over all shapes and walks, for each burst."""

    coefficients: np.ndarray  # [burst, column]
    variance: np.ndarray  # of the frequency
    walking: np.ndarray  # the chance of any walk


def _average(products: np.ndarray, logs: np.ndarray) -> _Average:
    steady, cross = products[..., :_STEADY, :_STEADY], products[..., :_STEADY, _STEADY:]
    # What the steady unknowns absorb of each other column, and the products of what they leave.
    of_frequency = np.broadcast_to(np.eye(_STEADY)[:, [FREQUENCY]], (*logs.shape, _STEADY, 1))
    solved = np.linalg.solve(steady, np.concatenate([cross, of_frequency], axis=-1))
    absorbed, steady_variance = solved[..., :-1], solved[..., FREQUENCY, -1]
    left = products[..., _STEADY:, _STEADY:] - cross.mT @ absorbed

    # [burst, walk, shape]. The prior on a shape's size has no scale of its own.
    own = np.arange(_MEASURED - _STEADY)
    left[..., own, own] += _ROUNDING * products[..., _STEADY + own, _STEADY + own]
    information = _times(left[..., :-1, :-1].reshape(*logs.shape, -1), _SHAPE_PAIRS)
    matched = _times(left[..., -1, :-1], _SHAPES)
    sizes = matched / information
    gained = sizes * matched
    without = _LOG_WALK_ODDS - (left[..., -1, -1] + logs + np.linalg.slogdet(steady)[1]) / 2
    evidence = gained / 2 + without[..., None]
    best = evidence.max(axis=(1, 2))[:, None]
    evidence -= best[..., None]
    chances = np.exp(np.maximum(evidence, -80), dtype=np.float32) * _SHAPE_ODDS / np.sqrt(1 + gained)
    walks = np.exp(without - best) + chances.sum(axis=2)
    total = walks.sum(axis=1, keepdims=True)

    of_shapes, walks = _times(chances * sizes, _SHAPES.T) / total[..., None], walks / total
    unknowns = np.einsum("bwuc,bwc->bu", absorbed, np.concatenate([-of_shapes, walks[..., None]], axis=2))
    off = absorbed[..., FREQUENCY, -1] - unknowns[:, FREQUENCY, None]
    pull = _times(absorbed[..., FREQUENCY, :-1], _SHAPES)
    spread = np.vecdot(chances * pull, pull * (1 + gained) / information).sum(axis=1) / total[:, 0]
    spread -= 2 * np.vecdot(off, np.vecdot(of_shapes, absorbed[..., FREQUENCY, :-1]))
    # The frequency at the frame's middle differs from its mean by the wander.
    return _Average(
        np.concatenate([unknowns, of_shapes.sum(axis=1)], axis=1),
        np.vecdot(walks, steady_variance + _WANDER**2 / 2 + off**2) + spread,
        1 - walks[:, 0],
    )


def _times(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`stack @ matrix` as one product, where NumPy would take one for each burst."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:-1], -1)


def follow_carriers(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Improve each burst's carrier, and give it `knots` and an `unsteady_sigma`."""
    for first in range(0, bursts.size, _BATCH):
        _follow(samples, bursts[first : first + _BATCH])


def _follow(samples: np.ndarray, bursts: np.ndarray) -> None:
    lengths = SAMPLES_PER_BIT * bursts["frame_bits"]
    blocks = (lengths.max() - 2 * EDGE) // KNOT_SAMPLES
    columns = np.zeros((bursts.size, blocks, _COLUMNS))
    whitened = np.zeros((bursts.size, _WANDER.size, blocks, _COLUMNS))
    logs = np.zeros((bursts.size, _WANDER.size))
    _regress(samples, bursts, columns, whitened, logs)
    products = whitened.mT @ whitened
    products[..., :_STEADY, :_STEADY] += np.diag(PRIOR_WEIGHTS[:_STEADY])
    products[..., INDEX, -1] -= PRIOR_WEIGHTS[INDEX] * (
        bursts["modulation_index"][:, None] - MODULATION_INDEX
    )
    products[..., FREQUENCY_RATE, -1] -= PRIOR_WEIGHTS[FREQUENCY_RATE] * bursts["frequency_rate"][:, None]
    average = _average(products, logs)

    change = average.coefficients
    bursts["frequency_sigma"] = bursts["unsteady_sigma"] = np.sqrt(average.variance)

    shapes = np.vecdot(columns[..., _STEADY:_MEASURED], change[:, None, _STEADY:])
    rest = columns[..., _MEASURED] - np.vecdot(columns[..., :_MEASURED], change[:, None])
    knots = shapes + average.walking[:, None] * rest
    bursts["knots"][:, :blocks], bursts["unsteady"] = knots, True
    bursts["knot_lag"] = np.ceil(bursts["start"]) - bursts["start"]
    bursts["phase"] += change[:, PHASE] - change[:, FREQUENCY] * lengths / 2
    bursts["frequency"] += change[:, FREQUENCY]
    bursts["modulation_index"] += change[:, INDEX]
    bursts["frequency_rate"] += change[:, FREQUENCY_RATE]
