"""Paths from a vessel to a satellite, and what is measured along them.

    value = per_m × range + per_mps × range rate

A CFO has only the second part, and a time of arrival only the first.
"""

from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTHS, EQUATORIAL_RADIUS_M

# The rows of a place's `axes`, which are Earth-fixed unit vectors.
EAST, NORTH, UP = range(3)


class States(NamedTuple):
    """Earth-fixed, as [..., row, 3]."""

    position_m: np.ndarray
    velocity_mps: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "States":
        """Some of the rows."""
        return States(self.position_m[rows], self.velocity_mps[rows])

    def seen_from(self, other: "States") -> "States":
        """Relative to another."""
        return States(self.position_m - other.position_m, self.velocity_mps - other.velocity_mps)


class Observable(NamedTuple):
    """What each row measures of its path, which is the satellite's state as seen from the vessel."""

    per_m: np.ndarray
    per_mps: np.ndarray

    def values(self, path: States) -> np.ndarray:
        """[..., row]: what would be measured."""
        range_m = length(path.position_m)
        return self.per_m * range_m + self.per_mps * dot(*path) / range_m

    def gradients(self, path: States) -> States:
        """The derivatives of `values` by the satellite's state. Those by the vessel's are their negatives."""
        range_m = length(path.position_m)[:, None]
        towards = path.position_m / range_m
        turning = (path.velocity_mps - towards * dot(towards, path.velocity_mps)[:, None]) / range_m
        per_m, per_mps = self.per_m[:, None], self.per_mps[:, None]
        return States(per_m * towards + per_mps * turning, per_mps * towards)

    def table(self, path: States) -> np.ndarray:
        """[row, 8]: the path's position and velocity, and the two factors, as kernels take them."""
        return np.column_stack([*path, *self])


def dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of vectors along the last axis."""
    return left[..., 0] * right[..., 0] + left[..., 1] * right[..., 1] + left[..., 2] * right[..., 2]


def length(vectors: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def at_sea_level(point_m: np.ndarray, earth: str) -> np.ndarray:
    """On the way to the Earth's centre."""
    radii = length(point_m / [1, 1, np.sqrt(1 - EARTHS[earth])]) / EQUATORIAL_RADIUS_M
    return point_m / radii[..., None]


def axes_at(place_m: np.ndarray, earth: str) -> np.ndarray:
    """[..., east and north and up, 3]."""
    up = place_m / [1, 1, 1 - EARTHS[earth]]
    up /= length(up)[..., None]
    lon, axes = np.arctan2(up[..., 1], up[..., 0]), np.zeros((*up.shape[:-1], 3, 3))
    cos, sin = np.cos(lon), np.sin(lon)
    axes[..., EAST, 0], axes[..., EAST, 1], axes[..., UP, :] = -sin, cos, up
    axes[..., NORTH, 0], axes[..., NORTH, 1] = -up[..., 2] * cos, -up[..., 2] * sin
    axes[..., NORTH, 2] = np.hypot(up[..., 0], up[..., 1])
    return axes
