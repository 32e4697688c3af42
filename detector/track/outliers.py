"""Each row's class of noise, given what the linear terms and the burst's other rows leave of it."""

import math

import numpy as np

from detector.jit import inline, step
from detector.track.likelihood import COMMON_SHARE, Mode, Noise, row_variance


@inline
def pick(table: np.ndarray, row: int, chance: float) -> int:
    """The choice that a uniform `chance` falls on, in a row of probabilities."""
    choice = 0
    while choice + 1 < table.shape[1] and chance >= table[row, choice]:
        chance -= table[row, choice]
        choice += 1
    return choice


@step
def reclassify(mode: Mode, noise: Noise, noise_hz: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Pick each row's class in turn with its entry in `chances`, and return the [row, class] probabilities.

    With uniform chances this is a Gibbs step. With ½ it picks the median class.
    """
    classes, kinds, follows, variance_hz2 = mode.classes, noise.classes, mode.follows, mode.variance_hz2
    jitter2 = math.exp(2 * noise.log_jitter)
    common = jitter2 * mode.values[COMMON_SHARE, noise.conditions[COMMON_SHARE]]
    rows, last = noise_hz.size, classes.shape[0] - 1
    odds = np.empty((rows, last + 1))
    first = 0
    for i in range(rows):
        first = first if follows[i] else i
        expected, unknown = 0.0, common
        for j in range(first, rows):
            if j > first and not follows[j]:
                break
            if j != i:
                own = row_variance(classes, kinds[j], variance_hz2[j] + jitter2, common)
                gain = unknown / (unknown + own)
                expected, unknown = expected + gain * (noise_hz[j] - expected), gain * own
        total = 0.0
        for kind in range(last + 1):
            precision = 1 / (unknown + row_variance(classes, kind, variance_hz2[i] + jitter2, common))
            exponent = classes[kind, 0] - (noise_hz[i] - expected) ** 2 * precision / 2
            # However wild the row, the last class remains possible.
            odds[i, kind] = math.exp(max(exponent, -600.0 if kind == last else -700.0)) * math.sqrt(precision)
            total += odds[i, kind]
        for kind in range(last + 1):
            odds[i, kind] /= total
        kinds[i] = pick(odds, i, chances[i])
    return odds
