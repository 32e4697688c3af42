"""Whether a fit has believed the right vessels. A wrong orbit and a lie that many share look much alike.

The fit's camp appears displaced by e under the stated orbits, and a rival camp by e + D. There are three
stories, each weighted by what it asks of the orbits and of the liars:

    the fit's camp is honest:  p(orbit shows e) × (1 + p(a shared lie D) × evidence for a second camp)
    the rival camp is honest:  p(orbit shows e + D) × p(a shared lie D) × that evidence × (ratio of sizes)²
    nobody is honest:          p(orbit shows 0) × p(a shared lie e) / (vessels + 1)

Displacements are metres east and north.
"""

from typing import NamedTuple

import numpy as np

from detector.track.calibration.fit import Fit, log_normal
from detector.track.calibration.references import P_LYING
from detector.track.model.choices import LIE_SIZE
from detector.track.model.shared_terms import GROSS_CLOCK, GROSS_ORBIT, ORBIT, ORBITAL, Satellite

# An orbit's error does not displace all vessels quite alike: they differ by this share, and this much.
_UNLIKE_SHARE, _UNLIKE_M = 0.05, 200.0
_MOST_TRIED = 40  # places for a second camp; a camp that matters holds one of the 40 best located vessels
# A doubt of the fit is worth a word from this chance.
NOTABLE = 0.02
_SHARES = np.linspace(0.025, 0.975, 20)


class Camps(NamedTuple):
    """The chances that the fit is wrong."""

    p_rival: float
    p_nobody: float
    rival_m: np.ndarray  # D
    rivals: np.ndarray  # [reference]; none if there is no second camp

    @property
    def p_wrong(self) -> float:
        """In either way."""
        return self.p_rival + self.p_nobody

    def may_be_rival(self, offset_m: np.ndarray, radius_m: float) -> bool:
        """For a vessel that was found to be so far from its report."""
        return bool(
            np.hypot(*(offset_m - self.rival_m)) < 2 * radius_m + 4 * _UNLIKE_SHARE * np.hypot(*self.rival_m)
        )


def _unlike_m2(displaced_m: np.ndarray) -> np.ndarray:
    return (_UNLIKE_M**2 + _UNLIKE_SHARE**2 * (displaced_m**2).sum(axis=-1))[..., None, None] * np.eye(2)


class _Orbit(NamedTuple):
    """One satellite's error, as the displacement that it gives the vessels."""

    fitted_m: np.ndarray
    chances: np.ndarray  # [option]
    covariances: np.ndarray

    def log_density(self, added_m: np.ndarray) -> np.ndarray:
        """[...] of the fitted displacement plus [..., 2]."""
        spread = self.covariances + _unlike_m2(np.maximum(abs(added_m), abs(self.fitted_m)))[..., None, :, :]
        each = log_normal((self.fitted_m + added_m)[..., None, :], spread)
        return np.logaddexp.reduce(np.log(self.chances) + each, axis=-1)


def _orbit(fit: Fit, satellite: Satellite) -> _Orbit:
    terms = fit.arc.regions[0]
    columns = terms.columns(satellite.name, ORBIT, GROSS_CLOCK)
    normal = np.zeros((2, 2 + columns.stop - columns.start))
    for tracks in fit.arc.tracks:
        own = tracks.measurements.is_cfo & (tracks.measurements.satellite_name == satellite.name)
        slopes, passes = tracks.slopes.position_m.T[own], tracks.measurements.spans.among(own)
        normal += (slopes - passes.mean(slopes)[passes.of]).T @ np.hstack(
            [slopes, tracks.shared.effects[own, columns]]
        )
    to_m = np.zeros((2, terms.count))
    to_m[:, columns] = np.linalg.pinv(normal[:, :2], 1e-6) @ normal[:, 2:]
    priors = {prior.name: prior.options for prior, _ in satellite.mixtures}
    parts = {name: to_m[:, terms.columns(satellite.name, name)] for name in ORBITAL}
    own_m2 = {name: priors[name][:, 1, None, None] ** 2 * (part @ part.T) for name, part in parts.items()}
    chances = np.outer(priors[GROSS_ORBIT][:, 0], priors[GROSS_CLOCK][:, 0]).ravel()
    covariances = (own_m2[ORBIT][-1] + own_m2[GROSS_ORBIT][:, None] + own_m2[GROSS_CLOCK]).reshape(-1, 2, 2)
    return _Orbit(to_m @ fit.belief.coefficients(0), chances, covariances)


def _log_lie(fit: Fit, offsets: np.ndarray, spreads: np.ndarray | float, axes: np.ndarray) -> np.ndarray:
    """The density of offsets along these axes, for a liar."""
    chances, sizes_m = fit.arc.population.mixtures[LIE_SIZE].options[1:, :2].T
    each = log_normal(offsets, spreads + sizes_m[:, None, None, None] ** 2 * (axes @ axes.mT))
    return np.logaddexp.reduce(np.log(chances)[:, None] + each)


def _second_camps(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One is tried at each of some distrusted vessels: its displacement, its evidence and its members."""
    axes, distrusted = np.array([each.axes for each in fit.likelihoods]), np.flatnonzero(~fit.trusted)
    tried = distrusted[np.argsort(-abs(np.linalg.det(axes[distrusted])))[:_MOST_TRIED]]
    tried_m = np.linalg.solve(axes[tried], fit.offsets[tried, :, None])[..., 0]
    p_lying = np.clip(distrusted.size / len(axes), P_LYING / 4, 0.5)
    spreads = fit.spreads + axes @ _unlike_m2(tried_m)[:, None] @ axes.mT
    in_rival = np.log(1 - p_lying) + log_normal(fit.offsets - np.matvec(axes, tried_m[:, None]), spreads)
    in_fit = np.log(1 - p_lying) + log_normal(fit.offsets, fit.spreads)
    alone = np.log(p_lying) + _log_lie(fit, fit.offsets, fit.spreads, axes)
    own = tried[:, None] == np.arange(len(axes))
    members = own | (in_rival > np.logaddexp(in_fit, alone))
    # A vessel is no evidence for the camp that is tried at its place. The shared lie only replaces its own.
    shares = np.log([_SHARES, 1 - _SHARES])[..., None, None]
    mixed = np.logaddexp(np.logaddexp(shares[0] + in_rival, shares[1] + in_fit), alone) - np.logaddexp(
        in_fit, alone
    )
    evidence = np.logaddexp.reduce((mixed * ~own).sum(axis=-1) + shares[0, ..., 0]) - np.log(
        _SHARES.size * p_lying
    )
    return tried_m, evidence, members


def weigh_camps(fit: Fit) -> Camps:
    """The likeliest rival stands for all."""
    terms, count = fit.arc.regions[0], fit.trusted.size
    orbits = [_orbit(fit, each) for each in terms.satellites]
    log_shared = np.log(max(terms.prior.shared_lie, 1e-300))

    def log_orbits(added_m: np.ndarray) -> np.ndarray:
        return np.sum([orbit.log_density(added_m) for orbit in orbits], axis=0)

    # One orbit's density about its stated value integrates to 1.
    stated_m = -np.array([orbit.fitted_m for orbit in orbits])
    of_others = log_orbits(stated_m) - [orbit.log_density(-orbit.fitted_m) for orbit in orbits]
    of_nobody = log_shared + (_log_lie(fit, stated_m, 0.0, np.eye(2)) + of_others).max() - np.log(count + 1)
    of_fit, of_rival, rival_m, rivals = log_orbits(np.zeros(2)), -np.inf, np.zeros(2), np.zeros(count, bool)
    if np.count_nonzero(~fit.trusted) > 1:
        tried_m, evidence, members = _second_camps(fit)
        ratio = members.sum(axis=1) / max(fit.trusted.sum(), 1)
        of_rivals = log_shared + evidence + log_orbits(tried_m) + 2 * np.log(ratio)
        second = np.logaddexp(0, log_shared + evidence.max())
        of_fit, of_nobody, of_rival = of_fit + second, of_nobody + second, of_rivals.max()
        if (matters := of_rival > of_fit - 5) or second > 5:
            best = (of_rivals if matters else evidence).argmax()
            rival_m, rivals = tried_m[best], members[best]
    total = np.logaddexp.reduce(np.array([of_fit, of_rival, of_nobody]))
    return Camps(float(np.exp(of_rival - total)), float(np.exp(of_nobody - total)), rival_m, rivals)
