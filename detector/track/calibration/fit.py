"""Fit an arc's shared terms, and find which of its references to believe.

Each round fits every reference's own choices beside what the others show. It then weighs the references, and
chooses the shared sizes. The references also update the prior of transmitters and faults.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from detector.track.calibration.belief import Belief
from detector.track.calibration.receivers import by_satellite, step_times_s
from detector.track.calibration.references import (
    P_LYING,
    Arc,
    Likelihood,
    Reference,
    likelihood_of,
    without_itself,
)
from detector.track.model.choices import FIXED, HONEST, LIE_SIZE, Population
from detector.track.model.orbit_error import AT_EPOCH
from detector.track.model.shared_terms import (
    CLOCK_RATE,
    GROSS_CLOCK,
    GROSS_ORBIT,
    ORBIT,
    SLOT_TIMING,
)
from detector.track.model.surroundings import Cavity
from detector.track.model.target import Terms

T = TypeVar("T")

# Limits on the rounds of a fit, and on the turns of expectation and maximisation in each.
_MOST_ROUNDS, _WEIGHINGS = 10, 6
# The rounds end when less than this share of the references has gained or lost the fit's trust.
_SETTLED = 0.12
# The shared terms are linearised anew when an orbit has moved by this much.
_STRAIGHT_M = 3000.0
# The shared terms act otherwise at the true place of a reference that is so far off, so it is left out.
_FARTHEST_M = 40e3
# How well `with_clocks_started` is taken to do, in microseconds and ppm.
_CLOCK_START = {SLOT_TIMING: 50.0, CLOCK_RATE: 0.1}
# To follow the majority, honest vessels are at first allowed to be far off, and then less and less.
_SLACKS_M = 64e3 / 1.6 ** np.arange(12)


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays are [reference, ...]."""

    arc: Arc
    belief: Belief
    likelihoods: list[Likelihood]
    kept: np.ndarray  # whether it has any part in the belief
    believed: np.ndarray  # the weights of its position's two numbers
    p_honest: np.ndarray
    offsets: np.ndarray  # those numbers, less what the others expect
    spreads: np.ndarray  # their covariance

    @property
    def trusted(self) -> np.ndarray:
        """Whether it is believed to be where it says."""
        return self.p_honest > 0.5

    @cached_property
    def population(self) -> Population:
        """As the trusted update it. A liar's misfit must not pass for a transmitter's ways."""
        each = zip(self.arc.references, self.likelihoods, self.trusted, strict=True)
        fitted = [(w.site.rows["block"], w.site.exposures, t.peak.odds) for w, t, trusted in each if trusted]
        return self.arc.population.updated_by(fitted)

    def for_each_cavity(self, work: Callable[[Reference, Likelihood, Terms, Cavity], T]) -> list[T]:
        """`work` on each reference, with what `without_itself` gives for it."""
        roots = [self.belief.root(region).astype(np.float32) for region in range(len(self.arc.regions))]
        references, mean = self.arc.references, self.belief.mean

        def of_one(k: int) -> T:
            reference, fitted = references[k], self.likelihoods[k]
            weights, residuals = (
                fitted.weights(self.kept[k], self.believed[k]),
                fitted.values - reference.effects @ mean,
            )
            return work(
                reference, fitted, *without_itself(reference, roots[reference.region], weights, residuals)
            )

        return _on_threads(of_one, range(len(references)))


def _on_threads(work: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """The kernels let go of Python's lock, but the NumPy between them leaves work for no more threads."""
    with ThreadPoolExecutor(2) as pool:
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def _weighed(
    arc: Arc, fitted: list[Likelihood], belief: Belief, banned: np.ndarray, follow_majority: bool
) -> Fit:
    """By turns: the belief for given weights, and each reference's weights from what the others expect."""
    references, (chances, sizes_m, *_) = arc.references, arc.population.mixtures[LIE_SIZE].options.T
    log_chances = np.log(np.append(1 - P_LYING, P_LYING * chances[1:]))
    found_m = np.array([each.peak.ellipse[:2] for each in fitted])
    middle_m = np.median(found_m[~banned], axis=0) if follow_majority else 0
    kept = np.hypot(*(found_m - middle_m).T) < _FARTHEST_M
    information, pull = np.zeros(belief.information.shape), np.zeros(belief.pull.size)
    for reference, each in compress(zip(references, fitted, strict=True), kept):
        weighted = each.free @ reference.effects
        information += reference.effects.T @ weighted
        pull += each.values @ weighted
    slopes = np.array([t.whitening @ w.effects for w, t in zip(references, fitted, strict=True)])
    values = np.array([t.whitening @ t.values for t in fitted])
    per_m2 = np.array([(t.axes**2).sum(1) for t in fitted])
    believed, flat = np.zeros(values.shape), slopes.reshape(values.size, -1)
    for step, slack_m in enumerate([*_SLACKS_M.tolist() * follow_majority, *[0.0] * _WEIGHINGS]):
        weighted = flat.T * believed.ravel()
        belief = replace(
            belief, information=information + weighted @ flat, pull=pull + weighted @ values.ravel()
        )
        if step % 2 and not slack_m:
            belief = belief.with_likeliest_sizes()
        # The covariance of its two numbers in the fit; and what takes its own part in them back out.
        within = (flat @ belief.covariance).reshape(slopes.shape) @ slopes.mT
        without = np.linalg.inv(np.eye(2) - within * believed[:, None])
        offsets, spreads = np.matvec(without, values - slopes @ belief.mean), np.eye(2) + without @ within
        lies = (sizes_m[:, None, None] ** 2 + slack_m**2) * per_m2
        log_odds = log_chances[:, None] + log_normal(offsets, spreads + lies[..., None] * np.eye(2))
        log_odds[:-1, banned | ~kept] = -np.inf
        odds = np.exp(log_odds - np.logaddexp.reduce(log_odds))
        last, believed = believed, (odds[..., None] / (1 + lies)).sum(axis=0) * (kept & ~banned)[:, None]
    return Fit(arc, belief, fitted, kept, last, odds[HONEST], offsets, spreads)


def log_normal(offsets: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The density of [..., 2] under [..., 2, 2]."""
    a, b, d = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    x, y = offsets[..., 0], offsets[..., 1]
    determinant = np.maximum(a * d - b * b, 1e-12 * abs(a * d))
    return -((d * x * x - 2 * b * x * y + a * y * y) / determinant + np.log(4 * np.pi**2 * determinant)) / 2


def _first_round(arc: Arc, banned: np.ndarray, follow_majority: bool, gross: bool) -> Fit:
    """Nothing is known yet, but that the orbits and clocks are near the point of linearisation."""
    belief = arc.prior
    near, options = np.ones(belief.pull.size), list(belief.options)
    for k, block in enumerate(belief.blocks):
        name = block.group.prior.name
        if name in (GROSS_ORBIT, GROSS_CLOCK):
            near[block.at], options[k] = 0.1 * gross * (name == GROSS_ORBIT), options[k] * gross
        elif name in _CLOCK_START:
            near[block.at] = min(_CLOCK_START[name] / block.group.prior.widest, 1)

    def first_likelihood(reference: Reference) -> Likelihood:
        terms = reference.site.compressed(reference.effects * near, np.full(near.size, FIXED))
        return likelihood_of(reference, arc.population, terms, reference.at_point, None)

    fitted = _on_threads(first_likelihood, arc.references)
    return _weighed(arc, fitted, replace(belief, options=tuple(options)), banned, follow_majority)


def _next_round(fit: Fit, banned: np.ndarray) -> Fit:
    population, mean = fit.population, fit.belief.mean
    fitted = fit.for_each_cavity(
        lambda reference, earlier, terms, cavity: likelihood_of(
            reference, population, terms, reference.effects @ mean + cavity.shift, earlier
        )
    )
    return _weighed(fit.arc, fitted, fit.belief, banned, follow_majority=False)


def _new_steps_s(fit: Fit) -> dict[str, list[float]]:
    residuals = [
        t.values - w.effects @ fit.belief.mean - t.peak.ellipse[:2] @ t.slopes + (0 if kept else np.nan)
        for w, t, kept in zip(fit.arc.references, fit.likelihoods, fit.kept, strict=True)
    ]
    found = {
        satellite.name: [satellite.epoch_s + each for each in step_times_s(*cfos)]
        for satellite, cfos in by_satellite(fit.arc, np.concatenate(residuals), cfos=True)
        if not satellite.steps_s
    }
    return {name: steps_s for name, steps_s in found.items() if steps_s}


def _linearised_again(fit: Fit) -> Arc | None:
    """About the fit, if that has moved an orbit far or shows steps."""
    arc, terms, coefficients = fit.arc, fit.arc.regions[0], fit.belief.coefficients(0)
    moved = coefficients[: arc.point.size] - arc.point
    moved_m = max(abs(AT_EPOCH @ terms.orbit_errors_m(each, moved)).max() for each in terms.satellites)
    steps_s = _new_steps_s(fit)
    if moved_m < _STRAIGHT_M and not steps_s:
        return None
    satellites = tuple(replace(s, steps_s=(*s.steps_s, *steps_s.get(s.name, ()))) for s in terms.satellites)
    regions = [replace(each, satellites=satellites) for each in arc.regions]
    point = np.zeros(regions[0].satellite_count)
    for each in satellites:
        point[regions[0].columns(each.name, ORBIT, CLOCK_RATE)] = coefficients[
            terms.columns(each.name, ORBIT, CLOCK_RATE)
        ]
    return replace(arc, regions=regions, point=point)


def fit_arc(arc: Arc, follow_majority: bool = False, banned: np.ndarray | None = None) -> Fit:
    """From the stated orbits, or from wherever most references agree. Banned ones are taken to lie."""
    banned = np.zeros(len(arc.references), bool) if banned is None else banned
    fit = _first_round(arc, banned, follow_majority, gross=follow_majority)
    for left in range(_MOST_ROUNDS, 0, -1):
        if left > 3 and (again := _linearised_again(fit)):
            chosen = zip(fit.belief.blocks, fit.belief.options, strict=True)
            gross = any(
                option and block.group.prior.name in (GROSS_ORBIT, GROSS_CLOCK) for block, option in chosen
            )
            fit = _first_round(again, banned, follow_majority, gross)
            continue
        earlier, fit = fit, _next_round(fit, banned)
        if np.mean(fit.trusted != earlier.trusted) < _SETTLED:
            break
    return fit
