"""Orbit and clock error as a few linear terms.

An error of 20 km bends the Doppler curve by hertz beyond first order, which derivatives would miss.
So the terms are the principal components of the exact effect of a set of wrong orbits.
"""

from functools import cache

import numpy as np

from detector.doppler import coast, doppler_hz
from detector.geodesy import EARTH_ROTATION_RAD_PER_S
from detector.track.passes import Pass

# A term that moves the CFOs by less than this, rms, is left out.
NEGLIGIBLE_HZ = 0.02


@cache
def _errors() -> np.ndarray:
    """[6, orbit, 1]: fixed points with exactly the mean and covariance of a standard normal."""
    points = np.linalg.qr(np.random.default_rng(0).standard_normal((16, 6)))[0] * 4
    return np.concatenate([points, -points]).T[:, :, None]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def wrong_orbits(heard: Pass) -> tuple[np.ndarray, np.ndarray]:
    """[orbit, row, 3]: positions and velocities that are early or late, and off and drifting on each axis."""
    rows, default_m = heard.rows, heard.prior.orbit_error_m
    speed_mps = np.linalg.norm(rows.sat_velocity_mps, axis=1)
    turn_rate = speed_mps / np.linalg.norm(rows.sat_position_m, axis=1)
    # Times may have been cut off rather than rounded, which delays them all by half a step.
    along_m = np.hypot(
        np.nan_to_num(rows.along_track_error_m, nan=default_m), heard.rounding_s / 2 * speed_mps
    )
    # Being early on the orbit differs from a wrong clock by what the Earth turns meanwhile.
    across_m = np.hypot(
        np.nan_to_num(rows.cross_track_error_m, nan=default_m), along_m * EARTH_ROTATION_RAD_PER_S / turn_rate
    )
    late, out, side, gaining, rising, veering = _errors()
    position_m, velocity_mps = coast(rows.sat_position_m, rows.sat_velocity_mps, late * along_m / speed_mps)

    up, ahead = _unit(rows.sat_position_m), _unit(rows.sat_velocity_mps)
    angle = turn_rate * heard.elapsed_s
    ahead_by, up_by, side_by = gaining * angle, out + rising * angle, side + veering * angle
    axes = across_m[:, None, None] * np.stack([ahead, up, np.cross(up, ahead)], axis=1)
    offsets = np.stack([ahead_by, up_by, side_by], axis=-1)
    rates = turn_rate[:, None] * np.stack(
        np.broadcast_arrays(gaining + up_by, rising - ahead_by, veering), axis=-1
    )
    moved_m, faster_mps = (np.stack([offsets, rates]).transpose(0, 2, 1, 3) @ axes).transpose(0, 2, 1, 3)
    return position_m + moved_m, velocity_mps + faster_mps


def principal_terms(effects_hz: np.ndarray) -> np.ndarray:
    """Fewer terms with the same covariance as these independent ones."""
    powers, mixes = np.linalg.eigh(effects_hz @ effects_hz.T)
    return mixes[:, powers > NEGLIGIBLE_HZ**2 * effects_hz.shape[1]].T @ effects_hz


def orbit_terms(heard: Pass, orbits: tuple[np.ndarray, np.ndarray], vessel_m: np.ndarray) -> np.ndarray:
    """[term, row]: Hz per sigma of each satellite's error, for a vessel at `vessel_m`."""
    rows = heard.rows
    effects_hz = doppler_hz(orbits[0] - vessel_m, orbits[1], rows.carrier_hz)
    effects_hz -= doppler_hz(rows.sat_position_m - vessel_m, rows.sat_velocity_mps, rows.carrier_hz)
    effects_hz /= np.sqrt(len(effects_hz))
    return np.concatenate(
        [principal_terms(effects_hz * (heard.satellite == k)) for k in range(heard.names.size)]
    )
