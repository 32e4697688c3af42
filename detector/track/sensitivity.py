"""The smallest lie that a pass would have revealed, whatever its direction.

The vessel is moved, without noise, until no choice of the reported track's conditions or jitter
explains the change in Doppler well enough to escape the verdict `spoofed`.
"""

import math

import numpy as np

from detector.jit import kernel, step
from detector.track.ellipse import log_sigma_area, weakest_axis
from detector.track.likelihood import (
    COMMON_SHARE,
    Factor,
    Linearised,
    Mode,
    Noise,
    factorise,
    log_fisher,
    project,
    residual_hz,
    shift_m,
)
from detector.verdict import PRIOR_P_SPOOF, SPOOFED_FROM

FARTHEST_M = 2000e3
_NEAREST_M = 100.0
_BEARINGS = 16
_NEEDED = math.log(SPOOFED_FROM / (1 - SPOOFED_FROM) * (1 - PRIOR_P_SPOOF) / PRIOR_P_SPOOF)
# Noise hides this many sigmas of a lie in one pass out of ten.
_BAD_LUCK = 1.28


@step
def _excuses(mode: Mode, line: Linearised, noise: Noise) -> list[Factor]:
    """The conditions as they were found, and then with each one changed."""
    factors = [factorise(mode, line, noise)]
    for k in range(COMMON_SHARE + 1, noise.conditions.size):
        for choice in range(noise.conditions[k] + 1, mode.values.shape[1]):
            if mode.log_odds[k, choice] > -np.inf:
                conditions = noise.conditions.copy()
                conditions[k] = choice
                factors.append(factorise(mode, line, Noise(noise.log_jitter, conditions, noise.classes)))
    return factors


@step
def _revealed(
    mode: Mode,
    factors: list[Factor],
    honest_hz: np.ndarray,
    lies: np.ndarray,
    bearing: float,
    distance_m: float,
) -> bool:
    shift = shift_m(mode.axes, distance_m * math.sin(bearing), distance_m * math.cos(bearing))
    change_hz = residual_hz(mode.sights, honest_hz, shift)
    freedom, truth = max(change_hz.size - 1, 1), 1e-300
    for factor in factors:
        chi2 = max(math.sqrt(max(project(factor, change_hz)[1], 0.0)) - _BAD_LUCK, 0.0) ** 2
        # Part of any misfit can be passed off as jitter.
        truth += math.exp(factor.log_scale - factors[0].log_scale - freedom * math.log1p(chi2 / freedom) / 2)
    density = 0.0
    for k in range(lies.shape[0]):
        density += lies[k, 0] * math.exp(log_fisher(distance_m**2, 1e3 * lies[k, 1]))
    return math.log(min(2 * math.pi * math.exp(log_sigma_area(factors[0])) * density, 1.0) / truth) > _NEEDED


@kernel
def smallest_lie_m(mode: Mode, line: Linearised, noise: Noise, lies: np.ndarray) -> float:
    """For the reported track's `mode`, with the `noise` that was found and the prior's `lie_km`."""
    factors = _excuses(mode, line, noise)
    honest_hz = mode.target_hz.copy()
    for i in range(honest_hz.size):
        honest_hz[i] -= line.columns[2, i]
    distance_m = _NEAREST_M
    for k in range(_BEARINGS):
        bearing = weakest_axis(factors[0])[0] + 2 * math.pi * k / _BEARINGS
        while distance_m < FARTHEST_M and not _revealed(mode, factors, honest_hz, lies, bearing, distance_m):
            distance_m *= 1.05
    return distance_m
