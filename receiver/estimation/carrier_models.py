"""What a carrier may do within a burst, and the average over all of it. In blocks of a few bits,

    phase = the steady fit's unknowns + one of the shapes + one of the random walks + noise.

Every pair of a shape and a walk, or of none, is fitted by generalised least squares and weighted by its
evidence. The CFO is their average, without the settling, and its variance includes their disagreement.
"""

import math

import numpy as np

from receiver.bursts import KNOT_SAMPLES
from receiver.estimation.data_aided import PRIOR_WEIGHTS, eliminate
from receiver.estimation.remodulation import FREQUENCY, FREQUENCY_RATE, INDEX
from waveforms.ais import MODULATION_INDEX, SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.jit import step

# The columns of the regression: the steady fit's first unknowns, the shapes, and the measured phase.
STEADY = FREQUENCY_RATE + 1
SETTLING_SAMPLES = SAMPLE_RATE_HZ * np.geomspace(0.4e-3, 10e-3, 9)
SLIDE = STEADY + SETTLING_SAMPLES.size
MEASURED = SLIDE + 1
COLUMNS = MEASURED + 1


def _shapes() -> np.ndarray:
    """[column, shape]: finely spaced time constants as blends of the columns' few, the slide, and none."""
    times = np.arange(0, 5 * SLOT_SAMPLES, KNOT_SAMPLES)[:, None]
    fine = np.geomspace(SETTLING_SAMPLES[0], SETTLING_SAMPLES[-1], 130)
    shapes = np.zeros((MEASURED - STEADY, fine.size + 2))
    shapes[:-1, :-2] = np.linalg.lstsq(np.exp(-times / SETTLING_SAMPLES), np.exp(-times / fine))[0]
    shapes[-1, -2] = 1
    return shapes


_SHAPES = _shapes()
_SHAPE_COUNT = _SHAPES.shape[1]
# The walks: none; a frequency that wanders by so much rms and forgets within 8 ms; and phase noise.
_WANDER = np.concatenate([[0], np.geomspace(2, 1024, 10), np.zeros(4)]) / SAMPLE_RATE_HZ
_TURNS_PER_SLOT = np.concatenate([np.zeros(11), np.geomspace(0.008, 0.2, 4)])
_MEMORY = math.exp(-KNOT_SAMPLES / (8e-3 * SAMPLE_RATE_HZ))
# Log prior odds against a steady carrier. All shapes together are as likely as none at three sigmas.
_WALK_ODDS = np.where(np.arange(_WANDER.size) > 0, -6.5, 0.0)
_SHAPE_ODDS = np.append(np.full(_SHAPE_COUNT - 2, -3.3 - math.log(_SHAPE_COUNT - 2)), [-5.0, 0.0])
# What is left of a column is a difference, and under this share of the column it is only rounding.
_ROUNDING = 1e-11
# A model whose log evidence is this far behind the best adds nothing, even with a walk's variance.
_NEGLIGIBLE = 30.0

# What each walk's fit shows. The last column of `system` picks the frequency's variance from the inverse.
FITS = np.dtype(
    [
        ("system", float, (COLUMNS, COLUMNS + 1)),
        # [shape]: its precision, its match with the phase, its pull on the frequency, and its log evidence.
        *((name, float, _SHAPE_COUNT) for name in ("information", "matched", "pull", "evidence")),
    ]
)
WALKS = _WANDER.size


@step
def _products(columns: np.ndarray, variances: np.ndarray, walk: int, system: np.ndarray) -> float:
    """Add up XᵀC⁻¹X by a Kalman filter of the walk's phase and frequency, and return log |C|."""
    state, whitened = np.zeros((2, COLUMNS)), np.empty((COLUMNS, variances.size))
    wander = (KNOT_SAMPLES * _WANDER[walk]) ** 2
    pp, pf, ff, log_determinant, product = 0.0, 0.0, wander, 0.0, 1.0
    for block in range(variances.size):
        weight = 1 / (pp + variances[block])
        # One logarithm serves eight blocks.
        root, product = math.sqrt(weight), product * weight
        if block % 8 == 7 or block == variances.size - 1:
            log_determinant, product = log_determinant - math.log(product), 1.0
        for c in range(COLUMNS):
            error = columns[block, c] - state[0, c]
            whitened[c, block] = root * error
            rate = state[1, c] + pf * weight * error
            state[0, c], state[1, c] = state[0, c] + pp * weight * error + rate, _MEMORY * rate
        pp, pf, ff = pp - pp * pp * weight, pf - pp * pf * weight, ff - pf * pf * weight
        pp += 2 * pf + ff + _TURNS_PER_SLOT[walk] ** 2 * KNOT_SAMPLES / SLOT_SAMPLES
        pf, ff = _MEMORY * (pf + ff), _MEMORY**2 * ff + (1 - _MEMORY**2) * wander
    for a in range(COLUMNS):
        for b in range(a + 1):
            both = 0.0
            for block in range(variances.size):
                both += whitened[a, block] * whitened[b, block]
            system[a, b] = system[b, a] = both
    return log_determinant


@step
def _fit_walk(
    burst: np.record, columns: np.ndarray, variances: np.ndarray, walk: int, fit: np.record
) -> float:
    """Return the greatest log evidence of its shapes, but for what their sizes' priors take off."""
    system = fit.system
    log_determinant = _products(columns, variances, walk, system)
    for c in range(MEASURED):
        system[c, c] += PRIOR_WEIGHTS[c] if c < STEADY else _ROUNDING * system[c, c]
    for c, off in (
        (INDEX, burst.modulation_index - MODULATION_INDEX),
        (FREQUENCY_RATE, burst.frequency_rate),
    ):
        system[c, MEASURED] = system[MEASURED, c] = system[c, MEASURED] - PRIOR_WEIGHTS[c] * off
    system[FREQUENCY, COLUMNS] = 1
    # The first rows now hold what the steady unknowns absorb of each column, and the others what is left.
    log_determinant += eliminate(system, STEADY)
    for c in range(MEASURED - STEADY):
        matched, pull = system[MEASURED, STEADY + c], system[FREQUENCY, STEADY + c]
        for d in range(c + 1):
            left = system[STEADY + c, STEADY + d] * (1 + (d < c))
            for s in range(_SHAPE_COUNT):
                fit.information[s] += left * _SHAPES[c, s] * _SHAPES[d, s]
        for s in range(_SHAPE_COUNT):
            fit.matched[s] += matched * _SHAPES[c, s]
            fit.pull[s] += pull * _SHAPES[c, s]
    without, best = _WALK_ODDS[walk] - (system[MEASURED, MEASURED] + log_determinant) / 2, -np.inf
    for s in range(_SHAPE_COUNT):
        fit.information[s] = abs(fit.information[s]) + 1e-100
        fit.evidence[s] = without + _SHAPE_ODDS[s] + fit.matched[s] ** 2 / fit.information[s] / 2
        best = max(best, fit.evidence[s])
    return best


@step
def average_models(
    burst: np.record, columns: np.ndarray, variances: np.ndarray, fits: np.ndarray, means: np.ndarray
) -> tuple[float, float]:
    """Write each column's mean coefficient. Return the frequency's variance, and the chance of any walk.

    `fits` and `means` must be zeros.
    """
    best = -np.inf
    for walk in range(WALKS):
        best = max(best, _fit_walk(burst, columns, variances, walk, fits[walk]))
    total = walking = square = 0.0
    for walk in range(WALKS):
        fit, system = fits[walk], fits[walk].system
        # The frequency at the frame's middle differs from its mean by the wander.
        variance = system[FREQUENCY, COLUMNS] + _WANDER[walk] ** 2 / 2
        chances, sizes = 0.0, system[MEASURED]
        for c in range(MEASURED):
            sizes[c] = 0
        for s in range(_SHAPE_COUNT):
            if fit.evidence[s] > best - _NEGLIGIBLE:
                size = fit.matched[s] / fit.information[s]
                # The prior on a shape's size has no scale of its own.
                chance = math.exp(fit.evidence[s] - best) / math.sqrt(1 + size * fit.matched[s])
                frequency = system[FREQUENCY, MEASURED] - fit.pull[s] * size
                square += chance * (frequency**2 + variance + fit.pull[s] ** 2 / fit.information[s])
                chances += chance
                for c in range(MEASURED - STEADY):
                    sizes[STEADY + c] += chance * size * _SHAPES[c, s]
        for c in range(STEADY, MEASURED):
            means[c] += sizes[c]
            for unknown in range(STEADY):
                means[unknown] -= system[unknown, c] * sizes[c]
        for unknown in range(STEADY):
            means[unknown] += chances * system[unknown, MEASURED]
        total, walking = total + chances, walking + chances * (walk > 0)
    for c in range(MEASURED):
        means[c] /= total
    return square / total - means[FREQUENCY] ** 2, walking / total
