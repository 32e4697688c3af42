"""Climb to a mode's peak, and fit a distribution there from which whole states can be proposed."""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import kernel, step
from detector.track.ellipse import log_sigma_area, position_at, sigmas_of, weakest_axis
from detector.track.likelihood import (
    COMMON_SHARE,
    LIE,
    Linearised,
    Mode,
    Noise,
    factorise,
    log_position_prior,
    project,
    remove_terms,
    residual_hz,
    shift_m,
)
from detector.track.locate import linearise, spread_hz
from detector.track.outliers import reclassify

# A mode's linear terms are those of its own place, so its peak is not sought farther off.
REACH_M = 60e3
# The climb ends when a round gains less than this in log density.
_ROUNDS, _LEVEL = 8, 0.2
_JITTER_GRID = 9
# The share of proposals in which a choice is made blindly, so that none is ever out of reach.
_BLIND = 0.02


class Proposal(NamedTuple):
    """A mode's peak, and the distribution of each choice there with the others held."""

    line: Linearised
    peak: Noise
    log_jitter_sigma: float
    conditions: np.ndarray  # [condition, choice]: probabilities
    classes: np.ndarray  # [row, class]
    log_classes: np.ndarray
    log_evidence: float  # by Laplace's method, which only ranks modes


@step
def _laplace(mode: Mode, line: Linearised, noise: Noise) -> float:
    """The density of `noise`, with the position integrated out along the straight line."""
    factor = factorise(mode, line, noise)
    east_m, north_m = position_at(line, factor, 0.0, 0.0) if mode.movable else (0.0, 0.0)
    left_hz = line.columns[2].copy()
    for i in range(left_hz.size):
        left_hz[i] -= (east_m - line.peak_m[0]) * line.columns[0, i] + (
            north_m - line.peak_m[1]
        ) * line.columns[1, i]
    density = factor.log_scale - project(factor, left_hz)[1] / 2
    if mode.movable:
        density += log_position_prior(mode, factor.lie_m, east_m, north_m)
        density += log_sigma_area(factor) + math.log(2 * math.pi)
    return density if math.isfinite(density) else -1e300


@step
def _normalise(logs: np.ndarray) -> int:
    """Turn logarithms into probabilities, and return the place of the greatest."""
    best, total = 0, 0.0
    for k in range(logs.size):
        best = k if logs[k] > logs[best] else best
    top = logs[best]
    for k in range(logs.size):
        logs[k] = math.exp(logs[k] - top)
        total += logs[k]
    for k in range(logs.size):
        logs[k] /= total
    return best


@step
def _fit_jitter(mode: Mode, line: Linearised, noise: Noise, sigma: float) -> tuple[Noise, float]:
    """The mean and sigma of the log jitter, on a grid that follows them from round to round."""
    grid, weights = np.empty(_JITTER_GRID), np.empty(_JITTER_GRID)
    for k in range(_JITTER_GRID):
        grid[k] = noise.log_jitter + 0.8 * sigma * (k - _JITTER_GRID // 2)
        weights[k] = _laplace(mode, line, Noise(grid[k], noise.conditions, noise.classes))
    at_edge = _normalise(weights) % (_JITTER_GRID - 1) == 0
    mean = square = 0.0
    for k in range(_JITTER_GRID):
        mean, square = mean + weights[k] * grid[k], square + weights[k] * grid[k] ** 2
    least = 2 * sigma if at_edge else sigma / 3
    return Noise(mean, noise.conditions, noise.classes), min(math.sqrt(max(square - mean**2, least**2)), 1.5)


@step
def _over_jitter(mode: Mode, line: Linearised, noise: Noise, stride: float) -> tuple[float, float]:
    """The highest density that strides of the log jitter reach, and where."""
    best, at = _laplace(mode, line, noise), noise.log_jitter
    for _ in range(12):
        density = _laplace(mode, line, Noise(at + stride, noise.conditions, noise.classes))
        if density <= best:
            break
        best, at = density, at + stride
    return best, at


@step
def _fit_conditions(mode: Mode, line: Linearised, noise: Noise, table: np.ndarray) -> Noise:
    """Each choice is tried with its own jitter, since a misfit that passes for jitter hides its cause."""
    jitters = np.empty(table.shape[1])
    for k in range(table.shape[0]):
        choices, held = 0, noise.conditions[k]
        for choice in range(table.shape[1]):
            choices += mode.log_odds[k, choice] > -np.inf
        for choice in range(choices):
            noise.conditions[k] = choice
            stride = 0.4 if k == COMMON_SHARE and choice > held else -0.4
            if choices == 1 or k == LIE:
                density = _laplace(mode, line, noise) if choices > 1 else 0.0
                table[k, choice], jitters[choice] = density, noise.log_jitter
            else:
                table[k, choice], jitters[choice] = _over_jitter(mode, line, noise, stride)
        noise.conditions[k] = _normalise(table[k, :choices])
        noise = Noise(jitters[noise.conditions[k]], noise.conditions, noise.classes)
        for choice in range(choices):
            table[k, choice] = (1 - _BLIND) * table[k, choice] + _BLIND / choices
    return noise


@step
def _fit_classes(mode: Mode, line: Linearised, noise: Noise) -> np.ndarray:
    factor = factorise(mode, line, noise)
    left_hz = line.columns[2].copy()
    remove_terms(mode, factor, project(factor, left_hz)[0], left_hz)
    return reclassify(mode, noise, left_hz, np.full(left_hz.size, 0.5))


@step
def _try_sharing(mode: Mode, line: Linearised, noise: Noise) -> Noise:
    """An outlier may only stand out once satellites are compared, and until then it argues against that."""
    best, best_density = noise, _laplace(mode, line, noise)
    for choice in range(noise.conditions[COMMON_SHARE] + 1, mode.values.shape[1]):
        if mode.log_odds[COMMON_SHARE, choice] > -np.inf:
            trial = Noise(noise.log_jitter, noise.conditions.copy(), noise.classes.copy())
            trial.conditions[COMMON_SHARE] = choice
            _fit_classes(mode, line, trial)
            density, log_jitter = _over_jitter(mode, line, trial, 0.4)
            if density > best_density:
                best, best_density = Noise(log_jitter, trial.conditions, trial.classes), density
    return best


@step
def _climb(mode: Mode, line: Linearised, noise: Noise) -> Linearised:
    """A Gauss-Newton step, shortened until it is an improvement."""
    factor = factorise(mode, line, noise)
    east_m, north_m = position_at(line, factor, 0.0, 0.0)
    height = log_position_prior(mode, factor.lie_m, line.peak_m[0], line.peak_m[1])
    height -= project(factor, line.columns[2])[1] / 2
    shrink = min(REACH_M / math.hypot(east_m, north_m), 1.0)
    east_m, north_m = shrink * east_m, shrink * north_m
    for _ in range(6):
        left_hz = residual_hz(mode.sights, mode.target_hz, shift_m(mode.axes, east_m, north_m))
        if (
            log_position_prior(mode, factor.lie_m, east_m, north_m) - project(factor, left_hz)[1] / 2
            >= height
        ):
            columns = linearise(mode.sights, mode.target_hz, mode.axes, east_m, north_m)
            return Linearised(np.array([east_m, north_m]), columns, line.stiffness)
        east_m, north_m = (east_m + line.peak_m[0]) / 2, (north_m + line.peak_m[1]) / 2
    return line


@step
def _stiffen(mode: Mode, line: Linearised, noise: Noise) -> Linearised:
    """Under the ground track, or on a short arc, the valley ends long before the straight line says."""
    conditions = noise.conditions.copy()
    conditions[LIE] = np.argmax(mode.values[LIE])
    factor = factorise(mode, line, Noise(noise.log_jitter, conditions, noise.classes))
    bearing, sigma_m = weakest_axis(factor)
    least = project(factor, line.columns[2])[1]
    reach_m = sigma_m
    while reach_m > 1e3:
        for side in (-reach_m, reach_m):
            shift = shift_m(
                mode.axes,
                line.peak_m[0] + side * math.sin(bearing),
                line.peak_m[1] + side * math.cos(bearing),
            )
            if project(factor, residual_hz(mode.sights, mode.target_hz, shift))[1] < least + 2:
                return Linearised(line.peak_m, line.columns, 0.5 / reach_m**2 - 0.5 / sigma_m**2)
        reach_m /= 1.5
    return line


@kernel
def first_guess(mode: Mode) -> Noise:
    """The usual conditions, with the whole misfit taken for jitter and its wildest rows for blunders."""
    left_hz = residual_hz(mode.sights, mode.target_hz, (0.0, 0.0, 0.0))
    middle_hz, scatter_hz = spread_hz(left_hz)
    classes = np.zeros(left_hz.size, np.int64)
    for i in range(left_hz.size):
        if abs(left_hz[i] - middle_hz) > 8 * scatter_hz:
            classes[i] = mode.classes.shape[0] - 1
    return Noise(math.log(scatter_hz), np.zeros(mode.values.shape[0], np.int64), classes)


@kernel
def fit_proposal(mode: Mode, noise: Noise) -> Proposal:
    """Maximise over the conditions, the position, the jitter and the classes in turn, changing `noise`."""
    rows = mode.target_hz.size
    line = Linearised(np.zeros(2), linearise(mode.sights, mode.target_hz, mode.axes, 0.0, 0.0), 0.0)
    conditions = np.zeros_like(mode.values)
    sigma, height = 0.5, -np.inf
    for _ in range(_ROUNDS):
        noise = _fit_conditions(mode, line, noise, conditions)
        if mode.movable:
            line = _climb(mode, line, noise)
        noise, sigma = _fit_jitter(mode, line, _try_sharing(mode, line, noise), sigma)
        classes = _fit_classes(mode, line, noise)
        before, height = height, _laplace(mode, line, noise)
        if abs(height - before) < _LEVEL:
            break
    if mode.movable:
        line = _stiffen(mode, line, noise)

    log_evidence = _laplace(mode, line, noise) + math.log(2.5 * sigma)
    for k in range(conditions.shape[0]):
        log_evidence -= math.log(conditions[k, noise.conditions[k]])
    log_classes = np.empty_like(classes)
    for i in range(rows):
        for kind in range(classes.shape[1]):
            classes[i, kind] += _BLIND * (1 / classes.shape[1] - classes[i, kind]) / rows
            log_classes[i, kind] = math.log(classes[i, kind])
        log_evidence -= log_classes[i, noise.classes[i]]
    return Proposal(line, noise, sigma, conditions, classes, log_classes, log_evidence)


@kernel
def fit_at_peak(mode: Mode, proposal: Proposal) -> tuple[np.ndarray, np.ndarray]:
    """The linear terms' best coefficients at the peak, and the residual that they leave."""
    factor = factorise(mode, proposal.line, proposal.peak)
    left_hz = proposal.line.columns[2].copy()
    coefficients = project(factor, left_hz)[0]
    remove_terms(mode, factor, coefficients, left_hz)
    return coefficients, left_hz


@kernel
def sigmas_apart(mode: Mode, proposal: Proposal, east_m: float, north_m: float) -> float:
    """How far a position is from the peak."""
    u, v = sigmas_of(proposal.line, factorise(mode, proposal.line, proposal.peak), east_m, north_m)
    return math.hypot(u, v)
