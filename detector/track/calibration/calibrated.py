"""A pass's surroundings, as the rest of the fleet shows them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.track.calibration.fit import Gaussian
from detector.track.calibration.shared_terms import SharedTerms
from detector.track.calibration.timing import SlotTiming
from detector.track.model.blocks import Term, compressed, scaled
from detector.track.model.hypotheses import Candidate
from detector.track.model.orbit_error import OrbitBasis, gross_error_terms
from detector.track.model.passes import Pass
from detector.track.model.paths import States
from detector.track.model.surroundings import NEGLIGIBLE_HZ, ByPlace, Measure, Outside, for_each_satellite

# The fit's own sigmas are taken times one of these, since its model of the world is not the world.
_UNDERSTATEMENT = ((0.85, 1.3), (0.14, 2.5), (0.01, 6.0))
# Each trusted witness makes it this much less likely that the fit has missed a gross error of an orbit.
_DOUBT_PER_WITNESS, _NO_DOUBT = 0.7, 1e-3
# A clock that the fleet has timed may still have been misjudged.
_MISTIMED = ((0.998, 1.0), (0.002, 100.0))


@dataclass(frozen=True, eq=False)
class Calibrated:
    """`pass_` has the corrected orbits. What is not sure of them is among the terms."""

    pass_: Pass
    terms: SharedTerms
    posterior: Gaussian  # without this vessel
    timings: dict[str, SlotTiming]
    trusted: int  # other vessels

    @cached_property
    def _shared(self) -> ByPlace:
        rows, (mean, root) = self.pass_.rows, self.posterior

        def work(vessel_m: np.ndarray) -> Outside:
            effects_hz = self.terms.effects_hz(rows, vessel_m)
            unsure = scaled(
                "calibration", _UNDERSTATEMENT, compressed(root @ effects_hz, 1.5 * NEGLIGIBLE_HZ)
            )
            return Outside(self.terms.explained_hz(rows, vessel_m, effects_hz, mean), [unsure])

        return ByPlace(work)

    @cached_property
    def _orbits(self) -> OrbitBasis:
        return OrbitBasis(self.pass_, self.terms.epoch_s)

    def _gross_errors(self, measure: Measure) -> list[Term]:
        doubt = _DOUBT_PER_WITNESS**self.trusted
        return gross_error_terms(self._orbits, measure, doubt) if doubt > _NO_DOUBT else []

    def in_cfos(self, candidate: Candidate, measure: Measure) -> Outside:
        """In hertz."""
        known_hz, terms = self._shared.at(candidate)
        return Outside(known_hz, terms + self._gross_errors(measure))

    @cached_property
    def _clocks(self) -> Outside:
        pass_, prior, since_s = self.pass_, self.pass_.prior, self.pass_.rows.time_s - self.terms.epoch_s
        known_us, terms = np.zeros(since_s.size), []
        offsets = for_each_satellite(
            pass_, "slot timing", prior.receiver_timing_us, np.ones((1, since_s.size))
        )
        rates = for_each_satellite(pass_, "clock rate", prior.receiver_clock_ppm, pass_.elapsed_s[None])
        for k, name in enumerate(pass_.satellite_names.tolist()):
            own, timing = pass_.satellite == k, self.timings.get(name)
            if timing is None:
                terms += [offsets[k], rates[k]]
                continue
            known_us += own * timing.at(since_s)
            unsure_us = np.stack([timing.sigma_us * own, timing.sigma_ppm * since_s * own])
            terms.append(scaled("slot timing", _MISTIMED, unsure_us)._replace(name=f"{name} slot timing"))
        return Outside(known_us, terms)

    @cached_property
    def _orbit_root(self) -> np.ndarray:
        return np.linalg.qr(self.posterior.root[:, self.terms.is_orbit]).R

    def in_arrivals(self, candidate: Candidate, measure: Measure) -> Outside:
        """In microseconds."""
        rows, (known_us, clocks) = self.pass_.rows, self._clocks
        changes_us = measure(self._probed) - measure(self.pass_.satellite_states)
        orbits = scaled(
            "calibration", _UNDERSTATEMENT, self._orbit_root @ self.terms.per_coefficient(rows, changes_us)
        )
        return Outside(
            known_us, [*clocks, orbits._replace(name="calibrated orbits"), *self._gross_errors(measure)]
        )

    @cached_property
    def _probed(self) -> States:
        return self.terms.probed_states(self.pass_.rows)
