"""Climb to the top of a mode, by maximising over each kind of unknown in turn."""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import inline, kernel, step
from detector.track.inference.ellipse import log_area, major_axis
from detector.track.inference.likelihood import (
    Tangent,
    factorise,
    log_position_prior,
    project,
    remove_terms,
    residuals_at,
)
from detector.track.inference.noise import reclassify
from detector.track.inference.target import LIE_SIZE, Hyperparameters, Target
from detector.track.model.paths import EAST, NORTH

# A mode's linear terms are those of its own place, so its top is not sought farther off.
REACH_M = 60e3
_PROBE_M = 10.0
# The climb ends when a round gains less than this in log density.
_ROUNDS, _LEVEL = 8, 0.2
_JITTER_GRID, _JITTER_STRIDE = 9, 0.4


class Summit(NamedTuple):
    """The top of a mode, and the distribution of each hyperparameter there with the others held."""

    tangent: Tangent
    hyper: Hyperparameters
    log_jitter_sigma: np.ndarray  # [block]
    component_odds: np.ndarray  # [mixture, component]
    component_jitters: np.ndarray  # [mixture, component]: the log jitter that goes best with each
    class_odds: np.ndarray  # [row, class]
    log_density: float  # with the position integrated out


@step
def _tangent_at(target: Target, east_m: float, north_m: float) -> Tangent:
    here = residuals_at(target, east_m, north_m)
    east, north = (
        residuals_at(target, east_m + _PROBE_M, north_m),
        residuals_at(target, east_m, north_m + _PROBE_M),
    )
    slopes = np.empty((2, here.size))
    for i in range(here.size):
        slopes[EAST, i], slopes[NORTH, i] = (here[i] - east[i]) / _PROBE_M, (here[i] - north[i]) / _PROBE_M
    return Tangent(east_m, north_m, slopes, here, 0.0)


@step
def _laplace(target: Target, tangent: Tangent, hyper: Hyperparameters) -> float:
    """The log density of `hyper`, with the position integrated out along the tangent."""
    factor, left = factorise(target, tangent, hyper), tangent.residuals.copy()
    density = factor.log_scale
    if target.region.movable:
        best = factor.ellipse
        for i in range(left.size):
            left[i] -= (best.east_m - tangent.east_m) * tangent.slopes[EAST, i]
            left[i] -= (best.north_m - tangent.north_m) * tangent.slopes[NORTH, i]
        density += log_position_prior(target.region, factor.lie_sigma_m, best.east_m, best.north_m)
        density += log_area(best)
    density -= project(factor, left).chi2 / 2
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


@inline
def copy_of(hyper: Hyperparameters) -> Hyperparameters:
    """One that can be changed."""
    return Hyperparameters(hyper.log_jitter.copy(), hyper.components.copy(), hyper.classes.copy())


@step
def _stride_jitter(
    target: Target, tangent: Tangent, hyper: Hyperparameters, block: int, stride: float
) -> float:
    """Move a block's log jitter by strides for as long as the density rises, and return the density."""
    best, at = -np.inf, hyper.log_jitter[block]
    for _ in range(13 if stride else 1):
        density = _laplace(target, tangent, hyper)
        if density <= best:
            break
        best, at = density, hyper.log_jitter[block]
        hyper.log_jitter[block] += stride
    hyper.log_jitter[block] = at
    return best


@step
def _fit_components(
    target: Target, tangent: Tangent, hyper: Hyperparameters, odds: np.ndarray, log_jitters: np.ndarray
) -> None:
    """Each is tried with its own jitter, since a misfit that passes for jitter hides its cause."""
    for k, mixture in enumerate(target.priors.mixtures):
        held, held_jitter = hyper.components[k], hyper.log_jitter[mixture.block]
        if mixture.component_count == 1:
            odds[k, 0] = 1.0
            continue
        for component in range(mixture.component_count):
            hyper.components[k], hyper.log_jitter[mixture.block] = component, held_jitter
            # Wider terms leave less to the jitter, and a greater common share lets it be more.
            tried, before = target.priors.components[k, component], target.priors.components[k, held]
            wider = tried.size + tried.size_per_jitter > before.size + before.size_per_jitter
            stride = -_JITTER_STRIDE if component == held or wider == mixture.sets_terms else _JITTER_STRIDE
            odds[k, component] = _stride_jitter(
                target, tangent, hyper, mixture.block, stride * (k != LIE_SIZE)
            )
            log_jitters[k, component] = hyper.log_jitter[mixture.block]
        hyper.components[k] = _normalise(odds[k, : mixture.component_count])
        hyper.log_jitter[mixture.block] = log_jitters[k, hyper.components[k]]


@step
def _fit_position(target: Target, tangent: Tangent, hyper: Hyperparameters) -> Tangent:
    """A Gauss-Newton step, shortened until it is an improvement."""
    factor = factorise(target, tangent, hyper)
    height = log_position_prior(target.region, factor.lie_sigma_m, tangent.east_m, tangent.north_m)
    height -= project(factor, tangent.residuals).chi2 / 2
    shrink = min(REACH_M / math.hypot(factor.ellipse.east_m, factor.ellipse.north_m), 1.0)
    east_m, north_m = shrink * factor.ellipse.east_m, shrink * factor.ellipse.north_m
    for _ in range(6):
        chi2 = project(factor, residuals_at(target, east_m, north_m)).chi2
        if log_position_prior(target.region, factor.lie_sigma_m, east_m, north_m) - chi2 / 2 >= height:
            return _tangent_at(target, east_m, north_m)
        east_m, north_m = (east_m + tangent.east_m) / 2, (north_m + tangent.north_m) / 2
    return tangent


@step
def _fit_classes(target: Target, tangent: Tangent, hyper: Hyperparameters) -> np.ndarray:
    factor, left = factorise(target, tangent, hyper), tangent.residuals.copy()
    remove_terms(target.rows.effects, factor.lower, project(factor, left).explained, left)
    return reclassify(target.rows, target.priors, hyper, left, np.full(left.size, 0.5))


@step
def _try_sharing(target: Target, tangent: Tangent, hyper: Hyperparameters, block: int) -> Hyperparameters:
    """An outlier may only stand out once satellites are compared, and until then it argues against that."""
    best, best_density = hyper, _laplace(target, tangent, hyper)
    share = target.rows.blocks[block].share_mixture
    for component in range(hyper.components[share] + 1, target.priors.mixtures[share].component_count):
        trial = copy_of(hyper)
        trial.components[share] = component
        _fit_classes(target, tangent, trial)
        density = _stride_jitter(target, tangent, trial, block, _JITTER_STRIDE)
        if density > best_density:
            best, best_density = trial, density
    return best


@step
def _fit_jitter(target: Target, tangent: Tangent, hyper: Hyperparameters, block: int, sigma: float) -> float:
    """Set a log jitter to its mean and return its sigma, on a grid that follows them from round to round."""
    grid, weights, middle = np.empty(_JITTER_GRID), np.empty(_JITTER_GRID), hyper.log_jitter[block]
    for k in range(_JITTER_GRID):
        grid[k] = hyper.log_jitter[block] = middle + 0.8 * sigma * (k - _JITTER_GRID // 2)
        weights[k] = _laplace(target, tangent, hyper)
    at_edge = _normalise(weights) % (_JITTER_GRID - 1) == 0
    mean = square = 0.0
    for k in range(_JITTER_GRID):
        mean, square = mean + weights[k] * grid[k], square + weights[k] * grid[k] ** 2
    hyper.log_jitter[block] = mean
    least = 2 * sigma if at_edge else sigma / 3
    return min(math.sqrt(max(square - mean**2, least**2)), 1.5)


@step
def _stiffness(target: Target, tangent: Tangent, hyper: Hyperparameters) -> float:
    """Under the ground track, or on a short arc, the valley ends long before the tangent says."""
    widest, sizes = copy_of(hyper), target.priors.components[LIE_SIZE]
    for component in range(sizes.size):
        if sizes[component].size > sizes[widest.components[LIE_SIZE]].size:
            widest.components[LIE_SIZE] = component
    factor = factorise(target, tangent, widest)
    bearing, sigma_m = major_axis(factor.ellipse)
    least, reach_m = project(factor, tangent.residuals).chi2, sigma_m
    while reach_m > 1e3:
        for way_m in (-reach_m, reach_m):
            east_m, north_m = (
                tangent.east_m + way_m * math.sin(bearing),
                tangent.north_m + way_m * math.cos(bearing),
            )
            if project(factor, residuals_at(target, east_m, north_m)).chi2 < least + 2:
                return 0.5 / reach_m**2 - 0.5 / sigma_m**2
        reach_m /= 1.5
    return 0.0


@kernel
def climb(target: Target, start: Hyperparameters, floor: float) -> Summit:
    """From the target's own place, and these hyperparameters. It gives up if too slow to reach `floor`."""
    hyper, tangent = copy_of(start), _tangent_at(target, np.float64(0), np.float64(0))
    component_odds = np.zeros(target.priors.components.shape)
    component_jitters = np.zeros(target.priors.components.shape)
    sigmas, height = np.full(hyper.log_jitter.size, 0.5), -np.inf
    for round_ in range(_ROUNDS):
        _fit_components(target, tangent, hyper, component_odds, component_jitters)
        if target.region.movable:
            tangent = _fit_position(target, tangent, hyper)
        for block in range(sigmas.size):
            hyper = _try_sharing(target, tangent, hyper, block)
            sigmas[block] = _fit_jitter(target, tangent, hyper, block, sigmas[block])
        class_odds = _fit_classes(target, tangent, hyper)
        before, height = height, _laplace(target, tangent, hyper)
        if abs(height - before) < _LEVEL or height + (_ROUNDS - round_) * (height - before) < floor:
            break
    if target.region.movable:
        stiffness = _stiffness(target, tangent, hyper)
        tangent = Tangent(tangent.east_m, tangent.north_m, tangent.slopes, tangent.residuals, stiffness)
    return Summit(
        tangent,
        hyper,
        sigmas,
        component_odds,
        component_jitters,
        class_odds,
        _laplace(target, tangent, hyper),
    )
