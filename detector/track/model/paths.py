"""Paths from the vessel to a satellite, and what is measured along them.

    value = per_m × range + per_mps × range rate

A CFO has only the second part, and a time of arrival only the first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import inline, kernel

# The satellite's Earth-fixed position and velocity, less the vessel's; and the two factors above.
PATH = np.dtype([(name, float) for name in ("x", "y", "z", "vx", "vy", "vz", "per_m", "per_mps")])

# The rows of a place's `axes`, which are Earth-fixed unit vectors.
EAST, NORTH, UP = range(3)

Vector = tuple[float, float, float]


class States(NamedTuple):
    """Earth-fixed, as [..., row, 3]."""

    position_m: np.ndarray
    velocity_mps: np.ndarray


class Slopes(NamedTuple):
    """[east and north, row]: how a path's value follows the vessel's position and velocity."""

    per_m: np.ndarray
    per_mps: np.ndarray


class Observable(NamedTuple):
    """What each row measures of its path."""

    per_m: ArrayLike = 0.0
    per_mps: ArrayLike = 0.0

    def paths(self, vessel: States, satellite: States) -> np.ndarray:
        """[..., row] of `PATH`."""
        sight_m = satellite.position_m - vessel.position_m
        paths = np.empty(sight_m.shape[:-1], PATH)
        paths["x"], paths["y"], paths["z"] = _components(sight_m)
        paths["vx"], paths["vy"], paths["vz"] = _components(satellite.velocity_mps - vessel.velocity_mps)
        paths["per_m"], paths["per_mps"] = self
        return paths

    def values(self, vessel: States, satellite: States) -> np.ndarray:
        """[..., row]: what would be measured."""
        paths = self.paths(vessel, satellite)
        return -residuals(paths.reshape(1, -1), np.zeros(paths.size), (0.0, 0.0, 0.0)).reshape(paths.shape)

    def slopes(self, vessel: States, satellite: States, axes: np.ndarray) -> Slopes:
        """The derivatives of `values` along `axes`."""
        sight_m, velocity_mps = (theirs - own for theirs, own in zip(satellite, vessel, strict=True))
        range_m = np.sqrt(np.vecdot(sight_m, sight_m))[:, None]
        towards = sight_m / range_m
        turning = (velocity_mps - towards * np.vecdot(towards, velocity_mps)[:, None]) / range_m
        closing, swinging = -axes[:UP] @ towards.T, -axes[:UP] @ turning.T
        return Slopes(closing * self.per_m + swinging * self.per_mps, closing * self.per_mps)


def _components(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return vectors[..., 0], vectors[..., 1], vectors[..., 2]


@inline
def shift_m(axes: np.ndarray, east_m: float, north_m: float) -> Vector:
    """A step along the sea's surface, from the place that has these axes."""
    drop_m = (east_m * east_m + north_m * north_m) / (2 * EQUATORIAL_RADIUS_M)
    return (
        east_m * axes[EAST, 0] + north_m * axes[NORTH, 0] - drop_m * axes[UP, 0],
        east_m * axes[EAST, 1] + north_m * axes[NORTH, 1] - drop_m * axes[UP, 1],
        east_m * axes[EAST, 2] + north_m * axes[NORTH, 2] - drop_m * axes[UP, 2],
    )


@kernel
def residuals(paths: np.ndarray, measured: np.ndarray, shift: Vector) -> np.ndarray:
    """[row]: measured less predicted, when the vessel's whole track is moved by `shift`."""
    dx, dy, dz = shift
    left = measured.copy()
    for k in range(paths.shape[0]):
        for i in range(left.size):
            path = paths[k, i]
            x, y, z = path.x - dx, path.y - dy, path.z - dz
            range_m2, opening = x * x + y * y + z * z, x * path.vx + y * path.vy + z * path.vz
            left[i] -= (path.per_m * range_m2 + path.per_mps * opening) / math.sqrt(range_m2)
    return left
