"""The two ends' antennas, and what turns and fades the wave between them."""

import math

import numpy as np

from sdrsim.simulation.propagation.ionosphere import SHELL_HEIGHT_M, pierce
from sdrsim.simulation.propagation.path import Propagation

# The Earth's field as a tilted dipole: g₁¹, h₁¹ and g₁⁰ of IGRF-14 for 2025, at its reference radius.
_DIPOLE_T, _REFERENCE_RADIUS_M = 1e-9 * np.array([-1410.3, 4545.5, -29350.0]), 6_371_200.0
# e³ / (8π² ε₀ m² c), for TEC in TECU.
_FARADAY_RAD_HZ2_PER_T_TECU = 2.365e4 * 1e16
_HALF_WAVE_DIRECTIVITY = 1.641


def dipole_gain(elevation_deg: np.ndarray) -> np.ndarray:
    """The power gain of a vertical half-wave dipole, which has a null overhead.

    >>> (10 * np.log10(dipole_gain(np.array([0.0, 45.0, 80.0])))).round(2).tolist()
    [2.15, -1.89, -15.09]
    """
    elevation = np.radians(np.minimum(elevation_deg, 89.999))
    return _HALF_WAVE_DIRECTIVITY * (np.cos(np.pi / 2 * np.sin(elevation)) / np.cos(elevation)) ** 2


def rician_gain(rng: np.random.Generator, k_db: float, count: int) -> np.ndarray:
    """Power gains with a mean of 1: a direct wave that is `k_db` above what the sea scatters."""
    scattered = 1 / (1 + 10 ** (k_db / 10))
    waves = math.sqrt(1 - scattered) + math.sqrt(scattered / 2) * rng.standard_normal(2 * count).view(complex)
    return abs(waves) ** 2


def magnetic_field_t(point_m: np.ndarray) -> np.ndarray:
    """Earth-fixed."""
    radius_m = np.linalg.norm(point_m, axis=-1, keepdims=True)
    up = point_m / radius_m
    return (_REFERENCE_RADIUS_M / radius_m) ** 3 * (3 * (up @ _DIPOLE_T)[..., None] * up - _DIPOLE_T)


def faraday_rad(path: Propagation, carrier_hz: np.ndarray) -> np.ndarray:
    """How far the plane of polarisation turns about the ray, by the field where it crosses the F layer."""
    along_t = np.vecdot(magnetic_field_t(pierce(path.rays, SHELL_HEIGHT_M).point_m), path.rays.sight_m)
    return _FARADAY_RAD_HZ2_PER_T_TECU * along_t / path.range_m * path.slant_tecu / carrier_hz**2


def polarised_gains(path: Propagation, carrier_hz: np.ndarray, count: int) -> np.ndarray:
    """[burst, antenna]: the amplitudes in a linear antenna along the flight, and one at right angles to it.

    The wave leaves the ship vertically polarised. The antennas have the same gain in every direction.
    """
    towards = path.rays.sight_m / path.range_m[:, None]
    across = np.cross(towards, path.satellite_mps)
    angle = np.arctan2(np.vecdot(path.up, across), np.vecdot(path.up, np.cross(across, towards)))
    angle += faraday_rad(path, carrier_hz)
    return np.column_stack([np.cos(angle), np.sin(angle)][:count])
