"""The rows' noise: how to whiten it, and which class each row is of. `model/blocks.py` defines it."""

import math

import numpy as np

from detector.jit import inline, step
from detector.track.inference.target import Hyperparameters, Priors, Rows

LOG_2PI = math.log(2 * math.pi)


@inline
def pick(table: np.ndarray, row: int, chance: float) -> int:
    """The choice that a uniform `chance` falls on, in a row of probabilities."""
    choice = 0
    while choice + 1 < table.shape[1] and chance >= table[row, choice]:
        chance -= table[row, choice]
        choice += 1
    return choice


@inline
def _jitter_variances(rows: Rows, priors: Priors, hyper: Hyperparameters, block: int) -> tuple[float, float]:
    """The whole, and the part that is common to a burst's rows."""
    whole, share = math.exp(2 * hyper.log_jitter[block]), rows.blocks[block].share_mixture
    return whole, whole * priors.components[share, hyper.components[share]].size


@inline
def _own_variance(classes: np.ndarray, block: int, kind: int, usual: float, common: float) -> float:
    """All of a row's noise, less the jitter that it shares with the burst's other rows."""
    return usual * classes[block, kind].factor + classes[block, kind].added_variance - common


@inline
def _log_jitter_prior(parts: np.ndarray, block: int, log_jitter: float) -> float:
    density = 0.0
    for k in range(parts.shape[1]):
        part = parts[block, k]
        sigmas = (log_jitter - part.log_median) / part.log_sigma
        density += part.probability / part.log_sigma * math.exp(-sigmas * sigmas / 2)
    return math.log(density) - LOG_2PI / 2


@step
def whitener(rows: Rows, priors: Priors, hyper: Hyperparameters) -> tuple[np.ndarray, float]:
    """The matrix that whitens the noise; and the log density of the jitters, the classes and zero noise.

    Only a burst's rows are correlated, so the matrix is banded, and is given as [lag, row]. It is a Kalman
    filter for the burst's common jitter: each row loses what the earlier ones expect of it.
    """
    count = rows.measured.size
    bands, log_density, product = np.zeros((rows.longest_burst, count)), -count * LOG_2PI / 2, 1.0
    for block in range(rows.blocks.size):
        jitter2, common = _jitter_variances(rows, priors, hyper, block)
        log_density += _log_jitter_prior(priors.jitter, block, hyper.log_jitter[block])
        unknown = common
        for i in range(rows.blocks[block].first_row, rows.blocks[block].end_row):
            own = _own_variance(priors.classes, block, hyper.classes[i], rows.variance[i] + jitter2, common)
            precision, bands[0, i] = 1 / (unknown + own), 1.0
            if i + 1 < count and rows.same_burst[i + 1]:
                bands[1, i + 1] = -unknown * precision
                for lag in range(2, len(bands)):
                    bands[lag, i + 1] = own * precision * bands[lag - 1, i]
                unknown *= own * precision
            else:
                unknown = common
            for lag in range(len(bands)):
                bands[lag, i] *= math.sqrt(precision)
            log_density += priors.classes[block, hyper.classes[i]].log_probability
            # One logarithm serves eight rows.
            product *= precision
            if i % 8 == 7 or i == count - 1:
                log_density, product = log_density + math.log(product) / 2, 1.0
    return bands, log_density


@inline
def whiten(bands: np.ndarray, source: np.ndarray, white: np.ndarray, first: int) -> None:
    """Write the lines of `source`, times a `whitener`, to those of `white` from `first` on."""
    for line in range(len(source)):
        for i in range(bands.shape[1]):
            white[first + line, i] = bands[0, i] * source[line, i]
        for lag in range(1, len(bands)):
            for i in range(bands.shape[1] - lag):
                white[first + line, i + lag] += bands[lag, i + lag] * source[line, i]


@step
def reclassify(
    rows: Rows, priors: Priors, hyper: Hyperparameters, noise: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """Set each row's class in turn, given its `noise`, and return the [row, class] probabilities.

    With uniform `chances` this is a Gibbs step. With ½ it picks the median class.
    """
    classes = priors.classes
    odds = np.zeros((noise.size, classes.shape[1]))
    for block in range(rows.blocks.size):
        jitter2, common = _jitter_variances(rows, priors, hyper, block)
        first, wildest = 0, rows.blocks[block].class_count - 1
        for i in range(rows.blocks[block].first_row, rows.blocks[block].end_row):
            first = first if rows.same_burst[i] else i
            # What the burst's other rows say of its common jitter.
            expected, unknown = 0.0, common
            for j in range(first, noise.size):
                if j > first and not rows.same_burst[j]:
                    break
                if j != i:
                    own = _own_variance(classes, block, hyper.classes[j], rows.variance[j] + jitter2, common)
                    gain = unknown / (unknown + own)
                    expected, unknown = expected + gain * (noise[j] - expected), gain * own
            total = 0.0
            for kind in range(wildest + 1):
                own = _own_variance(classes, block, kind, rows.variance[i] + jitter2, common)
                precision = 1 / (unknown + own)
                exponent = classes[block, kind].log_probability - (noise[i] - expected) ** 2 * precision / 2
                # However wild the row, the last class remains possible.
                floor = -600.0 if kind == wildest else -700.0
                odds[i, kind] = math.exp(max(exponent, floor)) * math.sqrt(precision)
                total += odds[i, kind]
            for kind in range(wildest + 1):
                odds[i, kind] /= total
            hyper.classes[i] = pick(odds, i, chances[i])
    return odds
