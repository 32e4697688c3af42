"""Where the satellites are, and where the detector is told that they are."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

import numpy as np

from detector.geodesy import EARTH_GM, EARTH_ROTATION_RAD_PER_S, EQUATORIAL_RADIUS_M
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

    @property
    def stated_errors_m(self) -> tuple[float, float]:
        """The one-sigma errors that the detector is told of: along the track, and across it."""
        across_m = self.settings.position_error_m
        return math.hypot(across_m, self.settings.along_track_error_m), across_m

    def stated_states(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions and velocities that reach the detector."""
        position_m, velocity_mps = self.true_states(times_s)
        if self.along_track_m:
            lead_s = self.along_track_m / np.linalg.norm(velocity_mps, axis=-1)
            position_m, velocity_mps = self.true_states(times_s + lead_s)
        return position_m + self.shift_m, velocity_mps


def circular_states(
    satellite: Satellite, start_s: float, times_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A circular Kepler orbit, seen from the turning Earth: R_z(−ωt) × the inertial orbit."""
    radius_m = EQUATORIAL_RADIUS_M + 1e3 * satellite.altitude_km
    rate = math.sqrt(EARTH_GM / radius_m**3)
    tilt = math.radians(satellite.inclination_deg)
    elapsed_s = times_s - start_s - satellite.node_time_s
    cos, sin = radius_m * np.cos(rate * elapsed_s), radius_m * np.sin(rate * elapsed_s)
    # The equatorial plane is taken as the complex one, in which a turn is a product.
    node = np.exp(1j * (math.radians(satellite.node_lon_deg or 0) - EARTH_ROTATION_RAD_PER_S * elapsed_s))
    place = node * (cos + 1j * sin * math.cos(tilt))
    motion = rate * node * (1j * cos * math.cos(tilt) - sin) - 1j * EARTH_ROTATION_RAD_PER_S * place
    return (
        np.stack([place.real, place.imag, sin * math.sin(tilt)], axis=-1),
        np.stack([motion.real, motion.imag, rate * cos * math.sin(tilt)], axis=-1),
    )


def _real_orbits(satellite: Satellite) -> list[tuple[str, States, float]]:
    """The name, the states and the epoch of each satellite that is picked from a file of element sets."""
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
    return [(name, partial(states, name), elements.epoch_s(name)) for name in names]


def launch(scenario: Scenario, rng: np.random.Generator) -> tuple[list[Orbit], float]:
    """The scenario's orbits, with their errors drawn, and its start in Unix seconds."""
    real = [_real_orbits(satellite) for satellite in scenario.satellites]
    epochs_s = [epoch_s for picked in real for _, _, epoch_s in picked]
    start_s = scenario.start.timestamp() if scenario.start else max(epochs_s, default=_DEFAULT_START_S)
    orbits = []
    for number, (satellite, picked) in enumerate(zip(scenario.satellites, real, strict=True), 1):
        circular = (satellite.name or f"SAT-{number}", partial(circular_states, satellite, start_s), start_s)
        for name, states, _ in picked or [circular]:
            shift_m = satellite.position_error_m * rng.standard_normal(3)
            along_track_m = satellite.along_track_error_m * rng.standard_normal()
            orbits.append(Orbit(name, satellite, states, shift_m, along_track_m))
    [(name, times)] = Counter(orbit.name.casefold() for orbit in orbits).most_common(1)
    if times > 1:
        raise ValueError(f"{times} satellites have the name {name!r}, case aside; give each its own")
    return orbits, start_s
