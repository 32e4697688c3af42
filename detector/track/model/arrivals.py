"""The block of times of arrival, in microseconds from the slot's boundary.

    time of arrival = 8 bits + range / c + the transponder's bias + the receiver's clock + ionosphere + noise

It is coarse beside the Doppler, but steering a carrier does not change it, and it needs few messages.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import SHELL_HEIGHT_M, pierce, plasma_us_per_tecu
from detector.geodesy import SPEED_OF_LIGHT_MPS
from detector.track.model.blocks import (
    STANDARD_NORMAL,
    Block,
    Component,
    LogNormal,
    Mixture,
    NoiseClass,
    NoisePrior,
    Term,
    own_term,
)
from detector.track.model.hypotheses import Candidate, Hypothesis
from detector.track.model.passes import Pass
from detector.track.model.paths import Observable, States
from detector.track.model.surroundings import Surroundings

SLOT_US = 60e6 / 2250
TIMING_BIAS_US = "timing bias"
RANGING = Observable(per_m=1e6 / SPEED_OF_LIGHT_MPS)

_TRAINING_STARTS_US = 8e6 / 9600
# Class B with carrier sense listens first, and a clock that is a second wrong is half a slot off.
_CARRIER_SENSE_US, _HALF_SLOT_US = 15e6 / 9600, SLOT_US / 2
# The rest is after a shore station's log of 129 real transponders.
_BIAS = Mixture(
    TIMING_BIAS_US,
    (
        Component(0.68, 55.0),
        Component(0.15, 300.0),
        Component(0.12, 150.0, mean=_CARRIER_SENSE_US),
        Component(0.035, 150.0, mean=_HALF_SLOT_US),
        Component(0.015, 8000.0, mean=SLOT_US / 4),
    ),
)
_NOISE = NoisePrior(
    jitter=(
        LogNormal(0.8, 14.0, 0.45),
        LogNormal(0.12, 3.0, 0.6),
        LogNormal(0.075, 90.0, 0.8),
        LogNormal(0.005, 1500.0, 1.2),
    ),
    common_share=(Component(0.9, 0.995), Component(0.1, 0.5)),
    classes=(NoiseClass(0.965, 1.0), NoiseClass(0.032, 12.0**2), NoiseClass(0.003, 1.0, 6000.0**2)),
    negligible=0.1,
)
_UNSTATED_SIGMA_US, _LEAST_SIGMA_US = 5.0, 0.3
# The vertical content that delays a burst, and its slope along a pass: by what it changes in 1000 km.
_TECU, _TECU_SIGMA, _TECU_PER_M = 25.0, 25.0, 15e-6
# More bursts add little, since the errors are the transponder's, and each row costs as much as a CFO.
_MOST_BURSTS = 40


def wrapped_us(values_us: np.ndarray, about_us: np.ndarray | float = 0.0) -> np.ndarray:
    """Less whole slots, so as to lie within half a slot of `about_us`."""
    return (values_us - about_us + SLOT_US / 2) % SLOT_US - SLOT_US / 2 + about_us


def circular_median_us(values_us: np.ndarray) -> float:
    """The middle of values that are known only modulo a slot."""
    mean_us = np.angle(np.exp(2j * np.pi * values_us / SLOT_US).sum()) * SLOT_US / (2 * np.pi)
    return float(np.median(wrapped_us(values_us, mean_us)))


def travel_us(pass_: Pass, vessel_m: np.ndarray) -> np.ndarray:
    """[row]: the time of arrival, less the 8 bits of the ramp and a usual ionosphere's delay."""
    slant = pierce(vessel_m, pass_.rows.sat_position_m, SHELL_HEIGHT_M).slant
    return pass_.rows.toa_us - _TRAINING_STARTS_US - _TECU * slant * plasma_us_per_tecu(pass_.rows.carrier_hz)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A pass's times of arrival."""

    pass_: Pass
    surroundings: Surroundings

    @cached_property
    def _rows(self) -> np.ndarray:
        """Those that have one, in whole bursts evenly through the pass."""
        timed = np.isfinite(self.pass_.rows.toa_us)
        bursts = np.unique(self.pass_.burst[timed])
        some = bursts[np.linspace(0, bursts.size - 1, min(bursts.size, _MOST_BURSTS)).round().astype(int)]
        return np.flatnonzero(timed & np.isin(self.pass_.burst, some))

    def _unwrapped_us(self, measured_us: np.ndarray, predicted_us: np.ndarray) -> np.ndarray:
        """With the whole slots that keep each satellite's rows together, and their bias within its prior."""
        late_us, satellite = (measured_us - predicted_us)[self._rows], self.pass_.satellite[self._rows]
        bias_us = None
        for k in np.unique(satellite):
            middle_us = np.array(circular_median_us(late_us[satellite == k]))
            middle_us = wrapped_us(middle_us, SLOT_US / 4 if bias_us is None else bias_us)
            bias_us = middle_us if bias_us is None else bias_us
            late_us[satellite == k] = wrapped_us(late_us[satellite == k], middle_us)
        return predicted_us[self._rows] + late_us

    def block(self, candidate: Candidate) -> Block:
        """The times as this track explains them."""
        pass_, vessel, rows = self.pass_, candidate.states, self._rows
        slopes = RANGING.slopes(vessel, pass_.satellite_states, candidate.axes)
        known_us, outside = self.surroundings.in_arrivals(
            candidate, lambda other: RANGING.values(vessel, other)
        )
        terms = [own_term(_BIAS, np.ones((1, len(pass_.rows)))), *self._ionosphere_terms(candidate), *outside]
        sigma_us = np.nan_to_num(pass_.rows.toa_sigma_us, nan=_UNSTATED_SIGMA_US)
        variance = sigma_us**2 + _LEAST_SIGMA_US**2 + candidate.report_variance(slopes)
        # The range is that of the stated state, which is uncertain by the rounding of its time.
        variance += (
            pass_.rounding_s * np.linalg.norm(pass_.rows.sat_velocity_mps, axis=1) * RANGING.per_m
        ) ** 2 / 12
        predicted_us = RANGING.values(vessel, pass_.satellite_states)
        return Block(
            measured=self._unwrapped_us(travel_us(pass_, vessel.position_m) - known_us, predicted_us),
            paths=RANGING.paths(vessel, pass_.satellite_states)[None, rows],
            variance=variance[rows],
            same_burst=np.append(False, np.diff(pass_.burst[rows]) == 0),
            terms=[term._replace(effect=term.effect[:, rows]) for term in terms + candidate.terms(slopes)],
            noise=_NOISE,
        )

    def paths_and_values(self, hypothesis: Hypothesis, vessel: States) -> tuple[np.ndarray, np.ndarray]:
        """[path, row] and the times, for a search of the whole footprint."""
        pass_, track = self.pass_, self.pass_.track
        predicted_us = RANGING.values(States(track.position_m, track.velocity_mps), pass_.satellite_states)
        measured_us = self._unwrapped_us(travel_us(pass_, track.position_m), predicted_us)
        return RANGING.paths(vessel, pass_.satellite_states)[None, self._rows], measured_us

    def _ionosphere_terms(self, candidate: Candidate) -> list[Term]:
        """A few microseconds, so a level and a slope will do."""
        rows, vessel_m = self.pass_.rows, candidate.states.position_m
        point_m, slant = pierce(vessel_m, rows.sat_position_m, SHELL_HEIGHT_M)
        tecu = np.vstack(
            [np.full(len(rows), _TECU_SIGMA), _TECU_PER_M * candidate.axes[:2] @ (point_m - vessel_m).T]
        )
        return [Term("group delay", STANDARD_NORMAL, tecu * slant * plasma_us_per_tecu(rows.carrier_hz))]
