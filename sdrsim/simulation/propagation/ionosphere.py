"""The electrons along a ray: a thin shell or a model in three dimensions, and travelling disturbances."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M

SHELL_HEIGHT_M = 350e3

# Medium-scale disturbances, as GPS receivers see them (doi:10.1007/s10291-006-0045-5).
_WAVE_HEIGHT_M = 300e3
_WAVELENGTH_M, _WAVE_SPEED_MPS = (100e3, 500e3), (100.0, 250.0)
_WAVES = 3


class Rays(NamedTuple):
    """Straight and Earth-fixed, with vectors along the last axis."""

    vessel_m: np.ndarray
    sight_m: np.ndarray  # from the vessel to the satellite
    time_s: np.ndarray


class Piercing(NamedTuple):
    """Where rays cross a shell."""

    point_m: np.ndarray
    slant: np.ndarray  # the secant of their angle from the vertical there


# Gives each ray's slant total electron content, in TECU: 1e16 electrons per m².
Electrons = Callable[[Rays], np.ndarray]


def pierce(rays: Rays, height_m: float) -> Piercing:
    """Of the sphere that lies this high above the equator."""
    radius_m, towards = (
        EQUATORIAL_RADIUS_M + height_m,
        rays.sight_m / np.linalg.norm(rays.sight_m, axis=-1)[..., None],
    )
    rise_m = np.vecdot(rays.vessel_m, towards)
    root_m = np.sqrt(radius_m**2 - np.vecdot(rays.vessel_m, rays.vessel_m) + rise_m**2)
    return Piercing(rays.vessel_m + (root_m - rise_m)[..., None] * towards, radius_m / root_m)


@dataclass(frozen=True)
class ThinShell:
    """The same vertical content everywhere, all at one height."""

    tecu: float

    def __call__(self, rays: Rays) -> np.ndarray:
        return self.tecu * pierce(rays, SHELL_HEIGHT_M).slant


@dataclass(frozen=True, eq=False)
class Disturbances:
    """Plane waves in the vertical content of a thin shell."""

    amplitude_tecu: float  # of each
    wavenumbers: np.ndarray  # [wave, 3]: Earth-fixed, in radians a metre
    rates: np.ndarray  # [wave]: radians a second
    phases: np.ndarray

    def __call__(self, rays: Rays) -> np.ndarray:
        point_m, slant = pierce(rays, _WAVE_HEIGHT_M)
        phases = point_m @ self.wavenumbers.T - rays.time_s[..., None] * self.rates + self.phases
        return self.amplitude_tecu * slant * np.sin(phases).sum(axis=-1)


def disturbances(rng: np.random.Generator, tecu: float, up: np.ndarray) -> Disturbances:
    """Waves with the power of one of `tecu`, which travel level over the place whose vertical is `up`."""
    directions = np.cross(up, rng.standard_normal((_WAVES, 3)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    wavenumbers = 2 * math.pi / rng.uniform(*_WAVELENGTH_M, _WAVES)
    return Disturbances(
        amplitude_tecu=tecu / math.sqrt(_WAVES),
        wavenumbers=wavenumbers[:, None] * directions,
        rates=wavenumbers * rng.uniform(*_WAVE_SPEED_MPS, _WAVES),
        phases=rng.uniform(0, 2 * math.pi, _WAVES),
    )
