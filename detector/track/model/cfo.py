"""The block of CFOs, in hertz.

CFO = Doppler + the oscillators + the ionosphere + orbit error + the track's shape + noise
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import acceleration_mps2, coast, doppler_hz_per_mps, ionosphere_hz
from detector.track.model.blocks import (
    STANDARD_NORMAL,
    Block,
    Component,
    LogNormal,
    Mixture,
    NoiseClass,
    NoisePrior,
    Term,
    mixture,
    own_term,
)
from detector.track.model.hypotheses import Candidate, Hypothesis
from detector.track.model.orbit_error import OrbitBasis
from detector.track.model.passes import Pass
from detector.track.model.paths import UP, Observable, States

OSCILLATOR_OFFSET_PPM = "oscillator offset"

_AIS_HZ = 162e6
_NEGLIGIBLE_HZ = 0.02
_WANDER_S = 100.0
# A random walk's faster terms are left to the jitter.
_WANDER_TERMS = 5


@dataclass(frozen=True, eq=False)
class Cfos:
    """A pass's CFOs. It keeps what is the same for every candidate track."""

    pass_: Pass
    orbits: OrbitBasis

    def block(self, candidate: Candidate) -> Block:
        """The CFOs as this track explains them."""
        vessel = candidate.states
        paths, measured_hz = self.paths_and_values(candidate.hypothesis, vessel)
        slopes = self._doppler.slopes(vessel, self.pass_.satellite_states, candidate.axes)
        return Block(
            measured=measured_hz,
            paths=paths,
            variance=self._stated_hz2 + self._rounding_hz2(vessel) + candidate.report_variance(slopes),
            same_burst=self.pass_.same_burst,
            terms=[
                *self._oscillator_terms,
                *self._ionosphere_terms(candidate),
                *self.orbits.terms(lambda satellite: self._doppler.values(vessel, satellite)),
                *candidate.terms(slopes),
            ],
            noise=self._noise,
        )

    def paths_and_values(self, hypothesis: Hypothesis, vessel: States) -> tuple[np.ndarray, np.ndarray]:
        """[path, row]: those whose Doppler is in the CFOs; and the CFOs, less any steering that is known."""
        rows, track = self.pass_.rows, self.pass_.track
        direct = self._doppler.paths(vessel, self.pass_.satellite_states)
        if hypothesis.fooled is None:
            return direct[None], rows.cfo_hz
        # The transmitter takes off its true Doppler towards one satellite, and adds the false one.
        own = np.flatnonzero(self.pass_.satellite == hypothesis.fooled)
        nearest = own[np.rint(np.interp(rows.time_s, rows.time_s[own], np.arange(own.size))).astype(int)]
        since_s = rows.time_s - rows.time_s[nearest]
        fooled = States(*coast(rows.sat_position_m[nearest], rows.sat_velocity_mps[nearest], since_s))
        taken_off = self._doppler.paths(vessel, fooled)
        taken_off["per_mps"] *= -1
        added_hz = self._doppler.values(States(track.position_m, track.velocity_mps), fooled)
        return np.stack([direct, taken_off]), rows.cfo_hz - added_hz

    @cached_property
    def _doppler(self) -> Observable:
        return Observable(per_mps=doppler_hz_per_mps(self.pass_.rows.carrier_hz))

    @cached_property
    def _noise(self) -> NoisePrior:
        prior = self.pass_.prior
        classes = [NoiseClass(probability, factor**2) for probability, factor in prior.outlier_factor]
        if (blunders := 1 - sum(each.probability for each in classes)) > 1e-9:
            classes.append(NoiseClass(blunders, 1.0, prior.blunder_hz**2))
        return NoisePrior(
            jitter=tuple(LogNormal(*part) for part in prior.jitter),
            common_share=tuple(Component(*share) for share in prior.common_share),
            classes=tuple(classes),
            negligible=_NEGLIGIBLE_HZ,
        )

    @cached_property
    def _stated_hz2(self) -> np.ndarray:
        """A row without a sigma takes the largest of the others; if none has one, all is jitter."""
        sigma_hz = self.pass_.rows.cfo_sigma_hz
        known = np.isfinite(sigma_hz)
        return np.where(known, sigma_hz, np.max(sigma_hz[known], initial=0)) ** 2 + _NEGLIGIBLE_HZ**2

    def _rounding_hz2(self, vessel: States) -> np.ndarray | float:
        """A time that was rounded is uniform within its step."""
        if not self.pass_.rounding_s.any():
            return 0.0
        half_s = np.multiply.outer([-0.5, 0.5], self.pass_.rounding_s)[..., None]
        position_m, velocity_mps = stated = self.pass_.satellite_states
        ends = States(position_m + half_s * velocity_mps, velocity_mps + half_s * acceleration_mps2(*stated))
        early_hz, late_hz = self._doppler.values(vessel, ends)
        return (late_hz - early_hz) ** 2 / 12

    def _ionosphere_terms(self, candidate: Candidate) -> list[Term]:
        rows, prior = self.pass_.rows, self.pass_.prior
        per_tecu, per_tecu_per_m = np.split(
            ionosphere_hz(candidate.states.position_m, *self.pass_.satellite_states, rows.carrier_hz), [1]
        )
        gradient = candidate.axes[:UP] @ per_tecu_per_m * prior.tecu_per_1000_km / 1e6
        return [
            own_term(mixture("vertical TEC", prior.tecu), per_tecu),
            Term("TEC gradient", STANDARD_NORMAL, gradient),
        ]

    @cached_property
    def _oscillator_terms(self) -> list[Term]:
        pass_, prior, carrier_hz = self.pass_, self.pass_.prior, self.pass_.rows.carrier_hz
        elapsed_s = pass_.elapsed_s
        span_s, turns = max(np.ptp(elapsed_s), 1), np.pi * np.arange(1, _WANDER_TERMS + 1)[:, None]
        # The principal components of a random walk, less its mean.
        walk = np.sqrt(2 * span_s / _WANDER_S) / turns * np.cos(turns * (elapsed_s - elapsed_s[0]) / span_s)
        with_jitter = 1 / prior.jitter_drift_s
        drifts = [Component(p, sigma, size_per_jitter=with_jitter) for p, sigma in prior.drift_hz_per_s]
        wanders = [Component(p, 0.0, size_per_jitter=ratio) for p, ratio in prior.wander_per_jitter]
        return [
            own_term(mixture(OSCILLATOR_OFFSET_PPM, prior.oscillator_ppm), 1e-6 * carrier_hz[None]),
            own_term(Mixture("oscillator drift", tuple(drifts)), carrier_hz / _AIS_HZ * elapsed_s[None]),
            own_term(Mixture("oscillator wander", tuple(wanders)), walk),
            own_term(mixture("receiver offsets", prior.receiver_offset_hz), _contrasts(pass_.satellite)),
            own_term(mixture("channel offsets", prior.channel_offset_hz), _contrasts(pass_.channel)),
        ]


def _contrasts(group: np.ndarray) -> np.ndarray:
    """An independent offset for each group, less their mean, which the oscillator's offset covers."""
    count = group.max() + 1
    return np.linalg.eigh(np.eye(count) - 1 / count).eigenvectors[group, 1:].T
