"""The block of CFOs, in hertz.

CFO = Doppler + the transmitter's oscillator + the track's shape + the surroundings + noise
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import acceleration_mps2, coast, doppler_hz_per_mps
from detector.track.model.blocks import (
    Block,
    Component,
    LogNormal,
    Mixture,
    NoiseClass,
    NoisePrior,
    Term,
    contrasts,
    mixture,
    own_term,
)
from detector.track.model.hypotheses import Candidate, Hypothesis
from detector.track.model.passes import Pass
from detector.track.model.paths import Observable, Slopes, States
from detector.track.model.surroundings import AIS_HZ, NEGLIGIBLE_HZ, Surroundings

OSCILLATOR_OFFSET_PPM, WANDER = "oscillator offset", "oscillator wander"

_WANDER_S, _WANDER_TERMS, _CALM_WANDER_TERMS = 100.0, 7, 5


@dataclass(frozen=True, eq=False)
class Cfos:
    """A pass's CFOs. It keeps what is the same for every candidate track."""

    pass_: Pass
    surroundings: Surroundings

    def block(self, candidate: Candidate) -> Block:
        """The CFOs as this track explains them."""
        own, vessel = self.own_block(candidate), candidate.states
        known_hz, outside = self.surroundings.in_cfos(
            candidate, lambda other: self.doppler.values(vessel, other)
        )
        return own._replace(measured=own.measured - known_hz, terms=own.terms + outside)

    def own_block(self, candidate: Candidate) -> Block:
        """The same without the surroundings: only the vessel's own terms."""
        paths, measured_hz = self.paths_and_values(candidate.hypothesis, candidate.states)
        slopes = self.slopes(candidate)
        return Block(
            measured=measured_hz,
            paths=paths,
            variance=self._stated_hz2
            + self._rounding_hz2(candidate.states)
            + candidate.report_variance(slopes),
            same_burst=self.pass_.same_burst,
            terms=self._transmitter_terms + candidate.terms(slopes),
            noise=self._noise,
        )

    def slopes(self, candidate: Candidate) -> Slopes:
        """How the Doppler follows the vessel."""
        return self.doppler.slopes(candidate.states, self.pass_.satellite_states, candidate.axes)

    def paths_and_values(self, hypothesis: Hypothesis, vessel: States) -> tuple[np.ndarray, np.ndarray]:
        """[path, row]: those whose Doppler is in the CFOs; and the CFOs, less any steering that is known."""
        rows, track = self.pass_.rows, self.pass_.track
        direct = self.doppler.paths(vessel, self.pass_.satellite_states)
        if hypothesis.fooled is None:
            return direct[None], rows.cfo_hz
        # The transmitter takes off its true Doppler towards one satellite, and adds the false one.
        own = np.flatnonzero(self.pass_.satellite == hypothesis.fooled)
        nearest = own[np.rint(np.interp(rows.time_s, rows.time_s[own], np.arange(own.size))).astype(int)]
        since_s = rows.time_s - rows.time_s[nearest]
        fooled = States(*coast(rows.sat_position_m[nearest], rows.sat_velocity_mps[nearest], since_s))
        taken_off = self.doppler.paths(vessel, fooled)
        taken_off["per_mps"] *= -1
        added_hz = self.doppler.values(States(track.position_m, track.velocity_mps), fooled)
        return np.stack([direct, taken_off]), rows.cfo_hz - added_hz

    @cached_property
    def doppler(self) -> Observable:
        """What each row measures of its path."""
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
            negligible=NEGLIGIBLE_HZ,
        )

    @cached_property
    def _stated_hz2(self) -> np.ndarray:
        """A row without a sigma takes the largest of the others; if none has one, all is jitter."""
        sigma_hz = self.pass_.rows.cfo_sigma_hz
        known = np.isfinite(sigma_hz)
        return np.where(known, sigma_hz, np.max(sigma_hz[known], initial=0)) ** 2 + NEGLIGIBLE_HZ**2

    def _rounding_hz2(self, vessel: States) -> np.ndarray | float:
        """A time that was rounded is uniform within its step."""
        if not self.pass_.rounding_s.any():
            return 0.0
        half_s = np.multiply.outer([-0.5, 0.5], self.pass_.rounding_s)[..., None]
        position_m, velocity_mps = stated = self.pass_.satellite_states
        ends = States(position_m + half_s * velocity_mps, velocity_mps + half_s * acceleration_mps2(*stated))
        early_hz, late_hz = self.doppler.values(vessel, ends)
        return (late_hz - early_hz) ** 2 / 12

    @cached_property
    def _wander(self) -> Term:
        """A random walk's principal components, less its mean. The faster ones are left to the jitter."""
        prior, elapsed_s = self.pass_.prior, self.pass_.elapsed_s
        count = _CALM_WANDER_TERMS if prior.calm else min(_WANDER_TERMS, self.pass_.messages)
        span_s, turns = max(np.ptp(elapsed_s), 1), np.pi * np.arange(1, count + 1)[:, None]
        walk = np.sqrt(2 * span_s / _WANDER_S) / turns * np.cos(turns * (elapsed_s - elapsed_s[0]) / span_s)
        usual, *others = [Component(p, 0.0, size_per_jitter=ratio) for p, ratio in prior.wander_per_jitter]
        sizes = ((1.0, 0.0),) if prior.calm else prior.wander_hz
        kinds = [usual._replace(probability=p * usual.probability, size=hz) for p, hz in sizes]
        return own_term(Mixture(WANDER, (*kinds, *others)), walk)

    @cached_property
    def _transmitter_terms(self) -> list[Term]:
        pass_, prior, carrier_hz = self.pass_, self.pass_.prior, self.pass_.rows.carrier_hz
        with_jitter = 1 / prior.jitter_drift_s
        drifts = [Component(p, sigma, size_per_jitter=with_jitter) for p, sigma in prior.drift_hz_per_s]
        return [
            own_term(mixture(OSCILLATOR_OFFSET_PPM, prior.oscillator_ppm), 1e-6 * carrier_hz[None]),
            own_term(Mixture("oscillator drift", tuple(drifts)), carrier_hz / AIS_HZ * pass_.elapsed_s[None]),
            self._wander,
            own_term(mixture("channel offsets", prior.channel_offset_hz), contrasts(pass_.channel)),
        ]
