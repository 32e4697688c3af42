"""kappa_NS for one pass, found as in sections 10.1 and 12.1: widen it until honest vessels raise no alarm.

The thesis's values hold for its own geometries only. On others they accuse honest ships.
"""

from dataclasses import dataclass, replace

import numpy as np

from detector.geodesy import to_lat_lon
from detector.published.chain import sample
from detector.published.messages import Messages
from detector.published.parameters import least_honest_radius_km
from detector.published.straight_track import sail
from detector.verdict import GENUINE_UP_TO

WIDEST_RADIUS_KM = 100.0
_WIDENING = 1.2
_COPIES, _SWEEPS = 40, 4000
_SAFETY = 1.5  # on the copies' errors: it stands for the ionosphere, drift, and cases rarer than 1 in 40


@dataclass(frozen=True)
class Errors:
    """What separates an honest vessel's CFOs from the Doppler shift at its reported position."""

    noise_hz: float
    offset_bias_hz: float  # the offset that the chain is given, less the best estimate
    offset_sigma_hz: float
    along_track_sigma_m: float  # of the satellites


def find_honest_radius_km(messages: Messages, errors: Errors, rng: np.random.Generator) -> float | None:
    """The least radius at which honest copies of this pass are all genuine; None if it is too wide to use."""
    radius_km = least_honest_radius_km(len(messages.cfo_hz))
    offset_hz = np.full(_SWEEPS, errors.offset_bias_hz)
    for _ in range(_COPIES):
        copy = _honest_copy(messages, errors, rng)
        while sample(copy, radius_km, offset_hz, rng).p_spoof > GENUINE_UP_TO:
            radius_km *= _WIDENING
            if radius_km > WIDEST_RADIUS_KM:
                return None
    return radius_km


def _honest_copy(messages: Messages, errors: Errors, rng: np.random.Generator) -> Messages:
    """A vessel that starts at the first report, at the reported speed on any course, and tells the truth."""
    course = rng.uniform(0, 2 * np.pi)
    velocity_mps = messages.speed_mps * np.array([np.sin(course), np.cos(course)])
    track_m, vessel_mps = sail(messages, messages.lat_deg[0], messages.lon_deg[0], velocity_mps)
    satellites = len(messages.cfo_hz)
    ahead = messages.sat_velocity_mps / np.linalg.norm(messages.sat_velocity_mps, axis=-1, keepdims=True)
    orbit_error_m = rng.normal(0, _SAFETY * errors.along_track_sigma_m, (satellites, 1, 1)) * ahead
    cfo_hz = messages.doppler_hz(track_m - orbit_error_m, vessel_mps)
    cfo_hz += _SAFETY * (rng.normal(0, errors.offset_sigma_hz) + rng.normal(0, errors.noise_hz, cfo_hz.shape))
    lat_deg, lon_deg = to_lat_lon(track_m, messages.earth)
    return replace(messages, lat_deg=lat_deg, lon_deg=lon_deg, cfo_hz=cfo_hz)
