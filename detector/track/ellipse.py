"""The Gaussian that a `Factor` gives the position, along the straight line through a mode's peak."""

import math

from detector.jit import inline
from detector.track.likelihood import Factor, Linearised


@inline
def position_at(line: Linearised, factor: Factor, u: float, v: float) -> tuple[float, float]:
    """The position that lies (`u`, `v`) sigmas from the best one for this noise."""
    k, lower = factor.lower.shape[0] - 3, factor.lower
    north_m = (lower[k + 2, k + 1] + v) / lower[k + 1, k + 1]
    east_m = (lower[k + 2, k] + u - lower[k + 1, k] * north_m) / lower[k, k]
    return line.peak_m[0] + east_m, line.peak_m[1] + north_m


@inline
def sigmas_of(line: Linearised, factor: Factor, east_m: float, north_m: float) -> tuple[float, float]:
    """The inverse of `position_at`."""
    k, lower = factor.lower.shape[0] - 3, factor.lower
    east_m, north_m = east_m - line.peak_m[0], north_m - line.peak_m[1]
    u = lower[k, k] * east_m + lower[k + 1, k] * north_m - lower[k + 2, k]
    return u, lower[k + 1, k + 1] * north_m - lower[k + 2, k + 1]


@inline
def log_sigma_area(factor: Factor) -> float:
    """The area in m² of a cell of one sigma by one sigma."""
    k = factor.lower.shape[0] - 3
    return -math.log(factor.lower[k, k] * factor.lower[k + 1, k + 1])


@inline
def weakest_axis(factor: Factor) -> tuple[float, float]:
    """The bearing in radians along which the position is least sure, and its sigma in metres."""
    k, lower = factor.lower.shape[0] - 3, factor.lower
    ee, en, nn = (
        lower[k, k] ** 2,
        lower[k, k] * lower[k + 1, k],
        lower[k + 1, k] ** 2 + lower[k + 1, k + 1] ** 2,
    )
    largest = (ee + nn) / 2 + math.hypot((ee - nn) / 2, en)
    return -math.atan2(2 * en, ee - nn) / 2, math.sqrt(largest) * math.exp(log_sigma_area(factor))
