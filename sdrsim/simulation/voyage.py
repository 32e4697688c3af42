"""How a vessel moves, and how well it knows where it is (the thesis's sections 6.3 and 7.3)."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, KNOT_MPS, displace, offset_m
from sdrsim.scenario.vessel import Vessel

# Everything is worked out at each burst's instant and this long to either side, so that rates follow
# from differences. It is a power of two, which Unix times hold exactly.
STEP_S = 0.125
AROUND_S = np.array([[-STEP_S], [0.0], [STEP_S]])

_COURSES_AVERAGED = 10


class Track(NamedTuple):
    """Places as [3, burst]: just before, at and just after each burst."""

    lat_deg: np.ndarray
    lon_deg: np.ndarray

    def speed_and_course(self, earth: str) -> tuple[np.ndarray, np.ndarray]:
        """Over ground, in knots and degrees."""
        east_m, north_m = offset_m(self.lat_deg[1], self.lon_deg[1], self.lat_deg[2], self.lon_deg[2], earth)
        speed_kn = np.round(np.hypot(east_m, north_m) / STEP_S / KNOT_MPS, 4)
        return speed_kn, np.where(speed_kn > 0, np.degrees(np.arctan2(east_m, north_m)) % 360, 0.0)


def on_map(lat_deg: np.ndarray | float, lon_deg: np.ndarray | float, way_m: np.ndarray, earth: str) -> Track:
    """The places at `way_m` from a centre. A way is north + j × east, so that its angle is a bearing."""
    return Track(*displace(lat_deg, lon_deg, way_m.imag, way_m.real, earth))


def any_direction(rng: np.random.Generator, given_deg: float | None = None) -> complex:
    """A unit way. One is drawn even if it is given, so that giving it changes no later draw."""
    drawn_deg = rng.uniform(0, 360)
    return cmath.rect(1, math.radians(drawn_deg if given_deg is None else given_deg))


def _courses(rng: np.random.Generator, vessel: Vessel, count: int) -> np.ndarray:
    """Unit ways, each von Mises about the mean of the ten before it (6.16)."""
    recent = deque([any_direction(rng, vessel.course_deg)], _COURSES_AVERAGED)
    courses = [recent[0]]
    for turn in rng.vonmises(0, vessel.course_kappa, count).tolist():
        recent.append(cmath.rect(1, cmath.phase(sum(recent)) + turn))
        courses.append(recent[-1])
    return np.array(courses)


def sail(
    rng: np.random.Generator, vessel: Vessel, place_deg: np.ndarray, elapsed_s: np.ndarray, earth: str
) -> Track:
    """The true track from `place_deg`. The course changes midway between one burst and the next."""
    velocity_mps = vessel.speed_kn * KNOT_MPS * _courses(rng, vessel, elapsed_s.size)
    legs_m = (velocity_mps[:-1] + velocity_mps[1:]) / 2 * np.diff(elapsed_s, prepend=0)
    return on_map(*place_deg, np.cumsum(legs_m) + AROUND_S * velocity_mps[1:], earth)  # type: ignore[call-arg]


def fix_errors_m(rng: np.random.Generator, radius_m: float, count: int) -> np.ndarray:
    """Ways from Fisher's distribution, 95 % of which are shorter than `radius_m` (7.10, 7.11)."""
    half_sine = math.sin(radius_m / EQUATORIAL_RADIUS_M / 2)
    angle = 2 * np.arcsin(half_sine * np.sqrt(rng.exponential(size=count) / math.log(20)))
    return EQUATORIAL_RADIUS_M * angle * np.exp(2j * np.pi * rng.random(count))
