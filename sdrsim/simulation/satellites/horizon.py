"""When each satellite is about a vessel's horizon or above it. What is sent at other times is not kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detector.geodesy import to_earth_fixed, unit_vector
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.ships.voyage import Track

_STEP_S = 20.0
# No satellite rises by this much in half a step.
_LOWEST_DEG = -1.5


class View(NamedTuple):
    """One vessel's."""

    begin_s: float
    above: np.ndarray  # [satellite, step]

    def of_each(self, times_s: np.ndarray) -> np.ndarray:
        """[satellite, time]: whether it may be above the horizon."""
        steps = np.rint((times_s - self.begin_s) / _STEP_S).astype(int)
        return self.above[:, np.clip(steps, 0, self.above.shape[1] - 1)]

    @property
    def seconds(self) -> float:
        """In view, summed over the satellites."""
        return _STEP_S * float(self.above.sum())


class Sky:
    """The satellites' positions through a pass."""

    def __init__(self, orbits: Sequence[Orbit], begin_s: float, end_s: float, earth: str) -> None:
        self.times_s, self._earth = np.arange(begin_s, end_s + _STEP_S, _STEP_S), earth
        self._position_m = np.stack([orbit.true_states(self.times_s)[0] for orbit in orbits])

    def view(self, places: Track) -> View:
        """From one place, or from one at each of `times_s`."""
        sight_m = self._position_m - to_earth_fixed(*places, self._earth)
        sine = np.vecdot(sight_m, unit_vector(*places)) / np.sqrt(np.vecdot(sight_m, sight_m))
        return View(self.times_s[0], sine > np.sin(np.radians(_LOWEST_DEG)))
