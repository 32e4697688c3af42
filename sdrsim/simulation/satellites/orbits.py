"""Where the satellites are, and where the detector is told that they are."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTH_GM, EARTH_ROTATION_RAD_PER_S, EQUATORIAL_RADIUS_M, ORBITAL_SPEED_MPS
from detector.tables.times import format_time
from sdrsim.scenario.settings import MOST_SATELLITES, Satellite, Scenario

# Unix times, to Earth-fixed positions and velocities as [time, 3].
States = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_DEFAULT_START_S = datetime(2026, 6, 14, 12, tzinfo=UTC).timestamp()


@dataclass(frozen=True, eq=False)
class Orbit:
    """One satellite's true states, and the errors of those that it gives out."""

    name: str
    settings: Satellite
    true_states: States
    shift_m: np.ndarray  # Earth-fixed, and constant over the pass
    along_track_m: float
    swing_mps: np.ndarray  # [axis], complex: the velocity's error, which turns once an orbit
    clock_error_s: float  # what its clock shows, less UTC
    turn_rate: float  # round the orbit, in radians a second

    @property
    def stated_errors_m(self) -> tuple[float, float]:
        """The one-sigma errors that the detector is told of: along the track, and across it."""
        settings = self.settings
        if not settings.errors_stated:
            return math.nan, math.nan
        across_m = math.hypot(settings.position_error_m, (settings.velocity_error_mps or 0) / self.turn_rate)
        clock_m = (settings.clock_error_s or 0) * ORBITAL_SPEED_MPS
        return math.hypot(across_m, settings.along_track_error_m, clock_m), across_m

    def stated_states(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions and velocities that reach the detector."""
        position_m, velocity_mps = self.true_states(times_s)
        if self.along_track_m:
            lead_s = self.along_track_m / np.linalg.norm(velocity_mps, axis=-1)
            position_m, velocity_mps = self.true_states(times_s + lead_s)
        swing_mps = np.exp(1j * self.turn_rate * times_s)[:, None] * self.swing_mps
        return position_m + self.shift_m + swing_mps.imag / self.turn_rate, velocity_mps + swing_mps.real


def circular_states(
    satellite: Satellite, start_s: float, times_s: np.ndarray, member: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """A circular Kepler orbit, seen from the turning Earth: R_z(−ωt) × the inertial orbit.

    The members of a Walker constellation are counted plane by plane.
    """
    per_plane = satellite.count // satellite.planes
    plane, seat = divmod(member, per_plane)
    ahead = 2 * math.pi * (seat / per_plane + satellite.phasing * plane / satellite.count)
    node_deg = (satellite.node_lon_deg or 0) + satellite.node_spread_deg * plane / satellite.planes
    radius_m = EQUATORIAL_RADIUS_M + 1e3 * satellite.altitude_km
    rate = math.sqrt(EARTH_GM / radius_m**3)
    tilt = math.radians(satellite.inclination_deg)
    elapsed_s = times_s - start_s - satellite.node_time_s
    cos, sin = radius_m * np.cos(rate * elapsed_s + ahead), radius_m * np.sin(rate * elapsed_s + ahead)
    # The equatorial plane is taken as the complex one, in which a turn is a product.
    node = np.exp(1j * (math.radians(node_deg) - EARTH_ROTATION_RAD_PER_S * elapsed_s))
    place = node * (cos + 1j * sin * math.cos(tilt))
    motion = rate * node * (1j * cos * math.cos(tilt) - sin) - 1j * EARTH_ROTATION_RAD_PER_S * place
    return (
        np.stack([place.real, place.imag, sin * math.sin(tilt)], axis=-1),
        np.stack([motion.real, motion.imag, rate * cos * math.sin(tilt)], axis=-1),
    )


class _Flight(NamedTuple):
    name: str
    states: States
    epoch_s: float


def _real_flights(satellite: Satellite) -> list[_Flight]:
    """Those that are picked from a file of element sets."""
    if satellite.elements is None:
        return []
    from detector.orbits.elements import read_elements

    elements = read_elements(satellite.elements)

    def states(name: str, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = elements.states(name, times_s)
        if np.isnan(found.velocity_mps).any():
            raise ValueError(
                f"SGP4 cannot fly {name!r} so far from the epoch of its elements; give a start nearer to "
                f"{format_time(elements.epoch_s(name))}, or newer elements"
            )
        return found.position_m, found.velocity_mps

    names = [satellite.name] if satellite.name else elements.names
    if len(names) > MOST_SATELLITES:
        raise ValueError(
            f"{satellite.elements} holds {len(names)} satellites, and at most {MOST_SATELLITES} can fly; "
            "pick each by its name"
        )
    return [_Flight(name, partial(states, name), elements.epoch_s(name)) for name in names]


def _circular_flights(satellite: Satellite, start_s: float, number: int) -> list[_Flight]:
    """`number` is that of the first, for satellites without a name."""
    if satellite.name is None:
        names = [f"SAT-{number + member}" for member in range(satellite.count)]
    else:
        names = [
            satellite.name + f"-{member + 1}" * (satellite.count > 1) for member in range(satellite.count)
        ]
    return [
        _Flight(name, partial(circular_states, satellite, start_s, member=member), start_s)
        for member, name in enumerate(names)
    ]


def _with_errors(rng: np.random.Generator, satellite: Satellite, flight: _Flight) -> Orbit:
    position_m, _ = flight.states(np.array([flight.epoch_s]))
    return Orbit(
        name=flight.name,
        settings=satellite,
        true_states=flight.states,
        shift_m=satellite.position_error_m * rng.standard_normal(3),
        along_track_m=satellite.along_track_error_m * rng.standard_normal(),
        swing_mps=(satellite.velocity_error_mps or 0) * rng.standard_normal(6).view(complex),
        clock_error_s=(satellite.clock_error_s or 0) * rng.standard_normal(),
        turn_rate=math.sqrt(EARTH_GM / np.linalg.norm(position_m) ** 3),
    )


def launch(scenario: Scenario, rng: np.random.Generator) -> tuple[list[Orbit], float]:
    """The scenario's orbits, with their errors drawn, and its start in Unix seconds."""
    real = [_real_flights(satellite) for satellite in scenario.satellites]
    logged_s = min((track.time_s[0] for track in scenario.logged_tracks().values()), default=_DEFAULT_START_S)
    start_s = max((flight.epoch_s for flights in real for flight in flights), default=float(logged_s))
    start_s = scenario.start.timestamp() if scenario.start else start_s
    orbits, number = [], 1
    for satellite, flights in zip(scenario.satellites, real, strict=True):
        for flight in flights or _circular_flights(satellite, start_s, number):
            orbits.append(_with_errors(rng, satellite, flight))
        number += satellite.count
    [(name, times)] = Counter(orbit.name.casefold() for orbit in orbits).most_common(1)
    if times > 1:
        raise ValueError(f"{times} satellites have the name {name!r}, case aside; give each its own")
    return orbits, start_s
