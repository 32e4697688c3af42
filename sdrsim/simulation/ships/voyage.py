"""How a vessel moves, and how well it knows where it is (the thesis's sections 6.3 and 7.3)."""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, KNOT_MPS, displace, offset_m
from sdrsim.scenario.logs import LoggedTrack
from sdrsim.scenario.vessel import Vessel

# Everything is worked out at each burst's instant and this long to either side, so that rates follow
# from differences. It is a power of two, which Unix times hold exactly.
STEP_S = 0.125
AROUND_S = np.array([[-STEP_S], [0.0], [STEP_S]])
NOW = 1

_COURSES_AVERAGED = 10
# The least and the most that a ship turns by, and how fast. These are assumptions.
_TURN_DEG, _TURN_DEG_PER_S = (20.0, 90.0), 0.5
# A voyage reaches this far beyond its pass, since a transponder's timing may be off.
_MARGIN_S = 2.0


class Track(NamedTuple):
    """Places as [3, burst]: just before, at and just after each burst."""

    lat_deg: np.ndarray
    lon_deg: np.ndarray

    def speed_and_course(self, earth: str) -> tuple[np.ndarray, np.ndarray]:
        """Over ground, in knots and degrees."""
        east_m, north_m = (
            (after - before) / 2
            for before, _, after in offset_m(self.lat_deg[NOW], self.lon_deg[NOW], *self, earth)
        )
        speed_kn = np.round(np.hypot(east_m, north_m) / STEP_S / KNOT_MPS, 4)
        return speed_kn, np.where(speed_kn > 0, np.degrees(np.arctan2(east_m, north_m)) % 360, 0.0)


def on_map(lat_deg: np.ndarray | float, lon_deg: np.ndarray | float, way_m: np.ndarray, earth: str) -> Track:
    """The places at `way_m` from a centre. A way is north + j × east, so that its angle is a bearing."""
    return Track(*displace(lat_deg, lon_deg, way_m.imag, way_m.real, earth))


def any_direction(rng: np.random.Generator, given_deg: float | None = None) -> complex:
    """A unit way. One is drawn even if it is given, so that giving it changes no later draw."""
    drawn_deg = rng.uniform(0, 360)
    return cmath.rect(1, math.radians(drawn_deg if given_deg is None else given_deg))


@dataclass(frozen=True, eq=False)
class Voyage:
    """Straight legs between knots, on the azimuthal equidistant map about a place."""

    lat_deg: float
    lon_deg: float
    earth: str
    knots_s: np.ndarray  # Unix times
    ways_m: np.ndarray  # [knot]
    turning: np.ndarray  # [leg]: whether the vessel is changing its course on purpose
    silent: np.ndarray  # [leg]: whether its whereabouts are unknown
    speed_kn: float  # the usual one, which sets how often it reports

    def at(self, times_s: np.ndarray) -> Track:
        """The places at times of any shape."""
        return on_map(self.lat_deg, self.lon_deg, np.interp(times_s, self.knots_s, self.ways_m), self.earth)

    def _of_legs(self, flags: np.ndarray, times_s: np.ndarray, outside: bool) -> np.ndarray:
        return np.concatenate([[outside], flags, [outside]])[self.knots_s.searchsorted(times_s)]

    def is_turning(self, times_s: np.ndarray) -> np.ndarray:
        """At each time."""
        return self._of_legs(self.turning, times_s, False)

    def is_known(self, times_s: np.ndarray) -> np.ndarray:
        """Whether there is a track around each time, and so a burst can be sent."""
        return ~np.logical_or.reduce(self._of_legs(self.silent, times_s + AROUND_S, True))


def _wandering_courses(rng: np.random.Generator, vessel: Vessel, count: int) -> np.ndarray:
    """Unit ways, each von Mises about the mean of the ten before it (6.16)."""
    recent = deque([any_direction(rng, vessel.course_deg)], _COURSES_AVERAGED)
    courses = [recent[0]]
    for turn in rng.vonmises(0, vessel.course_kappa, count - 1).tolist():
        recent.append(cmath.rect(1, cmath.phase(sum(recent)) + turn))
        courses.append(recent[-1])
    return np.array(courses)


def _turn_rates(rng: np.random.Generator, per_hour: float, seconds: int) -> np.ndarray:
    """[second]: in radians a second. A turn may be under way as the pass begins."""
    lead = math.ceil(_TURN_DEG[1] / _TURN_DEG_PER_S)
    rates = np.zeros(lead + seconds)
    for first in rng.integers(rates.size, size=rng.poisson(per_hour * rates.size / 3600)):
        lasts = round(rng.uniform(*_TURN_DEG) / _TURN_DEG_PER_S)
        rates[first : first + lasts] = rng.choice([-1, 1]) * math.radians(_TURN_DEG_PER_S)
    return rates[lead:]


def sail(
    rng: np.random.Generator, vessel: Vessel, place_deg: np.ndarray, begin_s: float, end_s: float, earth: str
) -> Voyage:
    """From `place_deg` at `begin_s`. The course wanders once a reporting interval, and turns besides."""
    lasts_s, interval_s = end_s - begin_s + _MARGIN_S, vessel.interval_s if vessel.speed_kn else math.inf
    changes_s = np.arange(0, lasts_s, min(interval_s, lasts_s))
    courses = _wandering_courses(rng, vessel, changes_s.size)
    rates = _turn_rates(rng, (vessel.turns_per_hour or 0) * (vessel.speed_kn > 0), math.ceil(lasts_s))
    turning_s = np.flatnonzero(rates)
    knots_s = np.unique(np.concatenate([[-_MARGIN_S, lasts_s], changes_s, turning_s, turning_s + 1]))
    starts_s = np.maximum(knots_s[:-1], 0)
    seconds = np.minimum(starts_s.astype(int), rates.size - 1)
    headings = courses[changes_s.searchsorted(starts_s, "right") - 1] * np.exp(1j * np.cumsum(rates)[seconds])
    ways_m = np.append(0, np.cumsum(vessel.speed_kn * KNOT_MPS * headings * np.diff(knots_s)))
    lat_deg, lon_deg = place_deg
    return Voyage(
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        earth=earth,
        knots_s=begin_s + knots_s,
        ways_m=ways_m - ways_m[knots_s.searchsorted(0)],
        turning=rates[seconds] != 0,
        silent=np.zeros(seconds.size, bool),
        speed_kn=vessel.speed_kn,
    )


def follow(logged: LoggedTrack, later_s: float, begin_s: float, end_s: float, earth: str) -> Voyage:
    """A ship's track in a log, `later_s` after it was sailed."""
    knots_s = logged.time_s + later_s
    first, last = np.clip(knots_s.searchsorted([begin_s, end_s]), 1, knots_s.size - 1)
    near = slice(first - 1, last + 1)
    lat_deg, lon_deg, knots_s = logged.lat_deg[near], logged.lon_deg[near], knots_s[near]
    east_m, north_m = offset_m(lat_deg[0], lon_deg[0], lat_deg, lon_deg, earth)
    ways_m, silent = north_m + 1j * east_m, logged.gap_after[near][:-1]
    sailed_m, lasted_s = abs(np.diff(ways_m))[~silent].sum(), np.diff(knots_s)[~silent].sum()
    return Voyage(
        lat_deg=lat_deg[0],
        lon_deg=lon_deg[0],
        earth=earth,
        knots_s=knots_s,
        ways_m=ways_m,
        turning=np.zeros_like(silent),
        silent=silent,
        speed_kn=sailed_m / max(lasted_s, 1e-9) / KNOT_MPS,
    )


def fix_errors_m(rng: np.random.Generator, radius_m: float, count: int) -> np.ndarray:
    """Ways from Fisher's distribution, 95 % of which are shorter than `radius_m` (7.10, 7.11)."""
    half_sine = math.sin(radius_m / EQUATORIAL_RADIUS_M / 2)
    angle = 2 * np.arcsin(half_sine * np.sqrt(rng.exponential(size=count) / math.log(20)))
    return EQUATORIAL_RADIUS_M * angle * np.exp(2j * np.pi * rng.random(count))
