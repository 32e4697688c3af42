"""The posterior density of a position and the choices, with the linear terms integrated out.

Let r be the residuals at the position less the terms' means, N the noise's covariance, and T the terms'
effects [row, coefficient], each for one sigma. Then r ~ Normal(0, N + T Tᵀ). With L Lᵀ = I + Tᵀ N⁻¹ T and
e = L⁻¹ Tᵀ N⁻¹ r, that is, but for a constant,

    log p(r) = −½ log |N| − log |L| − ½ χ²,    χ² = rᵀ N⁻¹ r − eᵀ e.

Only χ² depends on the position, so `factorise` does the rest once for each value of the choices.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import inline, step
from detector.track.evidence.noise import MOST_SHAPES, fault_of, jump_shapes, size_of, whiten, whitener
from detector.track.model.choices import JITTER, LIE_SIZE, OUTLIER
from detector.track.model.paths import EAST, NORTH, UP
from detector.track.model.target import PLACE, REPORTED, REPORTED_EAST_NORTH, Target

# The last of a tangent's lines. The first two are the prediction's slopes, per metre east and north.
RESIDUAL = 2

Vector = tuple[float, float, float]


class Tangent(NamedTuple):
    """The prediction near one position, as a straight line."""

    east_m: float
    north_m: float
    lines: np.ndarray  # [3, row]


class Quadratic(NamedTuple):
    """χ² along a tangent: the products of its three lines, per the marginal covariance."""

    ee: float
    ne: float
    nn: float
    re: float
    rn: float
    rr: float


class Factor(NamedTuple):
    """What the choices imply for any position."""

    kept: int  # the number of coefficients that are not negligible
    bands: np.ndarray  # of the noise's `whitener`
    white: np.ndarray  # [coefficient, row]: T, whitened
    lower: np.ndarray  # L
    means: np.ndarray  # [row]: of the terms
    log_scale: float  # the log prior of the choices, and all of log p(r) but χ²
    quadratic: Quadratic


class Ellipse(NamedTuple):
    """A Gaussian position: its mean, and the Cholesky factor [[ee, 0], [ne, nn]] of its precision."""

    east_m: float
    north_m: float
    ee: float
    ne: float
    nn: float


@inline
def _dot(left: np.ndarray, a: int, right: np.ndarray, b: int, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[a, i] * right[b, i]
    return total


@inline
def on_axes(frame: np.ndarray, east: float, north: float, up: float) -> Vector:
    """Earth-fixed."""
    return (
        east * frame[EAST, 0] + north * frame[NORTH, 0] + up * frame[UP, 0],
        east * frame[EAST, 1] + north * frame[NORTH, 1] + up * frame[UP, 1],
        east * frame[EAST, 2] + north * frame[NORTH, 2] + up * frame[UP, 2],
    )


@inline
def _height_m(east_m: float, north_m: float) -> float:
    """Of the sea's surface above the Earth's centre, along the place's vertical."""
    return math.sqrt(max(EQUATORIAL_RADIUS_M**2 - east_m**2 - north_m**2, 1e10))


@inline
def shift_m(frame: np.ndarray, east_m: float, north_m: float) -> Vector:
    """From the place to a position on the sea's surface."""
    return on_axes(frame, east_m, north_m, _height_m(east_m, north_m) - EQUATORIAL_RADIUS_M)


@step
def trace_paths(
    paths: np.ndarray, measured: np.ndarray, shift: Vector, east: Vector, north: Vector, lines: np.ndarray
) -> None:
    """Fill in a tangent's `lines`, for a track that is moved by `shift` and then along these two vectors."""
    for i in range(measured.size):
        lines[EAST, i], lines[NORTH, i], lines[RESIDUAL, i] = 0.0, 0.0, measured[i]
        for k in range(2):
            x, y, z = paths[i, k, 0] - shift[0], paths[i, k, 1] - shift[1], paths[i, k, 2] - shift[2]
            vx = paths[i, k, 3]
            vy = paths[i, k, 4]
            vz = paths[i, k, 5]
            per_m = paths[i, k, 6]
            per_mps = paths[i, k, 7]
            if per_m or per_mps:
                nearness = 1 / math.sqrt(x * x + y * y + z * z)
                rate = (x * vx + y * vy + z * vz) * nearness
                lines[RESIDUAL, i] -= per_m / nearness + per_mps * rate
                a, b = (per_m - per_mps * rate * nearness) * nearness, per_mps * nearness
                x, y, z = a * x + b * vx, a * y + b * vy, a * z + b * vz
                lines[EAST, i] -= x * east[0] + y * east[1] + z * east[2]
                lines[NORTH, i] -= x * north[0] + y * north[1] + z * north[2]


@step
def tangent_at(target: Target, east_m: float, north_m: float) -> Tangent:
    """At a position."""
    frame, lines, height_m = target.frame, np.empty((3, target.rows.size)), _height_m(east_m, north_m)
    east, north = on_axes(frame, 1.0, 0.0, -east_m / height_m), on_axes(frame, 0.0, 1.0, -north_m / height_m)
    trace_paths(target.paths, target.measured, shift_m(frame, east_m, north_m), east, north, lines)
    return Tangent(east_m, north_m, lines)


@step
def eliminate(matrix: np.ndarray, count: int, size: int) -> float:
    """Cholesky's factor of the first `count` lines, in place, and its log determinant.

    The other lines, up to `size`, are left with their Schur complement.
    """
    log_determinant, product = 0.0, 1.0
    for b in range(size):
        inverse, known = 1.0, min(b, count)
        matrix[b, b] -= _dot(matrix, b, matrix, b, known)
        if b < count:
            matrix[b, b] = math.sqrt(max(matrix[b, b], 1e-12))
            inverse, product = 1 / matrix[b, b], product * matrix[b, b]
        for a in range(b + 1, size):
            matrix[a, b] = (matrix[a, b] - _dot(matrix, a, matrix, b, known)) * inverse
        if b % 8 == 7 or b == size - 1:
            log_determinant, product = log_determinant + math.log(product), 1.0
    return log_determinant


@inline
def sigma_of(target: Target, choices: np.ndarray, option: int) -> float:
    """The size of a variable's coefficients, if it has this option."""
    size, per_jitter = target.options[option].size, target.options[option].size_per_jitter
    return math.sqrt(size**2 + (per_jitter * size_of(target, choices, JITTER)) ** 2) if per_jitter else size


@step
def factorise(target: Target, tangent: Tangent, choices: np.ndarray) -> Factor:
    """The tangent's lines go through the factorisation after the terms, which gives the `Quadratic`."""
    rows, jumps = target.rows.size, 0
    bands, log_scale = whitener(target, choices)
    for k in range(choices.size):
        log_scale += target.log_prior[target.edges[k] + choices[k]]
    for i in range(rows):
        jumps += fault_of(target, choices, i).kind != OUTLIER
    white, means, count = np.empty((target.owner.size + MOST_SHAPES * jumps + 3, rows)), np.zeros(rows), 0
    for a in range(target.owner.size):
        option = target.edges[target.owner[a]] + choices[target.owner[a]]
        sigma, mean = sigma_of(target, choices, option), target.options[option].mean
        for i in range(rows if mean else 0):
            means[i] += mean * target.effects[a, i]
        if sigma * target.reach[a] >= 1:
            whiten(bands, target.effects, a, sigma, white, count)
            count += 1
    for i in range(rows if jumps else 0):
        fault = fault_of(target, choices, i)
        if fault.kind != OUTLIER:
            shapes = jump_shapes(target.rows, i, fault.kind)
            for k in range(len(shapes)):
                whiten(bands, shapes, k, fault.size, white, count)
                count += 1
    lines = _less_means(tangent, means)
    for k in range(3):
        whiten(bands, lines, k, 1.0, white, count + k)
    lower = white[: count + 3] @ white[: count + 3].T
    for a in range(count):
        lower[a, a] += 1
    log_scale -= eliminate(lower, count, count + 3)
    e, n, r = count + EAST, count + NORTH, count + RESIDUAL
    quadratic = Quadratic(lower[e, e], lower[n, e], lower[n, n], lower[r, e], lower[r, n], lower[r, r])
    return Factor(count, bands, white, lower, means, log_scale, quadratic)


@inline
def _less_means(tangent: Tangent, means: np.ndarray) -> np.ndarray:
    lines = tangent.lines.copy()
    for i in range(means.size):
        lines[RESIDUAL, i] -= means[i]
    return lines


@inline
def to_reported_m(target: Target, tangent: Tangent) -> tuple[float, float]:
    """East and north."""
    frame = target.frame
    return frame[REPORTED_EAST_NORTH, EAST] - tangent.east_m, frame[
        REPORTED_EAST_NORTH, NORTH
    ] - tangent.north_m


@step
def locate(
    target: Target, tangent: Tangent, quadratic: Quadratic, sigma_m: float, stiffness: float
) -> tuple[Ellipse, float]:
    """The position along the tangent, for a lie of this size; and log p(r) less the factor's `log_scale`.

    `stiffness` is a precision about the tangent's own position, which keeps the ellipse within its reach.
    """
    q, (to_east_m, to_north_m) = quadratic, to_reported_m(target, tangent)
    east_m, north_m, ee, ne, nn, log_density = to_east_m, to_north_m, 1.0, 0.0, 1.0, 0.0
    if sigma_m > 0:
        pull = 1 / sigma_m**2
        ee = math.sqrt(max(q.ee, 0.0) + pull + stiffness)
        ne = q.ne / ee
        nn = math.sqrt(max(q.nn - ne**2, 0.0) + pull + stiffness)
        u = (q.re + pull * to_east_m) / ee
        north_m = (q.rn + pull * to_north_m - ne * u) / nn**2
        east_m = (u - ne * north_m) / ee
        apart = pull * ((east_m - to_east_m) ** 2 + (north_m - to_north_m) ** 2)
        log_density = math.log(pull / (ee * nn)) - (apart + stiffness * (east_m**2 + north_m**2)) / 2
    chi2 = (
        q.rr
        + east_m * (q.ee * east_m + 2 * q.ne * north_m - 2 * q.re)
        + north_m * (q.nn * north_m - 2 * q.rn)
    )
    return Ellipse(tangent.east_m + east_m, tangent.north_m + north_m, ee, ne, nn), log_density - max(
        chi2, 0.0
    ) / 2


@inline
def log_fisher(chord_m2: float, sigma_m: float) -> float:
    """The Fisher density per m² at a squared chord from its centre, for this sigma on each axis."""
    inside = -math.expm1(-2 * (EQUATORIAL_RADIUS_M / sigma_m) ** 2)
    return -chord_m2 / (2 * sigma_m**2) - math.log(2 * math.pi * sigma_m**2 * inside)


@step
def log_posterior(
    target: Target, factor: Factor, choices: np.ndarray, east_m: float, north_m: float
) -> float:
    """The joint density of the measurements, the choices and a liar's position, with exact geometry."""
    rows, frame, (x, y, z) = target.rows.size, target.frame, shift_m(target.frame, east_m, north_m)
    white, explained = np.empty((1, rows)), np.empty((1, factor.kept))
    whiten(
        factor.bands, _less_means(tangent_at(target, east_m, north_m), factor.means), RESIDUAL, 1.0, white, 0
    )
    chi2 = _dot(white, 0, white, 0, rows)
    for a in range(factor.kept):
        unexplained = _dot(factor.white, a, white, 0, rows) - _dot(factor.lower, a, explained, 0, a)
        explained[0, a] = unexplained / factor.lower[a, a]
        chi2 -= explained[0, a] ** 2
    chord_m2 = 0.0
    for axis, moved_m in enumerate((x, y, z)):
        chord_m2 += (frame[PLACE, axis] + moved_m - frame[REPORTED, axis]) ** 2
    return factor.log_scale - chi2 / 2 + log_fisher(chord_m2, size_of(target, choices, LIE_SIZE))


@step
def precision_of(factor: Factor) -> np.ndarray:
    """[row, row]: (N + T Tᵀ)⁻¹."""
    bands, rows = factor.bands, factor.means.size
    solved, unwhitened = factor.white[: factor.kept].copy(), np.zeros((factor.kept + 1, rows))
    for a in range(factor.kept):
        for b in range(a):
            weight = factor.lower[a, b]
            for i in range(rows):
                solved[a, i] -= weight * solved[b, i]
        inverse = 1 / factor.lower[a, a]
        for i in range(rows):
            solved[a, i] *= inverse
        for lag in range(len(bands)):
            for i in range(rows - lag):
                unwhitened[a, i] += bands[lag, i + lag] * solved[a, i + lag]
    precision = unwhitened.T @ unwhitened
    for i in range(rows):
        for j in range(rows):
            precision[i, j] = -precision[i, j]
    for i in range(rows):
        for a in range(min(len(bands), i + 1)):
            for b in range(min(len(bands), i + 1)):
                precision[i - a, i - b] += bands[a, i] * bands[b, i]
    return precision
