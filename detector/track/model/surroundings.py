"""What lies outside the vessel: the satellites' orbits, clocks and oscillators, and the ionosphere.

A vessel alone has only priors for these. In a fleet, `calibration` puts what the others show in their place.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from detector.doppler import ionosphere_hz, troposphere_hz
from detector.track.model.blocks import (
    STANDARD_NORMAL,
    Term,
    compressed,
    contrasts,
    mixture,
    own_term,
    scaled,
)
from detector.track.model.hypotheses import DISPLACED, Candidate, Hypothesis
from detector.track.model.ionosphere import layer_effects_hz, wave_effects_hz
from detector.track.model.orbit_error import OrbitBasis, gross_error_terms
from detector.track.model.passes import Pass
from detector.track.model.paths import UP, States

Measure = Callable[[States], np.ndarray]

AIS_HZ = 162e6
NEGLIGIBLE_HZ = 0.02
# A receiver warms and cools about once an orbit, which bends its drift.
_BENDING_S = 700.0
# The ionosphere's waves are worked out once for all candidates this near the reported position.
_NEARBY_M = 20e3


class Outside(NamedTuple):
    """The surroundings' part in a block."""

    known: np.ndarray | float
    terms: list[Term]


class Surroundings(Protocol):
    """`measure` gives what the candidate's rows would measure of a satellite in other states."""

    def in_cfos(self, candidate: Candidate, measure: Measure) -> Outside:
        """In hertz."""
        ...

    def in_arrivals(self, candidate: Candidate, measure: Measure) -> Outside:
        """In microseconds."""
        ...


def for_each_satellite(
    pass_: Pass, name: str, choices: tuple[tuple[float, ...], ...], effect: np.ndarray
) -> list[Term]:
    """The same term with each satellite's own coefficients, and its own component of the prior."""
    return [
        own_term(mixture(f"{satellite} {name}", choices), effect * (pass_.satellite == k))
        for k, satellite in enumerate(pass_.satellite_names)
    ]


@dataclass(frozen=True)
class ByPlace:
    """Keeps a costly function of the vessel's positions, which changes little within a few kilometres."""

    work: Callable[[np.ndarray], Outside]
    _kept: dict[bytes, Outside] = field(default_factory=dict)

    def at(self, candidate: Candidate) -> Outside:
        """For the reported track, carried to the candidate's place if that is far."""
        pass_, place_m = candidate.pass_, candidate.place_m
        place_m = place_m if np.linalg.norm(place_m - pass_.reported_m) > _NEARBY_M else pass_.reported_m
        if (key := place_m.tobytes()) not in self._kept:
            self._kept[key] = self.work(Candidate(pass_, Hypothesis(DISPLACED), place_m).states.position_m)
        return self._kept[key]


@dataclass(frozen=True, eq=False)
class Calm:
    """A smooth ionosphere, steady receivers, and orbits that are as good as they are stated to be."""

    pass_: Pass

    @cached_property
    def orbits(self) -> OrbitBasis:
        """Of the stated errors."""
        return OrbitBasis(self.pass_, self.pass_.anchor_s)

    def in_cfos(self, candidate: Candidate, measure: Measure) -> Outside:
        """In hertz."""
        pass_, prior = self.pass_, self.pass_.prior
        per_tecu, per_tecu_per_m = np.split(
            ionosphere_hz(candidate.states.position_m, *pass_.satellite_states, pass_.rows.carrier_hz), [1]
        )
        gradient = candidate.axes[:UP] @ per_tecu_per_m * prior.tecu_per_1000_km / 1e6
        terms = [
            own_term(mixture("receiver offsets", prior.receiver_offset_hz), contrasts(pass_.satellite)),
            own_term(mixture("vertical TEC", prior.tecu), per_tecu),
            Term("TEC gradient", STANDARD_NORMAL, gradient),
        ]
        return Outside(0.0, terms + self.orbits.terms(measure))

    def in_arrivals(self, candidate: Candidate, measure: Measure) -> Outside:
        """In microseconds."""
        return Outside(0.0, self.orbits.terms(measure))


@dataclass(frozen=True, eq=False)
class Alone(Calm):
    """Besides those: a structured ionosphere, drifting receivers, and orbits and clocks that are far off."""

    @cached_property
    def _ionosphere(self) -> ByPlace:
        pass_, satellite, carrier_hz = self.pass_, self.pass_.satellite_states, self.pass_.rows.carrier_hz

        def work(vessel_m: np.ndarray) -> Outside:
            waves = wave_effects_hz(pass_.reported_axes, vessel_m, satellite, carrier_hz)
            # The thin shell has the content; these only spread it in height.
            effects = np.concatenate([waves, 0.3 * layer_effects_hz(vessel_m, satellite, carrier_hz)])
            term = scaled("ionosphere", pass_.prior.ionosphere_factor, compressed(effects, 3 * NEGLIGIBLE_HZ))
            return Outside(troposphere_hz(vessel_m, *satellite, carrier_hz), [term])

        return ByPlace(work)

    @cached_property
    def _receiver_terms(self) -> list[Term]:
        pass_, elapsed_s = self.pass_, self.pass_.elapsed_s
        choices, terms = pass_.prior.receiver_drift_hz_per_s, []
        effect = np.stack([elapsed_s, elapsed_s**2 / (2 * _BENDING_S)]) * pass_.rows.carrier_hz / AIS_HZ
        for k, satellite in enumerate(pass_.satellite_names):
            own = pass_.satellite == k
            stated = np.fmax.reduce(pass_.rows.receiver_drift_hz_per_s[own])
            its = choices if np.isnan(stated) else as_stated(max(stated, 1e-5), choices)
            terms.append(own_term(mixture(f"{satellite} drift", its), effect * own))
        return terms

    def in_cfos(self, candidate: Candidate, measure: Measure) -> Outside:
        """In hertz."""
        known_hz, ionosphere = self._ionosphere.at(candidate)
        usual, gross = super().in_cfos(candidate, measure).terms, gross_error_terms(self.orbits, measure)
        return Outside(known_hz, [*usual, *ionosphere, *self._receiver_terms, *gross])

    def in_arrivals(self, candidate: Candidate, measure: Measure) -> Outside:
        """In microseconds."""
        pass_, prior = self.pass_, self.pass_.prior
        terms = [
            *super().in_arrivals(candidate, measure).terms,
            *gross_error_terms(self.orbits, measure),
            *for_each_satellite(
                pass_, "slot timing", prior.receiver_timing_us, np.ones((1, len(pass_.rows)))
            ),
            *for_each_satellite(pass_, "clock rate", prior.receiver_clock_ppm, pass_.elapsed_s[None]),
        ]
        return Outside(0.0, terms)


def as_stated(sigma: float, choices: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    """A stated size is believed, but for one time in a hundred."""
    return ((0.99, sigma), (0.01, max(sigma, *(size for _, size in choices))))
