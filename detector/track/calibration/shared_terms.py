"""The unknowns that the vessels of one visit share, and their effects on the CFOs.

Each coefficient is in units of its widest sigma, so that a prior is a vector of scales of at most 1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.doppler import doppler_hz, troposphere_hz
from detector.observations import Observations
from detector.track.model.ionosphere import (
    LAYER_COUNT,
    WAVE_COUNT,
    layer_effects_hz,
    vertical_tecu,
    wave_effects_hz,
)
from detector.track.model.orbit_error import OrbitError, corrected
from detector.track.model.paths import States
from detector.track.model.surroundings import AIS_HZ

WIDEST_ORBIT_ERROR = OrbitError(60e3, 5e3, 5e3, 5.0, 5.0, 5.0)
# A receiver's oscillator is an offset, a drift, and swings with these periods and sigmas.
_OFFSET_HZ, _DRIFT_HZ_PER_S = 500.0, 0.1
_SWINGS_HZ = {5700.0: 100.0, 1900.0: 3.0, 700.0: 0.2}
WIDEST_IONOSPHERE = 2.5
# Satellites fly at different heights, and so above different shares of the top layer.
_OWN_TOP_LAYER = 0.2
# The effects of the orbit are differences over this share of its widest error.
_PROBE = 1e-3

_OSCILLATOR_COUNT, _ORBIT_COUNT = 2 + 2 * len(_SWINGS_HZ), len(OrbitError._fields)


class OfSatellite(NamedTuple):
    """Where one satellite's coefficients lie."""

    orbit: slice
    oscillator: slice
    top_layer: int


@dataclass(frozen=True, eq=False)
class SharedTerms:
    """The ionosphere's layers and waves come first, and then each satellite's terms."""

    epoch_s: float
    axes: np.ndarray  # at the middle of the fleet
    satellites: np.ndarray  # names, sorted

    waves = slice(LAYER_COUNT, LAYER_COUNT + WAVE_COUNT)

    @cached_property
    def places(self) -> list[OfSatellite]:
        """For each satellite."""
        each = _ORBIT_COUNT + _OSCILLATOR_COUNT + 1
        return [
            OfSatellite(slice(k, k + _ORBIT_COUNT), slice(k + _ORBIT_COUNT, k + each - 1), k + each - 1)
            for k in range(self.waves.stop, self.waves.stop + each * self.satellites.size, each)
        ]

    @property
    def count(self) -> int:
        """Of the coefficients."""
        return self.places[-1].top_layer + 1

    @cached_property
    def is_orbit(self) -> np.ndarray:
        """[coefficient]."""
        chosen = np.zeros(self.count, bool)
        for place in self.places:
            chosen[place.orbit] = True
        return chosen

    def orbit_errors(self, coefficients: np.ndarray) -> OrbitError:
        """With each field as [satellite]."""
        return OrbitError(*(coefficients[self.is_orbit].reshape(-1, _ORBIT_COUNT) * WIDEST_ORBIT_ERROR).T)

    def vertical_tecu(self, coefficients: np.ndarray) -> float:
        """Over the middle of the fleet."""
        return vertical_tecu(coefficients[:LAYER_COUNT], WIDEST_IONOSPHERE * coefficients[self.waves])

    def states(self, rows: Observations, coefficients: np.ndarray) -> States:
        """The satellites' states, as these coefficients correct them."""
        satellite = self.satellites.searchsorted(rows.satellite)
        error = OrbitError(*(each[satellite] for each in self.orbit_errors(coefficients)))
        return corrected(
            States(rows.sat_position_m, rows.sat_velocity_mps), error, rows.time_s - self.epoch_s
        )

    def probed_states(self, rows: Observations) -> States:
        """[field of `OrbitError`, row, 3]: each a little wrong in that field. See `per_coefficient`."""
        errors = np.diag(_PROBE * np.array(WIDEST_ORBIT_ERROR))[..., None]
        stated = States(rows.sat_position_m, rows.sat_velocity_mps)
        return corrected(stated, OrbitError(*errors), rows.time_s - self.epoch_s)

    def per_coefficient(self, rows: Observations, changes: np.ndarray) -> np.ndarray:
        """[orbit's coefficient, row], from what the `probed_states` change."""
        own = rows.satellite == self.satellites[:, None]
        return (own[:, None] * changes / _PROBE).reshape(-1, len(rows))

    def oscillator_effects_hz(self, time_s: np.ndarray) -> np.ndarray:
        """[coefficient, time], at 162 MHz."""
        elapsed_s = time_s - self.epoch_s
        swings = [
            hz * wave(2 * np.pi * elapsed_s / s) for s, hz in _SWINGS_HZ.items() for wave in (np.sin, np.cos)
        ]
        return np.stack([np.full(time_s.size, _OFFSET_HZ), _DRIFT_HZ_PER_S * elapsed_s, *swings])

    def effects_hz(self, rows: Observations, vessel_m: np.ndarray) -> np.ndarray:
        """[coefficient, row], for vessels at these positions."""
        satellite, carrier_hz = States(rows.sat_position_m, rows.sat_velocity_mps), rows.carrier_hz
        effects = np.empty((self.count, len(rows)))
        *_, top_layer = effects[:LAYER_COUNT] = layer_effects_hz(vessel_m, satellite, carrier_hz)
        effects[self.waves] = WIDEST_IONOSPHERE * wave_effects_hz(self.axes, vessel_m, satellite, carrier_hz)
        probed_hz, stated_hz = (
            doppler_hz(each.position_m - vessel_m, each.velocity_mps, carrier_hz)
            for each in (self.probed_states(rows), satellite)
        )
        effects[self.is_orbit] = self.per_coefficient(rows, probed_hz - stated_hz)
        oscillator = self.oscillator_effects_hz(rows.time_s) * carrier_hz / AIS_HZ
        for name, place in zip(self.satellites, self.places, strict=True):
            own = rows.satellite == name
            effects[place.oscillator], effects[place.top_layer] = (
                oscillator * own,
                _OWN_TOP_LAYER * top_layer * own,
            )
        return effects

    def explained_hz(
        self, rows: Observations, vessel_m: np.ndarray, effects_hz: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """[row]: what the surroundings add to the Doppler of the corrected states."""
        neutral_hz = troposphere_hz(vessel_m, rows.sat_position_m, rows.sat_velocity_mps, rows.carrier_hz)
        return neutral_hz + np.where(self.is_orbit, 0, coefficients) @ effects_hz
