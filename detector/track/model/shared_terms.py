"""The unknowns that vessels share: each satellite's orbit, clock and oscillator, and a region's ionosphere.

A vessel alone has only their priors. A fleet fits the same terms, with the same priors.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.doppler import troposphere_hz
from detector.geodesy import EARTH_GM, EARTH_ROTATION_RAD_PER_S, ORBITAL_SPEED_MPS
from detector.track.model.choices import Mixture, mixture
from detector.track.model.ionosphere import STRUCTURE_TERMS, TOP_LAYER, ionosphere_effects
from detector.track.model.measurements import ARRIVAL, Measurements
from detector.track.model.orbit_error import ORBIT_TERMS, OrbitBasis
from detector.track.model.passes import Passes
from detector.track.model.paths import Observable, States, length
from detector.track.model.prior import Choices, TrackPrior

# The names of a satellite's groups that others look for. The first three are all of the orbit.
ORBIT, GROSS_ORBIT, GROSS_CLOCK = ORBITAL = "orbit", "gross orbit", "gross clock"
SLOT_TIMING = "slot timing"
CLOCK_RATE = "clock rate"
OFFSET = "offset"
DRIFT = "drift"
SWING = "swing"
STEPS = "steps"
CONTENT, STRUCTURE = "electron content", "ionosphere's structure"

# An orbit whose stated error is this large did not come from a GNSS receiver.
_ELEMENT_SET_M = 300.0
# A gross error is mostly along the track. Across it, it has this share, up to this size.
_GROSS_ACROSS_SHARE, _GROSS_ACROSS_M = 0.2, 1500.0
# The periods of a receiver's drift as it warms and cools in orbit, of its heater, and of anything faster.
_DRIFT_S, _SWING_S, _WANDER_S = (20_000.0, 2500.0), (1200.0, 240.0), (240.0, 50.0)


class Group(NamedTuple):
    """Coefficients that have one size."""

    satellite: str  # or "" for the ionosphere
    prior: Mixture
    columns: slice

    @property
    def count(self) -> int:  # type: ignore[override]
        """Of the coefficients."""
        return self.columns.stop - self.columns.start


def _frequencies(periods_s: tuple[float, float], span_s: float) -> np.ndarray:
    """In radians a second, and so close together that their sum does not repeat within the span."""
    low, high = 1 / np.array(periods_s)
    count = int((high - low) * (span_s + periods_s[1])) + 2
    return 2 * np.pi * (low + (high - low) * (np.arange(count) + 0.5) / count)


@dataclass(frozen=True, eq=False)
class Satellite:
    """One satellite's terms through an arc of its orbit."""

    name: str
    prior: TrackPrior
    epoch_s: float
    span_s: float
    radius_m: float
    along_m: float  # the stated errors
    across_m: float
    stated_drift_hz_per_s: float  # or NaN
    element_set: bool = False  # whether its orbit is stated to be as poor as one
    steps_s: tuple[float, ...] = ()  # the times at which a fleet has seen its oscillator step

    @staticmethod
    def all_hearing(passes: Passes, prior: TrackPrior) -> tuple["Satellite", ...]:
        """As these passes state them."""
        return tuple(
            Satellite._hearing(name, passes, prior) for name in np.unique(passes.rows.satellite).tolist()
        )

    @staticmethod
    def _hearing(name: str, passes: Passes, prior: TrackPrior) -> "Satellite":
        rows, own = passes.rows, passes.rows.satellite == name
        along_m, across_m = (
            np.mean(np.nan_to_num(each[own], nan=prior.orbit_error_m))
            for each in (rows.along_track_error_m, rows.cross_track_error_m)
        )
        element_set = bool(along_m >= _ELEMENT_SET_M)
        # Times may have been cut off rather than rounded, which delays them all by half a step.
        along_m = np.hypot(along_m, passes.rounding_s[own].mean() / 2 * ORBITAL_SPEED_MPS)
        # Being early on the orbit differs from a wrong clock by what the Earth turns meanwhile.
        radius_m, time_s = length(rows.sat_position_m[own]).mean(), rows.time_s[own]
        across_m = np.hypot(across_m, along_m * EARTH_ROTATION_RAD_PER_S / np.sqrt(EARTH_GM / radius_m**3))
        drift = np.fmax.reduce(rows.receiver_drift_hz_per_s[own])
        return Satellite(
            name, prior, time_s.mean(), np.ptp(time_s), radius_m, along_m, across_m, drift, element_set
        )

    @property
    def gross_km(self) -> Choices:
        """The chances and sizes of an error far beyond the stated one."""
        return self.prior.gross_element_set_km if self.element_set else self.prior.gross_orbit_km

    @cached_property
    def to_orbit(self) -> np.ndarray:
        """[orbit's coefficient, own coefficient]: metres for a unit of each of the ORBITAL groups."""
        widest_km = max(km for _, km in self.gross_km)
        gross_across = min(1e3 * _GROSS_ACROSS_SHARE, _GROSS_ACROSS_M / widest_km)
        stated, gross = (
            np.diag([along, *[across] * (ORBIT_TERMS - 1)])
            for along, across in ((self.along_m, self.across_m), (1e3, gross_across))
        )
        return np.hstack([stated, gross, ORBITAL_SPEED_MPS * np.eye(ORBIT_TERMS, 1)])

    def orbit(self, stated: States, time_s: np.ndarray) -> OrbitBasis:
        """At some of its rows."""
        return OrbitBasis(stated, time_s - self.epoch_s, self.radius_m)

    def oscillator_effects_hz(self, time_s: np.ndarray) -> list[np.ndarray]:
        """[coefficient, time] at 162 MHz, for the offset, the drift, the swing, the wander and the steps."""
        since_s, effects = time_s - self.epoch_s, [np.ones((1, time_s.size))]
        for periods_s in (_DRIFT_S, _SWING_S, _WANDER_S):
            rates = _frequencies(periods_s, self.span_s)[:, None]
            # The drift's size is that of its slope, and the wander's spectrum is a random walk's.
            sigmas = rates ** -float(periods_s == _WANDER_S)
            sigmas /= np.linalg.norm(sigmas) * (rates if periods_s == _DRIFT_S else 1)
            cos, sin = np.cos(rates * since_s) - (periods_s == _DRIFT_S), np.sin(rates * since_s)
            effects.append(np.vstack([sigmas * cos, sigmas * sin]))
        return [*effects, (time_s > np.reshape(self.steps_s, (-1, 1))).astype(float)]

    @cached_property
    def mixtures(self) -> list[tuple[Mixture, int]]:
        """Each group's prior, and its number of coefficients."""
        prior, drifts = self.prior, self.prior.receiver_drift_hz_per_s
        if not (prior.calm or np.isnan(stated := self.stated_drift_hz_per_s)):
            # A stated size is believed, but for one time in a hundred.
            drifts = ((0.99, max(stated, 1e-5)), (0.01, max(stated, *(size for _, size in drifts))))
        priors = [
            mixture(ORBIT, prior.orbit_error_factor),
            mixture(GROSS_ORBIT, self.gross_km),
            mixture(GROSS_CLOCK, prior.gross_clock_s),
            mixture(SLOT_TIMING, prior.receiver_timing_us, ARRIVAL),
            mixture(CLOCK_RATE, prior.receiver_clock_ppm, ARRIVAL),
            mixture(OFFSET, prior.receiver_offset_hz),
            mixture(DRIFT, drifts),
            mixture(SWING, prior.receiver_swing_hz),
            mixture("wander", prior.receiver_wander_hz),
            mixture(STEPS, ((1, max(hz for _, hz in prior.receiver_step_hz)),)),
        ]
        counts = [ORBIT_TERMS, ORBIT_TERMS, 1, 1, 1, *map(len, self.oscillator_effects_hz(np.zeros(1)))]
        return list(zip(priors, counts, strict=True))


class Linearised(NamedTuple):
    """The shared terms' part in some measurements, about one value of their coefficients."""

    satellites: States  # as those coefficients correct them
    known: np.ndarray  # what the other terms add
    effects: np.ndarray  # [measurement, coefficient], in single precision


@dataclass(frozen=True, eq=False)
class SharedTerms:
    """The satellites' groups come first, and then those of one region's ionosphere."""

    satellites: tuple[Satellite, ...]
    axes: np.ndarray  # at the middle of the region

    @property
    def prior(self) -> TrackPrior:
        """That of every term."""
        return self.satellites[0].prior

    @cached_property
    def groups(self) -> list[Group]:
        """In the order of their columns."""
        prior = self.prior
        each = [(satellite.name, *group) for satellite in self.satellites for group in satellite.mixtures]
        each += [
            ("", mixture(CONTENT, prior.tecu), 1),
            ("", mixture("gradient", ((1, prior.tecu_per_1000_km),)), 2),
            # Satellites fly at different heights, and so each above its own share of the top layer.
            ("", mixture(STRUCTURE, prior.ionosphere_factor), STRUCTURE_TERMS + len(self.satellites)),
        ]
        ends = np.cumsum([count for *_, count in each]).tolist()
        return [
            Group(name, its, slice(end - count, end))
            for (name, its, count), end in zip(each, ends, strict=True)
        ]

    @property
    def count(self) -> int:
        """Of the coefficients."""
        return self.groups[-1].columns.stop

    @property
    def satellite_count(self) -> int:
        """Of the satellites' coefficients."""
        return self.columns("", CONTENT).start

    def columns(self, satellite: str, first: str, last: str = "") -> slice:
        """Those of one group, or from one to another."""
        found = {group.prior.name: group.columns for group in self.groups if group.satellite == satellite}
        return slice(found[first].start, found[last or first].stop)

    def orbit_errors_m(self, satellite: Satellite, coefficients: np.ndarray) -> np.ndarray:
        """[orbit's coefficient, ...] from [coefficient, ...]."""
        return satellite.to_orbit @ coefficients[self.columns(satellite.name, ORBIT, GROSS_CLOCK)]

    def heard_in(self, measurements: Measurements) -> Iterator[tuple[Satellite, np.ndarray]]:
        """Each satellite that has some of these, and their numbers."""
        names = measurements.satellite_name
        return ((each, own) for each in self.satellites if (own := np.flatnonzero(names == each.name)).size)

    def linearised(self, measurements: Measurements, vessel: States, coefficients: np.ndarray) -> Linearised:
        """For vessels in these states. The orbit's part is exact, since it may be a hundred kilometres."""
        now = measurements.passes.satellite_states.at(measurements.source)
        effects, known = np.zeros((len(now[0]), self.count), np.float32), np.zeros(len(now[0]))
        of_others = coefficients.copy()
        for satellite, own in self.heard_in(measurements):
            time_s, timed = measurements.time_s[own], ~measurements.is_cfo[own]
            orbit = satellite.orbit(now.at(own), time_s)
            now.position_m[own], now.velocity_mps[own] = corrected = orbit.corrected(
                self.orbit_errors_m(satellite, coefficients)
            )
            observable = Observable(*(each[own] for each in measurements.observable))
            per_m = orbit.effects(observable.gradients(corrected.seen_from(vessel.at(own))), corrected)
            oscillator = np.vstack(satellite.oscillator_effects_hz(time_s)) * measurements.per_hz[own]
            orbital = (
                per_m[(satellite.to_orbit != 0).argmax(axis=0)] * satellite.to_orbit.sum(axis=0)[:, None]
            )
            effects[own, self.columns(satellite.name, ORBIT, STEPS)] = np.vstack(
                [orbital, timed, timed * orbit.since_epoch_s, oscillator]
            ).T
            of_others[self.columns(satellite.name, ORBIT, GROSS_CLOCK)] = 0

        cfos = measurements.is_cfo
        ray = vessel.position_m[cfos], *now.at(cfos), measurements.carrier_hz[cfos]
        hz, us = ionosphere_effects(self.axes, ray[0], now.at(cfos), ray[3])
        # Each row of the passes has a CFO, and so a ray.
        ionosphere = effects[:, self.satellite_count :]
        ionosphere[cfos, : hz.shape[1]], ionosphere[~cfos, : hz.shape[1]] = hz, us[measurements.source[~cfos]]
        for column, satellite in enumerate(self.satellites, hz.shape[1]):
            ionosphere[:, column] = (
                (measurements.satellite_name == satellite.name) * ionosphere[:, TOP_LAYER] / 2
            )
        known[cfos] = self.prior.troposphere_m * troposphere_hz(*ray)
        return Linearised(now, known + np.vecdot(effects, of_others.astype(np.float32)), effects)
