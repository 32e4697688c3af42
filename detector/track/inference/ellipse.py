"""A Gaussian over the position: what the hyperparameters imply where the prediction is taken as straight."""

import math
from typing import NamedTuple

from detector.jit import inline, kernel


class Ellipse(NamedTuple):
    """The mean, and the Cholesky factor [[ee, 0], [ne, nn]] of the precision, per metre."""

    east_m: float
    north_m: float
    ee: float
    ne: float
    nn: float


@inline
def position_at(ellipse: Ellipse, u: float, v: float) -> tuple[float, float]:
    """The position, east and north, that lies (`u`, `v`) sigmas from the mean."""
    north_m = v / ellipse.nn
    return ellipse.east_m + (u - ellipse.ne * north_m) / ellipse.ee, ellipse.north_m + north_m


@kernel
def sigmas_of(ellipse: Ellipse, east_m: float, north_m: float) -> tuple[float, float]:
    """The inverse of `position_at`."""
    east_m, north_m = east_m - ellipse.east_m, north_m - ellipse.north_m
    return ellipse.ee * east_m + ellipse.ne * north_m, ellipse.nn * north_m


@inline
def log_area(ellipse: Ellipse) -> float:
    """Of 2π σ₁ σ₂ in m²: the Gaussian's integral over its height."""
    return math.log(2 * math.pi / (ellipse.ee * ellipse.nn))


@inline
def major_axis(ellipse: Ellipse) -> tuple[float, float]:
    """The bearing in radians along which the position is least sure, and its sigma in metres."""
    east, both, north = ellipse.ee**2, ellipse.ee * ellipse.ne, ellipse.ne**2 + ellipse.nn**2
    largest = (east + north) / 2 + math.hypot((east - north) / 2, both)
    return -math.atan2(2 * both, east - north) / 2, math.sqrt(largest) / (ellipse.ee * ellipse.nn)
