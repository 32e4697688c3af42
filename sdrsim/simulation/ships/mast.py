"""How a ship's antenna moves as the ship rolls and heaves. The ship does not report that motion."""

import math

import numpy as np

from detector.geodesy import east_north, to_earth_fixed, unit_vector
from sdrsim.scenario.vessel import Vessel
from sdrsim.simulation.ships.voyage import AROUND_S, Track

# These are assumptions.
_HEIGHT_M = (10.0, 45.0)
_ROLL_PERIOD_S, _HEAVE_PERIOD_S = (8.0, 20.0), (6.0, 12.0)
# A ship's motion is a few waves whose periods lie this near its own.
_WAVES, _BANDWIDTH = 4, 0.1


def _swell(
    rng: np.random.Generator, roughest: float, periods_s: tuple[float, float], elapsed_s: np.ndarray
) -> np.ndarray:
    """A narrow-band motion, whose rms is between half of `roughest` and all of it."""
    rms, period_s = roughest * rng.uniform(0.5, 1), rng.uniform(*periods_s)
    rates = 2 * math.pi / period_s * (1 + _BANDWIDTH * rng.uniform(-1, 1, _WAVES))
    phases = elapsed_s[..., None] * rates + rng.uniform(0, 2 * math.pi, _WAVES)
    return rms * math.sqrt(2 / _WAVES) * np.sin(phases).sum(axis=-1)


def antenna_m(
    rng: np.random.Generator, vessel: Vessel, track: Track, elapsed_s: np.ndarray, earth: str
) -> np.ndarray:
    """[3, burst, 3]: Earth-fixed, around each burst. The mast swings across the ship's course."""
    on_sea_m, drawn_m, moored_deg = (
        to_earth_fixed(*track, earth),
        rng.uniform(*_HEIGHT_M),
        rng.uniform(0, 360),
    )
    if not (vessel.roll_deg or vessel.heave_m or vessel.mast_height_m):
        return on_sea_m
    height_m = drawn_m if vessel.mast_height_m is None else vessel.mast_height_m
    roll = np.radians(_swell(rng, vessel.roll_deg or 0, _ROLL_PERIOD_S, elapsed_s + AROUND_S))[..., None]
    heave_m = _swell(rng, vessel.heave_m or 0, _HEAVE_PERIOD_S, elapsed_s + AROUND_S)[..., None]
    speed_kn, course_deg = track.speed_and_course(earth)
    heading = np.radians(np.where(speed_kn > 0, course_deg, moored_deg))[:, None]
    east, north = east_north(*track)
    starboard = np.cos(heading) * east - np.sin(heading) * north
    up_m = height_m * np.cos(roll) + heave_m
    return on_sea_m + up_m * unit_vector(*track) + height_m * np.sin(roll) * starboard
