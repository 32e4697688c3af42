"""Find the places whose Doppler curves resemble the measured ones, wherever the vessel claims to be."""

import math

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import kernel, step
from detector.track.likelihood import residual_hz, shift_m

_PROBE_M = 10.0
_LONGEST_STEP_M, _SHORTEST_STEP_M = 500e3, 100.0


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
def spread_hz(values_hz: np.ndarray) -> tuple[float, float]:
    """A centre and a sigma that outliers do not move."""
    work = values_hz.copy()
    middle = _median(work)
    for i in range(work.size):
        work[i] = abs(work[i] - middle)
    return middle, max(1.4826 * _median(work), 0.05)


@step
def linearise(
    sights: np.ndarray, target_hz: np.ndarray, axes: np.ndarray, east_m: float, north_m: float
) -> np.ndarray:
    """[3, row]: the Doppler's slopes to the east and the north, and the residual, at a position."""
    here = residual_hz(sights, target_hz, shift_m(axes, east_m, north_m))
    east = residual_hz(sights, target_hz, shift_m(axes, east_m + _PROBE_M, north_m))
    north = residual_hz(sights, target_hz, shift_m(axes, east_m, north_m + _PROBE_M))
    columns = np.empty((3, here.size))
    for i in range(here.size):
        columns[0, i], columns[1, i] = (here[i] - east[i]) / _PROBE_M, (here[i] - north[i]) / _PROBE_M
        columns[2, i] = here[i]
    return columns


@step
def _land(x: float, y: float, z: float, e2: float) -> tuple[tuple[float, float, float], np.ndarray]:
    """The point of the sea's surface under (x, y, z), and its east, north and up."""
    scale = EQUATORIAL_RADIUS_M / math.sqrt(x * x + y * y + z * z / (1 - e2))
    lat, lon = math.atan2(z / (1 - e2), math.hypot(x, y)), math.atan2(y, x)
    axes = np.zeros((3, 3))
    axes[0, 0], axes[0, 1], axes[1, 2], axes[2, 2] = (
        -math.sin(lon),
        math.cos(lon),
        math.cos(lat),
        math.sin(lat),
    )
    axes[1, 0], axes[1, 1] = -axes[2, 2] * axes[0, 1], axes[2, 2] * axes[0, 0]
    axes[2, 0], axes[2, 1] = axes[1, 2] * axes[0, 1], -axes[1, 2] * axes[0, 0]
    return (scale * x, scale * y, scale * z), axes


@step
def _robust_step(
    sights: np.ndarray, target_hz: np.ndarray, place: tuple[float, float, float], axes: np.ndarray
) -> tuple[float, float]:
    """A Gauss-Newton step with Cauchy weights, and with a constant offset left free."""
    here = residual_hz(sights, target_hz, place)
    middle_hz, scatter_hz = spread_hz(here)
    columns = np.ones((4, here.size))
    for axis in range(2):
        x, y, z = place
        probe = (x + _PROBE_M * axes[axis, 0], y + _PROBE_M * axes[axis, 1], z + _PROBE_M * axes[axis, 2])
        there = residual_hz(sights, target_hz, probe)
        for i in range(here.size):
            columns[axis, i], columns[2, i] = (here[i] - there[i]) / _PROBE_M, here[i] - middle_hz
    sums = np.zeros((4, 4))
    for i in range(here.size):
        weight = 1 / (9 * scatter_hz**2 + columns[2, i] ** 2)
        for a in range(4):
            for b in range(4):
                sums[a, b] += weight * columns[a, i] * columns[b, i]
    for a in range(2):
        for b in range(3):
            sums[a, b] -= sums[a, 3] * sums[3, b] / sums[3, 3]
        sums[a, a] += 0.1 / _LONGEST_STEP_M**2
    determinant = sums[0, 0] * sums[1, 1] - sums[0, 1] ** 2
    east_m = (sums[1, 1] * sums[0, 2] - sums[0, 1] * sums[1, 2]) / determinant
    north_m = (sums[0, 0] * sums[1, 2] - sums[0, 1] * sums[0, 2]) / determinant
    shrink = min(_LONGEST_STEP_M / math.hypot(east_m, north_m), 1.0)
    return shrink * east_m, shrink * north_m


@kernel
def descend(sights: np.ndarray, target_hz: np.ndarray, places_m: np.ndarray, e2: float) -> np.ndarray:
    """Move each of `places_m` to the nearest best fit of a vessel at rest, and return the misfits in Hz.

    `sights` are as in a `Mode`, but from the Earth's centre; `e2` is the eccentricity squared.
    """
    misfits_hz = np.empty(places_m.shape[0])
    for k in range(misfits_hz.size):
        place, axes = _land(places_m[k, 0], places_m[k, 1], places_m[k, 2], e2)
        for _ in range(30):
            east_m, north_m = _robust_step(sights, target_hz, place, axes)
            if not math.hypot(east_m, north_m) > _SHORTEST_STEP_M:
                break
            x, y, z = shift_m(axes, east_m, north_m)
            place, axes = _land(place[0] + x, place[1] + y, place[2] + z, e2)
        places_m[k, 0], places_m[k, 1], places_m[k, 2] = place
        misfits_hz[k] = spread_hz(residual_hz(sights, target_hz, place))[1]
    return misfits_hz
