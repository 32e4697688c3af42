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
from receiver.estimation.data_aided import PRIOR_WEIGHTS, envelope_noise_density
from receiver.estimation.remodulation import (
    EDGE,
    FREQUENCY,
    FREQUENCY_RATE,
    INDEX,
    PHASE,
    phase_slopes,
    remodulate,
    unsteady_phase,
)
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import inline, kernel

# The columns of the regression: the steady fit's first unknowns, the shapes, and the measured phase.
_STEADY = FREQUENCY_RATE + 1
_SETTLING_SAMPLES = SAMPLE_RATE_HZ * np.geomspace(0.4e-3, 10e-3, 9)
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

# The walks: none; a frequency that wanders by so much rms and forgets within 8 ms; and phase noise.
_WANDER = np.concatenate([[0], np.geomspace(2, 1024, 10), np.zeros(4)]) / SAMPLE_RATE_HZ
_TURNS_PER_SLOT = np.concatenate([np.zeros(11), np.geomspace(0.008, 0.2, 4)])
_MEMORY = math.exp(-KNOT_SAMPLES / (8e-3 * SAMPLE_RATE_HZ))
# Log prior odds against a steady carrier. All shapes together are as likely as none at three sigmas.
_WALK_ODDS = np.where(np.arange(_WANDER.size) > 0, -6.5, 0.0)
_SHAPE_ODDS = np.append(np.full(_SHAPES.shape[1] - 1, -3.3 - math.log(_SHAPES.shape[1] - 1)), -5.0)
# A rival that overlaps only part of a burst shows in the noise of this many blocks to either side.
_NOISE_BLOCKS, _LOCAL_NOISE_SHARE = 5, 0.75
# What is left of a column is a difference, and under this share of the column it is only rounding.
_ROUNDING = 1e-11


@inline
def _whiten(columns: np.ndarray, variances: np.ndarray, walk: int, products: np.ndarray) -> float:
    """Add up XᵀC⁻¹X by a Kalman filter of the walk's phase and frequency, and return log |C|."""
    phase, slope, error = np.zeros(_COLUMNS), np.zeros(_COLUMNS), np.zeros(_COLUMNS)
    wander = (KNOT_SAMPLES * _WANDER[walk]) ** 2
    pp, pf, ff, log_determinant = 0.0, 0.0, wander, 0.0
    for block in range(variances.size):
        weight = 1 / (pp + variances[block])
        log_determinant -= math.log(weight)
        for c in range(_COLUMNS):
            error[c] = columns[block, c] - phase[c]
            slope[c] += pf * weight * error[c]
            phase[c] += pp * weight * error[c] + slope[c]
            slope[c] *= _MEMORY
        for a in range(_COLUMNS):
            scaled = weight * error[a]
            for b in range(_COLUMNS):
                products[a, b] += scaled * error[b]
        pp, pf, ff = pp - pp * pp * weight, pf - pp * pf * weight, ff - pf * pf * weight
        pp += 2 * pf + ff + _TURNS_PER_SLOT[walk] ** 2 * KNOT_SAMPLES / SLOT_SAMPLES
        pf, ff = _MEMORY * (pf + ff), _MEMORY**2 * ff + (1 - _MEMORY**2) * wander
    return log_determinant


@kernel
def _regress(
    samples: np.ndarray, bursts: np.ndarray, columns: np.ndarray, products: np.ndarray, logs: np.ndarray
) -> None:
    """Fill `columns[burst, block, column]`, and `products` and `logs` of `_whiten` for [burst, walk]."""
    for row in range(bursts.size):
        burst, own = bursts[row], columns[row]
        slopes = phase_slopes(burst)
        stripped, received = (
            remodulate(burst, slopes),
            samples[burst.antenna, math.ceil(burst.start) + EDGE :],
        )
        for n in range(stripped.size):
            stripped[n] = received[n] * stripped[n].conjugate()
        blocks, turns, previous, amplitude = stripped.size // KNOT_SAMPLES, 0.0, 1 + 0j, 1e-30
        # The block slides a bit at a time, so that the phase can be unwrapped however fast it turns.
        for first in range(0, KNOT_SAMPLES * (blocks - 1) + 1, SAMPLES_PER_BIT):
            total = 0j
            for n in range(KNOT_SAMPLES):
                total += stripped[first + n]
            change, previous = total * previous.conjugate(), total
            turns += math.atan2(change.imag, change.real) / (2 * math.pi)
            if first % KNOT_SAMPLES == 0:
                own[first // KNOT_SAMPLES, _MEASURED] = turns
                amplitude += abs(total) / (KNOT_SAMPLES * blocks)

        variances, usual = np.empty(blocks), max(envelope_noise_density(stripped), 1e-6 * amplitude**2)
        for block in range(blocks):
            first = KNOT_SAMPLES * block
            for unknown in range(_STEADY):
                for n in range(KNOT_SAMPLES):
                    own[block, unknown] += slopes[unknown, EDGE + first + n] / KNOT_SAMPLES
            # What earlier knots took off is put back.
            for n in range(KNOT_SAMPLES if burst.unsteady else 0):
                own[block, _MEASURED] += unsteady_phase(burst, EDGE + first + n) / KNOT_SAMPLES
            for k in range(_SETTLING_SAMPLES.size):
                own[block, _STEADY + k] = math.exp(-first / _SETTLING_SAMPLES[k])
            own[block, _SLIDE] = own[block, FREQUENCY_RATE]
            low, high = max(block - _NOISE_BLOCKS, 0), block + _NOISE_BLOCKS + 1
            near = envelope_noise_density(stripped[KNOT_SAMPLES * low : KNOT_SAMPLES * high])
            noise = max(usual, _LOCAL_NOISE_SHARE * near)
            variances[block] = noise / (2 * KNOT_SAMPLES * (2 * math.pi * amplitude) ** 2)
        for walk in range(_WANDER.size):
            logs[row, walk] = _whiten(own, variances, walk, products[row, walk])


class _Average(NamedTuple):
    """Over all shapes and walks, for each burst."""

    coefficients: np.ndarray  # [burst, column]
    variance: np.ndarray  # of the frequency
    walking: np.ndarray  # the chance of any walk


def _average(products: np.ndarray, logs: np.ndarray) -> _Average:
    steady, cross = products[..., :_STEADY, :_STEADY], products[..., :_STEADY, _STEADY:]
    inverse = np.linalg.inv(steady)
    # What the steady unknowns absorb of each other column, and the products of what they leave.
    absorbed = np.linalg.solve(steady, cross)
    left = products[..., _STEADY:, _STEADY:] - cross.swapaxes(-1, -2) @ absorbed

    # [burst, walk, shape]. The prior on a shape's size has no scale of its own.
    information = np.einsum("bwcs,cs->bws", left[..., :-1, :-1] @ _SHAPES, _SHAPES)
    unabsorbed = np.diagonal(products, axis1=-2, axis2=-1)[..., _STEADY:_MEASURED] @ _SHAPES**2
    information = np.maximum(information, _ROUNDING * unabsorbed)
    sizes = left[..., -1, :-1] @ _SHAPES / information
    gained = sizes**2 * information
    without = _WALK_ODDS - (left[..., -1, -1] + logs + np.linalg.slogdet(steady)[1]) / 2
    evidence = without[..., None] + _SHAPE_ODDS + (gained - np.log1p(gained)) / 2
    best = np.maximum(without.max(axis=1), evidence.max(axis=(1, 2)))[:, None]
    chances = np.exp(np.maximum(evidence - best[..., None], -99))
    walks = np.exp(without - best) + chances.sum(axis=2)
    total = walks.sum(axis=1, keepdims=True)
    chances, walks = chances / total[..., None], walks / total

    of_shapes = (chances * sizes) @ _SHAPES.T
    unknowns = np.einsum("bwuc,bwc->bu", absorbed, np.concatenate([-of_shapes, walks[..., None]], axis=2))
    shapeless, pull = absorbed[..., FREQUENCY, -1], absorbed[..., FREQUENCY, :-1] @ _SHAPES
    off = shapeless - unknowns[:, FREQUENCY, None]
    # The frequency at the frame's middle differs from its mean by the wander.
    variance = np.vecdot(walks, inverse[..., FREQUENCY, FREQUENCY] + _WANDER**2 / 2)
    spread = pull**2 * (1 / information + sizes**2) - 2 * off[..., None] * pull * sizes
    return _Average(
        np.concatenate([unknowns, of_shapes.sum(axis=1)], axis=1),
        variance + np.vecdot(walks, off**2) + (chances * spread).sum(axis=(1, 2)),
        1 - walks[:, 0],
    )


def follow_carriers(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Improve each burst's carrier, and give it `knots` and an `unsteady_sigma`."""
    lengths = SAMPLES_PER_BIT * bursts["frame_bits"]
    blocks = (lengths.max() - 2 * EDGE) // KNOT_SAMPLES
    columns = np.zeros((bursts.size, blocks, _COLUMNS))
    products = np.zeros((bursts.size, _WANDER.size, _COLUMNS, _COLUMNS))
    logs = np.zeros((bursts.size, _WANDER.size))
    _regress(samples, bursts, columns, products, logs)
    products[..., :_STEADY, :_STEADY] += np.diag(PRIOR_WEIGHTS[:_STEADY])
    products[..., INDEX, -1] -= PRIOR_WEIGHTS[INDEX] * (
        bursts["modulation_index"][:, None] - MODULATION_INDEX
    )
    products[..., FREQUENCY_RATE, -1] -= PRIOR_WEIGHTS[FREQUENCY_RATE] * bursts["frequency_rate"][:, None]
    average = _average(products, logs)

    change = average.coefficients
    bursts["frequency_sigma"] = bursts["unsteady_sigma"] = np.sqrt(average.variance)

    shapes = np.einsum("bkc,bc->bk", columns[..., _STEADY:_MEASURED], change[:, _STEADY:])
    rest = columns[..., _MEASURED] - np.einsum("bkc,bc->bk", columns[..., :_MEASURED], change)
    knots = shapes + average.walking[:, None] * rest
    bursts["knots"][:, :blocks], bursts["unsteady"] = knots, True
    bursts["knot_lag"] = np.ceil(bursts["start"]) - bursts["start"]
    bursts["phase"] += change[:, PHASE] - change[:, FREQUENCY] * lengths / 2
    bursts["frequency"] += change[:, FREQUENCY]
    bursts["modulation_index"] += change[:, INDEX]
    bursts["frequency_rate"] += change[:, FREQUENCY_RATE]
