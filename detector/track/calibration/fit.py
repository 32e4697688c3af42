"""The posterior of the shared terms, from the witnesses of one visit.

With each witness's whitened effects B [row, coefficient] and residuals e, the coefficients' covariance is
C = (P⁻¹ + Σ BᵀB)⁻¹. Taking one witness back out, with H = B C Bᵀ, gives

    mean − C Bᵀ (I − H)⁻¹ e,    C + C Bᵀ (I − H)⁻¹ B C,    and its residuals become (I − H)⁻¹ e.

A witness is weighed on the residuals that the others leave it, so none can vouch for itself. The rounds
begin by believing all alike, and never trust one vessel's position more than most vessels', so that the fit
follows the majority.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.doppler import doppler_hz
from detector.observations import Observations
from detector.track.calibration.shared_terms import WIDEST_IONOSPHERE, WIDEST_ORBIT_ERROR, SharedTerms
from detector.track.calibration.witness import JITTERS_HZ, OFFSETS_M, Testimony, Witness
from detector.track.model.orbit_error import OrbitBasis
from detector.track.model.passes import Pass
from detector.track.model.paths import States

_ROUNDS = 8
# A witness is trusted if it is within this of its reported track.
_TRUSTED_M = 600.0
# An orbit is as stated, or has at least this share of the widest error; and the chance of each.
_ORBIT_SHARES = {0.0: 0.85, 0.005: 0.05, 0.05: 0.05, 1.0: 0.05}
_POPULATION_ROUNDS = 10


class Gaussian(NamedTuple):
    """Of the coefficients. The covariance is `root`ᵀ `root`."""

    mean: np.ndarray
    root: np.ndarray


@dataclass(frozen=True, eq=False)
class Fit:
    """What the witnesses of a visit show together."""

    terms: SharedTerms
    posterior: Gaussian
    testimonies: list[Testimony]
    kinds: np.ndarray  # [jitter, wander]: how many trusted witnesses have a transmitter of each

    @property
    def trusted(self) -> np.ndarray:
        """[witness]."""
        return np.array([_is_trusted(testimony) for testimony in self.testimonies])

    def residuals_hz(self, pass_: Pass) -> np.ndarray:
        """[row]: what the shared terms leave of a pass, at its reported track."""
        vessel = States(pass_.track.position_m, pass_.track.velocity_mps)
        effects_hz = self.terms.effects_hz(pass_.rows, vessel.position_m)
        return _residuals_hz(self.terms, pass_.rows, vessel, effects_hz, self.posterior.mean)

    def without(self, witness: Witness, testimony: Testimony) -> Gaussian:
        """The posterior that the other witnesses give."""
        mean, root = self.posterior
        [whitener] = witness.whiteners([testimony.kind])
        believed, effects = (
            witness.believed(whitener, testimony),
            self.terms.effects_hz(witness.rows, witness.vessel.position_m),
        )
        rooted = believed @ effects.T @ root.T
        lower = np.linalg.cholesky(_complement(rooted))
        left = believed @ _residuals_hz(self.terms, witness.rows, witness.vessel, effects, mean)
        spread = np.linalg.solve(lower, rooted @ root)
        return Gaussian(mean - np.linalg.solve(lower, left) @ spread, np.concatenate([root, spread]))


def _is_trusted(testimony: Testimony) -> bool:
    return testimony.offset_m < _TRUSTED_M and testimony.weight == 1


def _complement(rooted: np.ndarray) -> np.ndarray:
    """I − H, kept positive against rounding."""
    return (1 + 1e-9) * np.eye(len(rooted)) - rooted @ rooted.T


def _residuals_hz(
    terms: SharedTerms, rows: Observations, vessel: States, effects_hz: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """The orbit's part is exact, since it may be tens of kilometres."""
    sight = States(*np.subtract(terms.states(rows, coefficients), vessel))
    explained_hz = terms.explained_hz(rows, vessel.position_m, effects_hz, coefficients)
    return rows.cfo_hz - doppler_hz(*sight, rows.carrier_hz) - explained_hz


class _Scales:
    """The prior's sigma of each coefficient. The evidence chooses each orbit's, and the ionosphere's."""

    def __init__(self, terms: SharedTerms, witnesses: list[Witness]) -> None:
        prior = witnesses[0].pass_.prior
        self.values = np.ones(terms.count)
        ionospheres = [
            (np.log(p), min(factor / WIDEST_IONOSPHERE, 1.0)) for p, factor in prior.ionosphere_factor
        ]
        self._choices: list[tuple[slice, list[tuple[float, np.ndarray | float]]]] = [
            (terms.waves, [*ionospheres])
        ]
        for name, place in zip(terms.satellites, terms.places, strict=True):
            pass_ = next((each.pass_ for each in witnesses if name in each.pass_.satellite_names), None)
            if pass_ is not None:
                row = np.argmax(pass_.rows.satellite == name)
                stated = np.array(OrbitBasis(pass_, terms.epoch_s).sigmas)[:, row] / WIDEST_ORBIT_ERROR
                sizes = [(np.log(p), np.hypot(2 * stated, share)) for share, p in _ORBIT_SHARES.items()]
                self._choices.append((place.orbit, [*sizes]))

    def _lower(self, information: np.ndarray) -> np.ndarray:
        return np.linalg.cholesky(np.eye(self.values.size) + self.values[:, None] * information * self.values)

    def choose(self, information: np.ndarray, pull: np.ndarray) -> None:
        """Each in turn, for the likelihood exp(pull · θ − θᵀ information θ / 2)."""
        from scipy.linalg import solve_triangular

        for place, choices in self._choices:
            evidences = []
            for log_chance, scale in choices:
                self.values[place] = scale
                lower = self._lower(information)
                explained = solve_triangular(lower, self.values * pull, lower=True, check_finite=False)
                evidences.append(log_chance + explained @ explained / 2 - np.log(np.diagonal(lower)).sum())
            _, self.values[place] = choices[np.argmax(evidences)]

    def posterior(self, information: np.ndarray, pull: np.ndarray) -> Gaussian:
        """With these scales."""
        root = np.linalg.inv(self._lower(information)) * self.values
        return Gaussian(root @ pull @ root, root)


def _population(log_likelihoods: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The share of each kind of transmitter, from [witness, kind], by expectation and maximisation."""
    likelihoods, shares = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)), prior
    for _ in range(_POPULATION_ROUNDS):
        chances = likelihoods * shares
        shares = (chances / chances.sum(axis=1, keepdims=True)).sum(axis=0) + prior.size * prior
        shares /= shares.sum()
    return shares


def _weigh(
    witnesses: list[Witness], whiteners: list[np.ndarray], residuals_hz: list[np.ndarray], prior: np.ndarray
) -> tuple[list[Testimony], np.ndarray]:
    """Each witness's testimony, and [witness, kind]: its chance of each kind of transmitter."""
    each = [
        w.log_likelihoods(own, left) for w, own, left in zip(witnesses, whiteners, residuals_hz, strict=True)
    ]
    logs, chi2s = map(np.array, zip(*each, strict=True))
    logs += np.log(_population(np.logaddexp.reduce(logs, axis=2), prior))[:, None]
    kinds, offsets = np.unravel_index(logs.reshape(len(logs), -1).argmax(axis=1), logs.shape[1:])
    least = int(np.median(offsets))
    testimonies = [
        Testimony(int(kind), OFFSETS_M[max(offset, least)], witness.weight(chi2[kind, offset]))
        for witness, chi2, kind, offset in zip(witnesses, chi2s, kinds, offsets, strict=True)
    ]
    of_kinds = np.logaddexp.reduce(logs, axis=2)
    return testimonies, np.exp(of_kinds - np.logaddexp.reduce(of_kinds, axis=1, keepdims=True))


def fit_shared(terms: SharedTerms, witnesses: list[Witness]) -> Fit:
    """Weigh the witnesses and fit the terms, by turns."""
    wander_chances = [p for p, _ in witnesses[0].pass_.prior.wander_hz]
    prior = np.outer(np.full(JITTERS_HZ.size, 1 / JITTERS_HZ.size), wander_chances)
    rows = Observations.concatenate([witness.rows for witness in witnesses])
    vessel = States(*map(np.concatenate, zip(*(witness.vessel for witness in witnesses), strict=True)))
    ends = np.cumsum([len(witness.rows) for witness in witnesses])[:-1]
    effects = terms.effects_hz(rows, vessel.position_m)
    whiteners = [witness.whiteners(list(range(prior.size))) for witness in witnesses]

    mean, scales = np.zeros(terms.count), _Scales(terms, witnesses)
    residuals_hz = np.split(_residuals_hz(terms, rows, vessel, effects, mean), ends)
    testimonies = [Testimony(prior.size - 1, OFFSETS_M[-2], 1.0)] * len(witnesses)
    for round_ in range(_ROUNDS):
        believed = [
            w.believed(own[t.kind], t) for w, own, t in zip(witnesses, whiteners, testimonies, strict=True)
        ]
        white = np.concatenate(
            [own @ part for own, part in zip(believed, np.split(effects.T, ends), strict=True)]
        )
        left = np.concatenate([own @ part for own, part in zip(believed, residuals_hz, strict=True)])
        information = white.T @ white
        pull = left @ white + information @ mean
        if round_ >= _ROUNDS // 2:
            scales.choose(information, pull)
        mean, root = posterior = scales.posterior(information, pull)
        if round_ == _ROUNDS - 1:
            break
        residuals_hz = np.split(_residuals_hz(terms, rows, vessel, effects, mean), ends)
        unrooted, by_others_hz = np.split(effects.T @ root.T, ends), []
        for own, part, left_hz in zip(believed, unrooted, residuals_hz, strict=True):
            rooted = own @ part
            by_others_hz.append(
                left_hz + part @ (np.linalg.solve(_complement(rooted), own @ left_hz) @ rooted)
            )
        testimonies, chances = _weigh(witnesses, whiteners, by_others_hz, prior.ravel())
    kinds = chances[[_is_trusted(testimony) for testimony in testimonies]].sum(axis=0).reshape(prior.shape)
    return Fit(terms, posterior, testimonies, kinds)
