"""Find when satellites pass over vessels."""

from collections.abc import Sequence

import numpy as np

from detector.geodesy import elevation_deg
from sdrsim.scenario.settings import Scenario
from sdrsim.simulation.satellites.orbits import Orbit

_STEP_S = 10.0
# The search goes an hour at a time, and sees another hour ahead for the end of a pass.
_STRIDE = 360
_SEARCH_DAYS = 7
_VESSELS_AT_ONCE = 200


def _highest_deg(
    orbits: Sequence[Orbit], places_deg: np.ndarray, times_s: np.ndarray, earth: str
) -> np.ndarray:
    """At each time, the greatest elevation of any satellite at any place."""
    highest_deg = np.full(times_s.size, -90.0)
    for orbit in orbits:
        position_m = orbit.true_states(times_s)[0][:, None]
        for first in range(0, len(places_deg), _VESSELS_AT_ONCE):
            lat_deg, lon_deg = places_deg[first : first + _VESSELS_AT_ONCE].T
            highest_deg = np.maximum(
                highest_deg, elevation_deg(lat_deg, lon_deg, position_m, earth).max(axis=1)
            )
    return highest_deg


def next_pass(
    scenario: Scenario, orbits: Sequence[Orbit], places_deg: np.ndarray, start_s: float
) -> tuple[float, float]:
    """When the pass that is in progress at `start_s`, or else the next, begins and ends.

    `places_deg` holds the vessels' latitudes and longitudes as [vessel, 2].
    """
    best_deg = -90.0
    for hour in range(24 * _SEARCH_DAYS + 1):
        times_s = start_s + _STEP_S * ((hour - 0.5) * _STRIDE + np.arange(2 * _STRIDE + 1))
        highest_deg = _highest_deg(orbits, places_deg, times_s, scenario.earth)
        best_deg = max(best_deg, highest_deg[times_s >= start_s].max())
        visible = highest_deg >= scenario.elevation_mask_deg
        for rise, fall in np.flatnonzero(np.diff(visible, prepend=False, append=False)).reshape(-1, 2):
            new = rise <= _STRIDE and (rise > 0 or hour == 0) and times_s[fall - 1] >= start_s
            if new and highest_deg[rise:fall].max() >= scenario.min_peak_elevation_deg:
                begin_s, end_s = float(times_s[rise] - _STEP_S), float(times_s[fall - 1] + _STEP_S)
                return begin_s, begin_s + scenario.duration_s if scenario.duration_s else end_s
    needed_deg = max(scenario.elevation_mask_deg, scenario.min_peak_elevation_deg)
    raise ValueError(
        f"no satellite rises to {needed_deg:g}° over a vessel within {_SEARCH_DAYS} days (the highest "
        f"reaches {best_deg:.0f}°); check the vessel's latitude against the inclination, or lower "
        "elevation_mask_deg and min_peak_elevation_deg"
    )
