"""The path from a vessel to a satellite.

Only the path's delay is modelled. Doppler and its rate are differences of that delay, so they owe
nothing to the formula with which the detector predicts them.
"""

from typing import NamedTuple

import numpy as np

from detector.geodesy import (
    EARTH_ROTATION_RAD_PER_S,
    EQUATORIAL_RADIUS_M,
    SPEED_OF_LIGHT_MPS,
    elevation_deg,
    to_earth_fixed,
)
from sdrsim.simulation.orbits import Orbit
from sdrsim.simulation.voyage import AROUND_S, STEP_S, Track

_SHELL_RADIUS_M = EQUATORIAL_RADIUS_M + 350e3
# The phase path shortens, and the group path lengthens, by this many metres × TECU / f².
_PLASMA_M_HZ2_PER_TECU = 40.3e16


class Propagation(NamedTuple):
    """What the path does to each burst."""

    delay_s: np.ndarray
    doppler_hz: np.ndarray
    doppler_rate_hz_per_s: np.ndarray
    range_m: np.ndarray
    elevation_deg: np.ndarray


def _slant_factor(vessel_m: np.ndarray, sight_m: np.ndarray, range_m: np.ndarray) -> np.ndarray:
    """The secant of the angle from the vertical at which the ray pierces the ionosphere's shell."""
    closest_m2 = np.vecdot(vessel_m, vessel_m) - (np.vecdot(vessel_m, sight_m) / range_m) ** 2
    return 1 / np.sqrt(1 - closest_m2 / _SHELL_RADIUS_M**2)


def propagate(
    track: Track,
    times_s: np.ndarray,
    carrier_hz: np.ndarray,
    orbit: Orbit,
    ionosphere_tecu: float,
    earth: str,
) -> Propagation:
    """The fate of bursts that leave `track` at `times_s`."""
    vessel_m = to_earth_fixed(*track, earth)
    position_m, velocity_mps = (
        s.reshape(vessel_m.shape) for s in orbit.true_states((times_s + AROUND_S).ravel())
    )
    # Light goes straight in the inertial frame, where the satellite also has the Earth's turn.
    inertial_mps = velocity_mps + EARTH_ROTATION_RAD_PER_S * position_m[..., [1, 0, 2]] * [-1, 1, 0]
    range_m = np.zeros(vessel_m.shape[:-1])
    for _ in range(3):
        sight_m = position_m + inertial_mps * (range_m / SPEED_OF_LIGHT_MPS)[..., None] - vessel_m
        range_m = np.linalg.norm(sight_m, axis=-1)
    plasma_m = (
        _PLASMA_M_HZ2_PER_TECU * ionosphere_tecu / carrier_hz**2 * _slant_factor(vessel_m, sight_m, range_m)
    )

    before_s, now_s, after_s = (range_m - plasma_m) / SPEED_OF_LIGHT_MPS
    stretch = (after_s - before_s) / (2 * STEP_S)
    return Propagation(
        delay_s=(range_m[1] + plasma_m[1]) / SPEED_OF_LIGHT_MPS,
        doppler_hz=-carrier_hz * stretch / (1 + stretch),
        doppler_rate_hz_per_s=-carrier_hz * (after_s - 2 * now_s + before_s) / STEP_S**2,
        range_m=range_m[1],
        elevation_deg=elevation_deg(track.lat_deg[1], track.lon_deg[1], position_m[1], earth),
    )
