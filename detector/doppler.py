"""What a satellite should measure of a transmitter, to the tenth of a hertz. All is Earth-fixed."""

from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTH_GM, EARTH_ROTATION_RAD_PER_S, SPEED_OF_LIGHT_MPS

SHELL_HEIGHT_M = 350e3
# The phase path shortens by this × TEC / f², with TEC in units of 1e16 electrons per m².
_METRES_HZ2_PER_TECU = 40.3e16
_AIR_HEIGHT_M = 7e3


def doppler_hz_per_mps(carrier_hz: np.ndarray) -> np.ndarray:
    """The shift for each m/s at which the range grows."""
    return -carrier_hz / SPEED_OF_LIGHT_MPS


def doppler_hz(sight_m: np.ndarray, velocity_mps: np.ndarray, carrier_hz: np.ndarray) -> np.ndarray:
    """From the satellite's position and velocity relative to the vessel; positive while it approaches.

    >>> round(float(doppler_hz(np.array([1e6, 0, 0]), np.array([-7000.0, 0, 0]), np.array(162e6))))
    3783
    """
    range_rate_mps = np.vecdot(sight_m, velocity_mps) / np.sqrt(np.vecdot(sight_m, sight_m))
    return doppler_hz_per_mps(carrier_hz) * range_rate_mps


class Piercing(NamedTuple):
    """Where rays cross a shell."""

    point_m: np.ndarray
    slant: np.ndarray  # the secant of their angle from the vertical there


def pierce(vessel_m: np.ndarray, satellite_m: np.ndarray, height_m: float) -> Piercing:
    """Of the shell that lies this far above the vessel."""
    sight = satellite_m - vessel_m
    sight /= np.sqrt(np.vecdot(sight, sight))[..., None]
    ground_m = np.sqrt(np.vecdot(vessel_m, vessel_m))
    shell_m, rise_m = ground_m + height_m, np.vecdot(sight, vessel_m)
    root_m = np.sqrt(shell_m**2 - ground_m**2 + rise_m**2)
    return Piercing(vessel_m + (root_m - rise_m)[..., None] * sight, shell_m / root_m)


def plasma_hz_per_tecu_per_s(carrier_hz: np.ndarray) -> np.ndarray:
    """The shift while the content along the ray grows."""
    return _METRES_HZ2_PER_TECU / (SPEED_OF_LIGHT_MPS * carrier_hz)


def plasma_us_per_tecu(carrier_hz: np.ndarray) -> np.ndarray:
    """The delay of the bits."""
    return 1e6 * plasma_hz_per_tecu_per_s(carrier_hz) / carrier_hz


def troposphere_hz(
    vessel_m: np.ndarray, satellite_m: np.ndarray, velocity_mps: np.ndarray, carrier_hz: np.ndarray
) -> np.ndarray:
    """[row]: the shift from air that delays by 1 m at the zenith. It is small, so a thin shell will do."""
    around_m = satellite_m + np.multiply.outer([-0.5, 0.5], velocity_mps)
    before, after = pierce(vessel_m, around_m, _AIR_HEIGHT_M).slant
    return doppler_hz_per_mps(carrier_hz) * (after - before)


def acceleration_mps2(position_m: np.ndarray, velocity_mps: np.ndarray) -> np.ndarray:
    """Central gravity, with the Coriolis and centrifugal terms of the turning Earth."""
    spin = EARTH_ROTATION_RAD_PER_S
    gravity = -EARTH_GM * position_m / np.vecdot(position_m, position_m)[..., None] ** 1.5
    return (
        gravity + velocity_mps[..., [1, 0, 2]] * [2 * spin, -2 * spin, 0] + position_m * [spin**2, spin**2, 0]
    )


def coast(
    position_m: np.ndarray, velocity_mps: np.ndarray, by_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A satellite's state up to a few minutes later or earlier, to 0.2 % of the change in velocity."""
    by_s = by_s[..., None]
    start = acceleration_mps2(position_m, velocity_mps)
    middle = acceleration_mps2(
        position_m + by_s / 2 * (velocity_mps + by_s / 4 * start), velocity_mps + by_s / 2 * start
    )
    position_m = position_m + by_s * (velocity_mps + by_s / 6 * (start + 2 * middle))
    end = acceleration_mps2(position_m, velocity_mps + by_s * (2 * middle - start))
    return position_m, velocity_mps + by_s / 6 * (start + 4 * middle + end)
