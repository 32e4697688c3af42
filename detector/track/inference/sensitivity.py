"""The smallest lie that a pass would have revealed, whatever its direction.

The vessel is moved, without noise, until no wider component of the reported track's priors, and no
greater jitter, explains the change well enough to escape the verdict `spoofed`.
"""

import math

import numpy as np

from detector.jit import kernel, step
from detector.track.inference.climb import copy_of
from detector.track.inference.ellipse import log_area, major_axis
from detector.track.inference.likelihood import Factor, Tangent, factorise, log_fisher, project, residuals_at
from detector.track.inference.target import Hyperparameters, Target
from detector.verdict import LOG_FACTOR_TO_ACCUSE

FARTHEST_M = 2000e3
_NEAREST_M = 100.0
_BEARINGS = 16
# Noise hides this many sigmas of a lie in one pass out of ten.
_BAD_LUCK = 1.28
# With no more rows than this in a block, one outlier or a far greater jitter may explain a lie.
_FEW_ROWS, _JITTER_STEPS = 4, 7


@step
def _honest_odds(
    found: Factor, factors: list[Factor], change: np.ndarray, freedom: int, most: float
) -> float:
    """How likely an honest vessel is to show this change, against showing none."""
    odds = 1e-300
    for factor in factors:
        chi2 = max(math.sqrt(max(project(factor, change).chi2, 0.0)) - _BAD_LUCK, 0.0) ** 2
        # Part of any misfit can be passed off as jitter, with up to `most` times the variance.
        greater = min(1 + chi2 / freedom, most)
        log_odds = (freedom * (1 - math.log(greater)) - (freedom + chi2) / greater) / 2
        odds += math.exp(factor.log_scale - found.log_scale + log_odds)
    return odds


@step
def _add_noisier(target: Target, hyper: Hyperparameters, block: int, found: list[Hyperparameters]) -> None:
    """These with far more jitter in a block, and with each of its rows as an outlier."""
    span = target.rows.blocks[block]
    for stride in range(1, _JITTER_STEPS + 1):
        found.append(copy_of(hyper))
        found[-1].log_jitter[block] += stride
    for row in range(span.first_row, span.end_row):
        for kind in range(hyper.classes[row] + 1, span.class_count):
            found.append(copy_of(hyper))
            found[-1].classes[row] = kind


@step
def _lying_odds(found: Factor, lies_km: np.ndarray, distance_m: float) -> float:
    """The same for a liar: the share of the lies' prior that falls within the position's ellipse."""
    density = 0.0
    for probability, sigma_km in lies_km:
        density += probability * math.exp(log_fisher(distance_m**2, 1e3 * sigma_km))
    return min(math.exp(log_area(found.ellipse)) * density, 1.0)


@kernel
def smallest_lie_m(target: Target, tangent: Tangent, hyper: Hyperparameters, lies_km: np.ndarray) -> float:
    """For the reported track's `target`, with the hyperparameters found, and the prior's `lie_km`."""
    found = factorise(target, tangent, hyper)
    rows, blocks = target.rows.measured.size, target.rows.blocks.size
    few, alternatives = rows <= _FEW_ROWS * blocks, [hyper]
    for block in range(blocks * few):
        for k in range(len(alternatives)):
            _add_noisier(target, alternatives[k], block, alternatives)
    factors = [found]
    for k in range(1, len(alternatives)):
        factors.append(factorise(target, tangent, alternatives[k]))
    freedom, most = max(rows - blocks, 1), math.exp(2) if few else np.inf
    for k, mixture in enumerate(target.priors.mixtures):
        for component in range(hyper.components[k] + 1, mixture.component_count * mixture.sets_terms):
            wider = copy_of(hyper)
            wider.components[k] = component
            factors.append(factorise(target, tangent, wider))
    # An honest vessel's residuals are those of its terms' means, such as half a slot.
    origin = tangent.residuals.copy()
    for a, k in enumerate(target.priors.mixture_of):
        for i in range(rows):
            origin[i] -= target.priors.components[k, hyper.components[k]].mean * target.rows.effects[a, i]
    (weakest, _), distance_m = major_axis(found.ellipse), _NEAREST_M
    for k in range(_BEARINGS):
        bearing = weakest + 2 * math.pi * k / _BEARINGS
        while distance_m < FARTHEST_M:
            change = residuals_at(target, distance_m * math.sin(bearing), distance_m * math.cos(bearing))
            for i in range(change.size):
                change[i] -= origin[i]
            honest = _honest_odds(found, factors, change, freedom, most)
            if math.log(_lying_odds(found, lies_km, distance_m) / honest) > LOG_FACTOR_TO_ACCUSE:
                break
            distance_m *= 1.05
    return distance_m
