"""Find the places whose predictions resemble the measurements, wherever the vessel claims to be."""

import math
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import kernel, step
from detector.track.model.paths import EAST, NORTH, UP, Vector, residuals, shift_m

_PROBE_M = 10.0
_LONGEST_STEP_M, _SHORTEST_STEP_M = 500e3, 100.0
_LEAST_SIGMA = 0.05
# The columns of a step's regression, after EAST and NORTH.
_RESIDUAL, _OFFSET = 2, 3


class Spread(NamedTuple):
    """A centre and a sigma that outliers do not move."""

    middle: float
    sigma: float


@step
def _median(values: np.ndarray) -> float:
    """By Hoare's selection, which reorders `values`. It compiles much sooner than NumPy's."""
    low, high, middle = 0, values.size - 1, values.size // 2
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)
    return values[middle]


@kernel
def robust_spread(values: np.ndarray) -> Spread:
    """From the median, and the median distance to it."""
    work = values.copy()
    middle = _median(work)
    for i in range(work.size):
        work[i] = abs(work[i] - middle)
    return Spread(middle, max(1.4826 * _median(work), _LEAST_SIGMA))


@step
def _surface_under(x: float, y: float, z: float, e2: float) -> tuple[Vector, np.ndarray]:
    """The point of the sea's surface under (x, y, z), and its axes."""
    scale = EQUATORIAL_RADIUS_M / math.sqrt(x * x + y * y + z * z / (1 - e2))
    lat, lon = math.atan2(z / (1 - e2), math.hypot(x, y)), math.atan2(y, x)
    cos_lat, sin_lat, cos_lon, sin_lon = math.cos(lat), math.sin(lat), math.cos(lon), math.sin(lon)
    axes = np.empty((3, 3))
    axes[EAST, 0], axes[EAST, 1], axes[EAST, 2] = -sin_lon, cos_lon, 0.0
    axes[NORTH, 0], axes[NORTH, 1], axes[NORTH, 2] = -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat
    axes[UP, 0], axes[UP, 1], axes[UP, 2] = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    return (scale * x, scale * y, scale * z), axes


@step
def _robust_step(
    paths: np.ndarray, measured: np.ndarray, place: Vector, axes: np.ndarray
) -> tuple[float, float]:
    """East and north: a Gauss-Newton step with Cauchy weights, and with a constant offset left free."""
    (x, y, z), here = place, residuals(paths, measured, place)
    middle, sigma = robust_spread(here)
    columns = np.ones((4, here.size))
    for axis in (EAST, NORTH):
        probe = (x + _PROBE_M * axes[axis, 0], y + _PROBE_M * axes[axis, 1], z + _PROBE_M * axes[axis, 2])
        there = residuals(paths, measured, probe)
        for i in range(here.size):
            columns[axis, i], columns[_RESIDUAL, i] = (here[i] - there[i]) / _PROBE_M, here[i] - middle
    sums = np.zeros((4, 4))
    for i in range(here.size):
        weight = 1 / (9 * sigma**2 + columns[_RESIDUAL, i] ** 2)
        for a in range(4):
            for b in range(4):
                sums[a, b] += weight * columns[a, i] * columns[b, i]
    for a in (EAST, NORTH):
        for b in (EAST, NORTH, _RESIDUAL):
            sums[a, b] -= sums[a, _OFFSET] * sums[_OFFSET, b] / sums[_OFFSET, _OFFSET]
        sums[a, a] += 0.1 / _LONGEST_STEP_M**2
    ee, en, nn = sums[EAST, EAST], sums[EAST, NORTH], sums[NORTH, NORTH]
    east_m = (nn * sums[EAST, _RESIDUAL] - en * sums[NORTH, _RESIDUAL]) / (ee * nn - en**2)
    north_m = (ee * sums[NORTH, _RESIDUAL] - en * sums[EAST, _RESIDUAL]) / (ee * nn - en**2)
    shrink = min(_LONGEST_STEP_M / math.hypot(east_m, north_m), 1.0)
    return shrink * east_m, shrink * north_m


@kernel
def descend(paths: np.ndarray, measured: np.ndarray, places_m: np.ndarray, e2: float) -> np.ndarray:
    """Move each of `places_m` to the nearest best fit of a vessel at rest, and return the misfits.

    The `paths` start at the Earth's centre; `e2` is the eccentricity squared.
    """
    misfits = np.empty(places_m.shape[0])
    for k in range(misfits.size):
        place, axes = _surface_under(places_m[k, 0], places_m[k, 1], places_m[k, 2], e2)
        for _ in range(30):
            east_m, north_m = _robust_step(paths, measured, place, axes)
            if not math.hypot(east_m, north_m) > _SHORTEST_STEP_M:
                break
            (x, y, z), (dx, dy, dz) = place, shift_m(axes, east_m, north_m)
            place, axes = _surface_under(x + dx, y + dy, z + dz, e2)
        places_m[k, 0], places_m[k, 1], places_m[k, 2] = place
        misfits[k] = robust_spread(residuals(paths, measured, place)).sigma
    return misfits
