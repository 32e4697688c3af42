"""The posterior density of one mode, with every linear term integrated out.

The CFOs are the Doppler of a track, plus linear terms with Gaussian priors (oscillator, ionosphere,
orbit), plus Gaussian noise. Heavy tails come from discrete choices of each prior's size, the
*conditions*, and of each row's noise, its *class*. What is left to sample is those choices, the
jitter, and two coordinates of position.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import inline, step

# The first two conditions. Each later one sets the size of a group of linear terms.
LIE, COMMON_SHARE = 0, 1
_LOG_2PI = math.log(2 * math.pi)


class Mode(NamedTuple):
    """One explanation of a pass, near one place. Positions are metres east and north of that place."""

    sights: np.ndarray  # [path, 7, row]: relative position, relative velocity, and Hz per m/s of range rate
    target_hz: np.ndarray  # [row]: the CFO, less every term that is known
    variance_hz2: np.ndarray  # [row]: without the jitter
    follows: np.ndarray  # [row]: whether it shares a burst with the row before
    terms: np.ndarray  # [term, row]: Hz per unit
    condition: np.ndarray  # [term]: the one that sets its prior
    values: np.ndarray  # [condition, choice]: for a group of terms, their prior sigma
    means: np.ndarray  # [condition, choice]: their prior mean
    growths: np.ndarray  # [condition, choice]: a further prior sigma, per Hz of jitter
    log_odds: np.ndarray  # [condition, choice], -inf where there is no such choice
    classes: np.ndarray  # [class, 3]: log probability, factor on the variance, added variance
    jitter: np.ndarray  # [part, 3]: probability, mean and sigma of the logarithm
    axes: np.ndarray  # [3, 3]: east, north and up
    reported_m: np.ndarray  # the reported position, from this place
    borders: np.ndarray  # [rival, 3]: positions with border · (east, north, 1) > 0 are another mode's
    log_weight: float  # the prior of this kind of explanation, times the chance of being heard
    movable: bool  # false for the reported track itself


class Linearised(NamedTuple):
    """A mode's Doppler near its peak, for proposing positions."""

    peak_m: np.ndarray
    columns: np.ndarray  # [3, row]: Hz per metre east and north, and the residual at the peak
    stiffness: float  # a precision that keeps proposals within the reach of the straight line


class Noise(NamedTuple):
    """Everything that is sampled, except the position."""

    log_jitter: float
    conditions: np.ndarray
    classes: np.ndarray


class Factor(NamedTuple):
    """What a `Noise` implies for any position."""

    whitener: np.ndarray  # [3, row]
    white: np.ndarray  # [column, row]: the terms and the linearised columns, whitened
    lower: np.ndarray  # the Cholesky factor of their posterior precision
    priors: np.ndarray  # [2, term]: mean and variance
    log_scale: float  # the log density of the noise's choices and of a zero residual
    lie_m: float


@inline
def shift_m(axes: np.ndarray, east_m: float, north_m: float) -> tuple[float, float, float]:
    """A step along the sea's surface."""
    drop = (east_m * east_m + north_m * north_m) / (2 * EQUATORIAL_RADIUS_M)
    return (
        east_m * axes[0, 0] + north_m * axes[1, 0] - drop * axes[2, 0],
        east_m * axes[0, 1] + north_m * axes[1, 1] - drop * axes[2, 1],
        east_m * axes[0, 2] + north_m * axes[1, 2] - drop * axes[2, 2],
    )


@step
def residual_hz(sights: np.ndarray, target_hz: np.ndarray, shift: tuple[float, float, float]) -> np.ndarray:
    """What is left of the CFOs when the whole track is moved by `shift`."""
    left = target_hz.copy()
    for path in range(sights.shape[0]):
        for i in range(left.size):
            x, y, z = (
                sights[path, 0, i] - shift[0],
                sights[path, 1, i] - shift[1],
                sights[path, 2, i] - shift[2],
            )
            closing = x * sights[path, 3, i] + y * sights[path, 4, i] + z * sights[path, 5, i]
            left[i] -= sights[path, 6, i] * closing / math.sqrt(x * x + y * y + z * z)
    return left


@inline
def row_variance(classes: np.ndarray, kind: int, usual: float, common: float) -> float:
    """A row's own noise: all of it, less the jitter that it shares with the burst's other rows."""
    return usual * classes[kind, 1] + classes[kind, 2] - common


@inline
def _whiten(whitener: np.ndarray, source: np.ndarray, column: int, white: np.ndarray, into: int) -> None:
    """A Kalman filter for each burst's jitter, run along the rows that heard the burst."""
    expected = 0.0
    for i in range(source.shape[1]):
        white[into, i] = (source[column, i] - expected) * whitener[0, i]
        expected = whitener[1, i] * expected + whitener[2, i] * source[column, i]


@step
def _whitener(mode: Mode, noise: Noise) -> tuple[np.ndarray, float]:
    """The filter's gains, and the log density of the rows' classes and of zero noise."""
    rows, jitter2 = mode.target_hz.size, math.exp(2 * noise.log_jitter)
    common = jitter2 * mode.values[COMMON_SHARE, noise.conditions[COMMON_SHARE]]
    whitener = np.empty((3, rows))
    unknown, log_density, product = common, -rows * _LOG_2PI / 2, 1.0
    for i in range(rows):
        own = row_variance(mode.classes, noise.classes[i], mode.variance_hz2[i] + jitter2, common)
        precision = 1 / (unknown + own)
        more = i + 1 < rows and mode.follows[i + 1]
        whitener[0, i] = math.sqrt(precision)
        whitener[1, i], whitener[2, i] = more * own * precision, more * unknown * precision
        unknown = unknown * own * precision if more else common
        log_density += mode.classes[noise.classes[i], 0]
        product *= precision
        if i % 8 == 7 or i == rows - 1:
            log_density, product = log_density + math.log(product) / 2, 1.0
    return whitener, log_density


@inline
def _log_jitter_prior(parts: np.ndarray, log_jitter: float) -> float:
    density = 0.0
    for k in range(parts.shape[0]):
        density += (
            parts[k, 0] / parts[k, 2] * math.exp(-(((log_jitter - parts[k, 1]) / parts[k, 2]) ** 2) / 2)
        )
    return math.log(density) - _LOG_2PI / 2


@inline
def _dot(left: np.ndarray, a: int, right: np.ndarray, b: int, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[a, i] * right[b, i]
    return total


@inline
def _gram(white: np.ndarray) -> np.ndarray:
    """The lower triangle of the columns' dot products, two by two so that each load serves twice."""
    count = white.shape[0]
    gram = np.empty((count, count))
    for a in range(0, count, 2):
        c = min(a + 1, count - 1)
        for b in range(0, a + 1, 2):
            d = min(b + 1, count - 1)
            ab = ad = cb = cd = 0.0
            for i in range(white.shape[1]):
                ab, ad = ab + white[a, i] * white[b, i], ad + white[a, i] * white[d, i]
                cb, cd = cb + white[c, i] * white[b, i], cd + white[c, i] * white[d, i]
            gram[a, b], gram[a, d], gram[c, b], gram[c, d] = ab, ad, cb, cd
    return gram


@step
def factorise(mode: Mode, line: Linearised, noise: Noise) -> Factor:
    """The columns are the linear terms, then the two coordinates, then the residual at the peak."""
    count, rows = mode.terms.shape
    whitener, log_scale = _whitener(mode, noise)
    white = np.empty((count + 3, rows))
    for a in range(count):
        _whiten(whitener, mode.terms, a, white, a)
    for a in range(3):
        _whiten(whitener, line.columns, a, white, count + a)
    lower = _gram(white)

    jitter = math.exp(noise.log_jitter)
    priors = np.empty((2, count))
    for a in range(count):
        k, choice = mode.condition[a], noise.conditions[mode.condition[a]]
        priors[0, a] = mode.means[k, choice]
        priors[1, a] = mode.values[k, choice] ** 2 + (mode.growths[k, choice] * jitter) ** 2
        lower[a, a] += 1 / priors[1, a]
        lower[count + 2, a] += priors[0, a] / priors[1, a]
    lie_m = mode.values[LIE, noise.conditions[LIE]]
    for axis in range(2):
        pull_m = _dot(mode.axes, axis, mode.reported_m.reshape(1, 3), 0, 3) - line.peak_m[axis]
        lower[count + axis, count + axis] += 1 / lie_m**2 + line.stiffness
        lower[count + 2, count + axis] += pull_m / lie_m**2

    for b in range(count + 2):
        pivot = max(lower[b, b] - _dot(lower, b, lower, b, b), 1e-14 * lower[b, b])
        lower[b, b] = math.sqrt(pivot)
        inverse = 1 / lower[b, b]
        for a in range(b + 1, count + 3):
            lower[a, b] = (lower[a, b] - _dot(lower, a, lower, b, b)) * inverse
        if b < count:
            log_scale -= math.log(pivot * priors[1, b]) / 2
    for k in range(noise.conditions.size):
        log_scale += mode.log_odds[k, noise.conditions[k]]
    log_scale += mode.log_weight + _log_jitter_prior(mode.jitter, noise.log_jitter)
    return Factor(whitener, white, lower, priors, log_scale, lie_m)


@step
def project(factor: Factor, left_hz: np.ndarray) -> tuple[np.ndarray, float]:
    """The part of a residual that the linear terms explain, in whitened units, and the χ² of the rest."""
    count, rows = factor.white.shape[0] - 3, left_hz.size
    white, explained = np.empty((1, rows)), np.empty((1, count))
    _whiten(factor.whitener, left_hz.reshape(1, rows), 0, white, 0)
    chi2 = _dot(white, 0, white, 0, rows)
    for a in range(count):
        mean, variance = factor.priors[0, a], factor.priors[1, a]
        unexplained = _dot(factor.white, a, white, 0, rows) - _dot(factor.lower, a, explained, 0, a)
        explained[0, a] = (unexplained + mean / variance) / factor.lower[a, a]
        chi2 += mean * mean / variance - explained[0, a] ** 2
    return explained[0], chi2


@step
def remove_terms(mode: Mode, factor: Factor, explained: np.ndarray, left_hz: np.ndarray) -> None:
    """Turn `explained` into the terms' coefficients, and take those terms out of `left_hz`."""
    for a in range(explained.size - 1, -1, -1):
        for b in range(a + 1, explained.size):
            explained[a] -= factor.lower[b, a] * explained[b]
        explained[a] /= factor.lower[a, a]
        for i in range(left_hz.size):
            left_hz[i] -= explained[a] * mode.terms[a, i]


@inline
def log_fisher(chord_m2: float, lie_m: float) -> float:
    """The Fisher density per m² at a squared chord from its centre, for a sigma of `lie_m` on each axis."""
    inside = -math.expm1(-2 * (EQUATORIAL_RADIUS_M / lie_m) ** 2)
    return -chord_m2 / (2 * lie_m**2) - math.log(2 * math.pi * lie_m**2 * inside)


@inline
def log_position_prior(mode: Mode, lie_m: float, east_m: float, north_m: float) -> float:
    """The density of a true position, around the reported one."""
    x, y, z = shift_m(mode.axes, east_m, north_m)
    reported = mode.reported_m
    return log_fisher((x - reported[0]) ** 2 + (y - reported[1]) ** 2 + (z - reported[2]) ** 2, lie_m)


@step
def log_posterior(mode: Mode, factor: Factor, east_m: float, north_m: float) -> float:
    """The joint density of the CFOs, the noise's choices and the position."""
    for k in range(mode.borders.shape[0]):
        if mode.borders[k, 0] * east_m + mode.borders[k, 1] * north_m + mode.borders[k, 2] > 0:
            return -np.inf
    left_hz = residual_hz(mode.sights, mode.target_hz, shift_m(mode.axes, east_m, north_m))
    prior = log_position_prior(mode, factor.lie_m, east_m, north_m) if mode.movable else 0.0
    return factor.log_scale - project(factor, left_hz)[1] / 2 + prior
