"""The rows' noise: how to whiten it, and which class each row is of. `model/blocks.py` defines it."""

import math

import numpy as np

from detector.jit import inline, step
from detector.track.inference.target import Hyperparameters, Priors, Rows

# A Kalman filter for each burst's common jitter, run along the rows that heard the burst. A row's white
# value is scale × (value − expected), and the next row expects keep × expected + take × value.
GAINS = np.dtype([(name, float) for name in ("scale", "keep", "take")])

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
def whitening_gains(rows: Rows, priors: Priors, hyper: Hyperparameters) -> tuple[np.ndarray, float]:
    """[row] of `GAINS`; and the log density of the jitters, of the rows' classes and of zero noise."""
    count = rows.measured.size
    gains, log_density, product = np.empty(count, GAINS), -count * LOG_2PI / 2, 1.0
    for block in range(rows.blocks.size):
        jitter2, common = _jitter_variances(rows, priors, hyper, block)
        log_density += _log_jitter_prior(priors.jitter, block, hyper.log_jitter[block])
        unknown = common
        for i in range(rows.blocks[block].first_row, rows.blocks[block].end_row):
            own = _own_variance(priors.classes, block, hyper.classes[i], rows.variance[i] + jitter2, common)
            precision = 1 / (unknown + own)
            more = i + 1 < count and rows.same_burst[i + 1]
            gains[i].scale = math.sqrt(precision)
            gains[i].keep, gains[i].take = more * own * precision, more * unknown * precision
            unknown = unknown * own * precision if more else common
            log_density += priors.classes[block, hyper.classes[i]].log_probability
            # One logarithm serves eight rows.
            product *= precision
            if i % 8 == 7 or i == count - 1:
                log_density, product = log_density + math.log(product) / 2, 1.0
    return gains, log_density


@inline
def whiten(gains: np.ndarray, source: np.ndarray, line: int, white: np.ndarray, into: int) -> None:
    """Write `source[line]` to `white[into]`, transformed so that the noise is independent, of variance 1."""
    expected = 0.0
    for i in range(gains.size):
        white[into, i] = (source[line, i] - expected) * gains[i].scale
        expected = gains[i].keep * expected + gains[i].take * source[line, i]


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
