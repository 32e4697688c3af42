"""The posterior density of a position and the hyperparameters, with the linear terms integrated out.

Let r be the residuals at the position, N the noise's covariance, T the terms' effects [row, coefficient],
and m and P the mean and the diagonal covariance of their prior. Then r ~ Normal(T m, N + T P Tᵀ). With
L Lᵀ = Tᵀ N⁻¹ T + P⁻¹ and e = L⁻¹ (Tᵀ N⁻¹ r + P⁻¹ m), that is

    log p(r) = −½ log |2π N| − ½ log |P| − log |L| − ½ χ²,    χ² = rᵀ N⁻¹ r + mᵀ P⁻¹ m − eᵀ e,

and the coefficients are Normal(L⁻ᵀ e, (L Lᵀ)⁻¹). Only χ² depends on the position, so `factorise` does
the rest once for each value of the hyperparameters.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import inline, step
from detector.track.inference.ellipse import Ellipse
from detector.track.inference.noise import whiten, whitener
from detector.track.inference.target import LIE_SIZE, Hyperparameters, Region, Target
from detector.track.model.paths import EAST, NORTH, residuals, shift_m


class Tangent(NamedTuple):
    """The prediction near one position, as a straight line from which positions can be proposed."""

    east_m: float
    north_m: float
    slopes: np.ndarray  # [east and north, row], per metre
    residuals: np.ndarray  # [row]
    stiffness: float  # a precision that keeps proposals within the line's reach


class Factor(NamedTuple):
    """What the hyperparameters imply for any position."""

    bands: np.ndarray  # of the noise's `whitener`
    white: np.ndarray  # [coefficient, row]: the effects, whitened
    lower: np.ndarray  # L
    prior_pull: np.ndarray  # P⁻¹ m
    prior_chi2: float  # mᵀ P⁻¹ m
    log_scale: float  # the log density of the hyperparameters, and all of log p(r) but χ²
    lie_sigma_m: float
    ellipse: Ellipse


class Projection(NamedTuple):
    """What the linear terms make of a residual."""

    explained: np.ndarray  # e
    chi2: float


@inline
def _dot(left: np.ndarray, a: int, right: np.ndarray, b: int, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[a, i] * right[b, i]
    return total


@inline
def _gram(white: np.ndarray) -> np.ndarray:
    """The lower triangle of the lines' dot products, two by two so that each load serves twice."""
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


@inline
def _cholesky(matrix: np.ndarray) -> None:
    """In place. The last line is a right-hand side, which is solved for on the way."""
    for b in range(matrix.shape[0] - 1):
        matrix[b, b] = math.sqrt(max(matrix[b, b] - _dot(matrix, b, matrix, b, b), 1e-14 * matrix[b, b]))
        inverse = 1 / matrix[b, b]
        for a in range(b + 1, matrix.shape[0]):
            matrix[a, b] = (matrix[a, b] - _dot(matrix, a, matrix, b, b)) * inverse


@step
def factorise(target: Target, tangent: Tangent, hyper: Hyperparameters) -> Factor:
    """The tangent's two slopes are taken as two more terms, after the others, which gives the ellipse."""
    rows, priors, region = target
    count = rows.effects.shape[0]
    east, north, residual = count + EAST, count + NORTH, count + 2
    bands, log_scale = whitener(rows, priors, hyper)
    white = np.empty((residual + 1, rows.measured.size))
    whiten(bands, rows.effects, white, 0)
    whiten(bands, tangent.slopes, white, count)
    whiten(bands, tangent.residuals.reshape(1, rows.measured.size), white, residual)
    lower = _gram(white)

    variances, pull, prior_chi2, a = np.empty(count), np.empty(count), 0.0, 0
    for k in range(priors.mixtures.size):
        prior = priors.components[k, hyper.components[k]]
        log_scale += prior.log_probability
        variance = prior.size**2
        if prior.size_per_jitter > 0:
            variance += prior.size_per_jitter**2 * math.exp(2 * hyper.log_jitter[priors.mixtures[k].block])
        while a < count and priors.mixture_of[a] == k:
            variances[a], pull[a] = variance, prior.mean / variance
            lower[a, a] += 1 / variance
            lower[residual, a] += pull[a]
            prior_chi2, a = prior_chi2 + prior.mean * pull[a], a + 1
    lie_sigma_m = priors.components[LIE_SIZE, hyper.components[LIE_SIZE]].size
    x, y, z = region.reported_m
    for axis, at_m in enumerate((tangent.east_m, tangent.north_m)):
        reported_m = x * region.axes[axis, 0] + y * region.axes[axis, 1] + z * region.axes[axis, 2]
        lower[count + axis, count + axis] += 1 / lie_sigma_m**2 + tangent.stiffness
        lower[residual, count + axis] += (reported_m - at_m) / lie_sigma_m**2

    _cholesky(lower)
    for a in range(count):
        log_scale -= math.log(lower[a, a] ** 2 * variances[a]) / 2
    ee, ne, nn = lower[east, east], lower[north, east], lower[north, north]
    north_m = lower[residual, north] / nn
    east_m = (lower[residual, east] - ne * north_m) / ee
    ellipse = Ellipse(tangent.east_m + east_m, tangent.north_m + north_m, ee, ne, nn)
    return Factor(bands, white, lower, pull, prior_chi2, log_scale + region.log_prior, lie_sigma_m, ellipse)


@step
def project(factor: Factor, left: np.ndarray) -> Projection:
    """e and χ² for the residuals `left`."""
    count, rows = factor.prior_pull.size, left.size
    white, explained = np.empty((1, rows)), np.empty((1, count))
    whiten(factor.bands, left.reshape(1, rows), white, 0)
    chi2 = _dot(white, 0, white, 0, rows) + factor.prior_chi2
    for a in range(count):
        unexplained = _dot(factor.white, a, white, 0, rows) - _dot(factor.lower, a, explained, 0, a)
        explained[0, a] = (unexplained + factor.prior_pull[a]) / factor.lower[a, a]
        chi2 -= explained[0, a] ** 2
    return Projection(explained[0], chi2)


@step
def remove_terms(effects: np.ndarray, lower: np.ndarray, explained: np.ndarray, left: np.ndarray) -> None:
    """Turn `explained` into the coefficients, and take their effects out of `left`."""
    for a in range(explained.size - 1, -1, -1):
        for b in range(a + 1, explained.size):
            explained[a] -= lower[b, a] * explained[b]
        explained[a] /= lower[a, a]
        for i in range(left.size):
            left[i] -= explained[a] * effects[a, i]


@inline
def residuals_at(target: Target, east_m: float, north_m: float) -> np.ndarray:
    """r."""
    return residuals(target.rows.paths, target.rows.measured, shift_m(target.region.axes, east_m, north_m))


@inline
def log_fisher(chord_m2: float, sigma_m: float) -> float:
    """The Fisher density per m² at a squared chord from its centre, for this sigma on each axis."""
    inside = -math.expm1(-2 * (EQUATORIAL_RADIUS_M / sigma_m) ** 2)
    return -chord_m2 / (2 * sigma_m**2) - math.log(2 * math.pi * sigma_m**2 * inside)


@inline
def log_position_prior(region: Region, lie_sigma_m: float, east_m: float, north_m: float) -> float:
    """The density of a true position, around the reported one; 0 for the reported track itself."""
    (x, y, z), (to_x, to_y, to_z) = shift_m(region.axes, east_m, north_m), region.reported_m
    chord_m2 = (x - to_x) ** 2 + (y - to_y) ** 2 + (z - to_z) ** 2
    return log_fisher(chord_m2, lie_sigma_m) if region.movable else 0.0


@step
def log_posterior(target: Target, factor: Factor, east_m: float, north_m: float) -> float:
    """The joint density of the measurements, the hyperparameters and the position."""
    for border in target.region.borders:
        if border.east * east_m + border.north * north_m > border.limit:
            return -np.inf
    chi2 = project(factor, residuals_at(target, east_m, north_m)).chi2
    return (
        factor.log_scale - chi2 / 2 + log_position_prior(target.region, factor.lie_sigma_m, east_m, north_m)
    )
