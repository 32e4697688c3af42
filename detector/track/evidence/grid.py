"""A grid over the satellites' footprint, which is made finer where a vessel would fit the rows.

It finds the modes of a long pass. A pass of few messages has curved ridges instead, which its cells follow.
"""

from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.jit import kernel
from detector.track.evidence.laplace import precision
from detector.track.evidence.likelihood import RESIDUAL, trace_paths
from detector.track.model.choices import LIE_SIZE
from detector.track.model.paths import EAST, NORTH, UP, at_sea_level, axes_at, dot, length
from detector.track.model.target import PLACE, REPORTED, Target

# Refraction and ducts carry signals a little way round the Earth, and now and then much farther.
_HORIZON_DEG, _HORIZON_SIGMA_DEG, _LEAST_LOG_HEARD = -3.0, 2.0, -20.0
OUT_OF_SIGHT_DEG = -12.0  # over four of those sigmas further down
# The first grid is so many cells from its middle to its edge, and each may be halved so many times.
_CELLS, _HALVINGS = 7, 5
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
# A cell with less than exp(-this) of the best one's mass is dropped.
NEGLIGIBLE_LOG_MASS = 12.0


class Cells(NamedTuple):
    """Best first."""

    middle_m: np.ndarray  # [cell, 3]
    best_m: np.ndarray  # where in it the vessel would be
    width_m: np.ndarray
    log_mass: np.ndarray


def satellites_m(target: Target) -> np.ndarray:
    """[row, 3]: the satellites' positions at some rows."""
    return target.paths[np.linspace(0, len(target.paths) - 1, 11).astype(int), 0, :3] + target.frame[PLACE]


def low_elevation_deg(target: Target, points_m: np.ndarray) -> np.ndarray:
    """[...] from [..., 3]: that which the satellites exceed in nine rows of ten."""
    sight_m = satellites_m(target) - points_m[..., None, :]
    sines = dot(sight_m, points_m[..., None, :]) / length(sight_m) / length(points_m)[..., None]
    return np.degrees(np.arcsin(np.clip(np.sort(sines)[..., 1], -1, 1)))


def log_heard(target: Target, points_m: np.ndarray) -> np.ndarray:
    """The chance that a vessel at these points is heard at all."""
    below = np.minimum(low_elevation_deg(target, points_m) - _HORIZON_DEG, 0) / _HORIZON_SIGMA_DEG
    return np.maximum(-(below**2) / 2, _LEAST_LOG_HEARD)


def log_lie_densities(target: Target, apart_m: np.ndarray) -> np.ndarray:
    """[..., size]: the prior per m², so far from the reported position."""
    sizes = slice(target.edges[LIE_SIZE] + 1, target.edges[LIE_SIZE + 1])
    sigma_m2 = target.options["size"][sizes] ** 2
    return target.log_prior[sizes] - apart_m[..., None] ** 2 / (2 * sigma_m2) - np.log(2 * np.pi * sigma_m2)


@kernel
def _traced(paths: np.ndarray, measured: np.ndarray, shifts_m: np.ndarray, axes: np.ndarray) -> np.ndarray:
    lines = np.empty((len(axes), 3, measured.size))
    for k in range(len(axes)):
        shift, east, north = shifts_m[k], axes[k, EAST], axes[k, NORTH]
        vectors = (shift[0], shift[1], shift[2]), (east[0], east[1], east[2]), (north[0], north[1], north[2])
        trace_paths(paths, measured, vectors[0], vectors[1], vectors[2], lines[k])
    return lines


class Scanner:
    """Weighs cells for one target, with its choices held."""

    def __init__(self, target: Target, choices: np.ndarray, earth: str) -> None:
        self._target, self._earth = target, earth
        self._precision, _, means = precision(target, choices, 0.0, 0.0)
        self._measured = target.measured - means

    def weigh(self, middle_m: np.ndarray, width_m: np.ndarray) -> Cells:
        """Each as a Gaussian patch, along its tangent."""
        target, axes, sigma_m = self._target, axes_at(middle_m, self._earth), 0.4 * width_m
        lines = _traced(target.paths, self._measured, middle_m - target.frame[PLACE], axes)
        lines[:, :RESIDUAL] *= sigma_m[:, None, None]
        weighted = (lines.reshape(-1, lines.shape[2]) @ self._precision).reshape(lines.shape)
        (ee, ne, re), (_, nn, rn), (_, _, rr) = (weighted @ lines.mT).transpose(1, 2, 0)
        determinant = np.maximum((ee + 1) * (nn + 1) - ne**2, 1)
        east, north = ((nn + 1) * re - ne * rn) / determinant, ((ee + 1) * rn - ne * re) / determinant
        moved = (
            np.clip(east, -3, 3)[:, None] * axes[:, EAST] + np.clip(north, -3, 3)[:, None] * axes[:, NORTH]
        )
        best_m = middle_m + sigma_m[:, None] * moved
        apart_m = np.maximum(length(best_m - target.frame[REPORTED]), sigma_m)
        log_prior = np.logaddexp.reduce(log_lie_densities(target, apart_m), axis=1) + log_heard(
            target, best_m
        )
        log_mass = log_prior + 2 * np.log(width_m) - (rr - east * re - north * rn + np.log(determinant)) / 2
        return Cells(middle_m, best_m, width_m, np.where(np.isfinite(log_mass), log_mass, -1e300))

    def cells(self, beam: int) -> Cells:
        """At each scale, at most `beam` cells are quartered."""
        above_m = satellites_m(self._target)
        axes = axes_at(above_m.mean(axis=0), self._earth)
        reach = np.arccos(min(EQUATORIAL_RADIUS_M / length(above_m).max(), 1)) + np.radians(-_HORIZON_DEG)
        at = np.mgrid[-_CELLS : _CELLS + 1, -_CELLS : _CELLS + 1].reshape(2, -1).T
        at, width, leaves = at[np.hypot(*at.T) <= _CELLS + 0.5] * reach / _CELLS, reach / _CELLS, []
        for halving in range(_HALVINGS + 1):
            angle = np.hypot(*at.T)[:, None]
            middle_m = at_sea_level(
                np.cos(angle) * axes[UP] + np.sinc(angle / np.pi) * at @ axes[:UP], self._earth
            )
            cells = self.weigh(middle_m, np.full(len(at), width * EQUATORIAL_RADIUS_M))
            split, left = np.split(np.argsort(-cells.log_mass), [beam * (halving < _HALVINGS)])
            leaves.append([each[left] for each in cells])
            at, width = (at[split, None] + width * _QUARTERS).reshape(-1, 2), width / 2
        cells = Cells(*map(np.concatenate, zip(*leaves, strict=True)))
        order = np.argsort(-cells.log_mass)[: 3 * beam]
        order = order[cells.log_mass[order] >= cells.log_mass.max() - NEGLIGIBLE_LOG_MASS]
        return Cells(*(each[order] for each in cells))
