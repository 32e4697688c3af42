"""Fit an arc's shared terms, and find which of its witnesses to believe.

Each round fits every witness's own choices beside what the others show. It then weighs the witnesses, and
chooses the shared sizes. The witnesses also teach the prior of transmitters and faults.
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
from detector.track.calibration.witnesses import P_LYING, Hearing, Testimony, Witness, testify, without_itself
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

_MOST_ROUNDS, _WEIGHINGS = 10, 6
# The rounds end when less than this share of the witnesses has gained or lost the fit's trust.
_SETTLED = 0.12
# The shared terms are linearised anew when an orbit has moved by this much.
_STRAIGHT_M = 3000.0
# The shared terms act otherwise at the true place of a witness that is so far off, so it is left out.
_FARTHEST_M = 40e3
# How well `with_clocks_started` is taken to do, in microseconds and ppm.
_CLOCK_START = {SLOT_TIMING: 50.0, CLOCK_RATE: 0.1}
# To follow the majority, honest vessels are at first allowed to be far off, and then less and less.
_SLACKS_M = 64e3 / 1.6 ** np.arange(12)


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays are [witness, ...]."""

    hearing: Hearing
    belief: Belief
    testimonies: list[Testimony]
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
        """As the trusted teach it. A liar's misfit must not pass for a transmitter's ways."""
        each = zip(self.hearing.witnesses, self.testimonies, self.trusted, strict=True)
        said = [(w.site.rows["block"], w.site.exposures, t.peak.odds) for w, t, trusted in each if trusted]
        return self.hearing.population.taught(said)

    def for_each_cavity(self, work: Callable[[Witness, Testimony, Terms, Cavity], T]) -> list[T]:
        """`work` on each witness, with what `without_itself` gives for it."""
        roots = [self.belief.root(region).astype(np.float32) for region in range(len(self.hearing.regions))]
        witnesses, mean = self.hearing.witnesses, self.belief.mean

        def of_one(k: int) -> T:
            witness, said = witnesses[k], self.testimonies[k]
            weights, residuals = (
                said.weights(self.kept[k], self.believed[k]),
                said.values - witness.effects @ mean,
            )
            return work(witness, said, *without_itself(witness, roots[witness.region], weights, residuals))

        return _on_threads(of_one, range(len(witnesses)))


def _on_threads(work: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """The kernels let go of Python's lock, but the NumPy between them leaves work for no more threads."""
    with ThreadPoolExecutor(2) as pool:
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def _weighed(
    hearing: Hearing, said: list[Testimony], belief: Belief, banned: np.ndarray, follow_majority: bool
) -> Fit:
    """By turns: the belief for given weights, and each witness's weights from what the others expect."""
    witnesses, (chances, sizes_m, *_) = hearing.witnesses, hearing.population.mixtures[LIE_SIZE].options.T
    log_chances = np.log(np.append(1 - P_LYING, P_LYING * chances[1:]))
    found_m = np.array([each.peak.ellipse[:2] for each in said])
    middle_m = np.median(found_m[~banned], axis=0) if follow_majority else 0
    kept = np.hypot(*(found_m - middle_m).T) < _FARTHEST_M
    information, pull = np.zeros(belief.information.shape), np.zeros(belief.pull.size)
    for witness, each in compress(zip(witnesses, said, strict=True), kept):
        weighted = each.free @ witness.effects
        information += witness.effects.T @ weighted
        pull += each.values @ weighted
    slopes = np.array([t.whitening @ w.effects for w, t in zip(witnesses, said, strict=True)])
    values = np.array([t.whitening @ t.values for t in said])
    per_m2 = np.array([(t.axes**2).sum(1) for t in said])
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
    return Fit(hearing, belief, said, kept, last, odds[HONEST], offsets, spreads)


def log_normal(offsets: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The density of [..., 2] under [..., 2, 2]."""
    a, b, d = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    x, y = offsets[..., 0], offsets[..., 1]
    determinant = np.maximum(a * d - b * b, 1e-12 * abs(a * d))
    return -((d * x * x - 2 * b * x * y + a * y * y) / determinant + np.log(4 * np.pi**2 * determinant)) / 2


def _first_round(hearing: Hearing, banned: np.ndarray, follow_majority: bool, gross: bool) -> Fit:
    """Nothing is known yet, but that the orbits and clocks are near the point of linearisation."""
    belief = hearing.prior
    near, options = np.ones(belief.pull.size), list(belief.options)
    for k, block in enumerate(belief.blocks):
        name = block.group.prior.name
        if name in (GROSS_ORBIT, GROSS_CLOCK):
            near[block.at], options[k] = 0.1 * gross * (name == GROSS_ORBIT), options[k] * gross
        elif name in _CLOCK_START:
            near[block.at] = min(_CLOCK_START[name] / block.group.prior.widest, 1)

    def first_testimony(witness: Witness) -> Testimony:
        terms = witness.site.compressed(witness.effects * near, np.full(near.size, FIXED))
        return testify(witness, hearing.population, terms, witness.at_point, None)

    said = _on_threads(first_testimony, hearing.witnesses)
    return _weighed(hearing, said, replace(belief, options=tuple(options)), banned, follow_majority)


def _next_round(fit: Fit, banned: np.ndarray) -> Fit:
    population, mean = fit.population, fit.belief.mean
    said = fit.for_each_cavity(
        lambda witness, earlier, terms, cavity: testify(
            witness, population, terms, witness.effects @ mean + cavity.shift, earlier
        )
    )
    return _weighed(fit.hearing, said, fit.belief, banned, follow_majority=False)


def _new_steps_s(fit: Fit) -> dict[str, list[float]]:
    residuals = [
        t.values - w.effects @ fit.belief.mean - t.peak.ellipse[:2] @ t.slopes + (0 if kept else np.nan)
        for w, t, kept in zip(fit.hearing.witnesses, fit.testimonies, fit.kept, strict=True)
    ]
    found = {
        satellite.name: [satellite.epoch_s + each for each in step_times_s(*cfos)]
        for satellite, cfos in by_satellite(fit.hearing, np.concatenate(residuals), cfos=True)
        if not satellite.steps_s
    }
    return {name: steps_s for name, steps_s in found.items() if steps_s}


def _heard_again(fit: Fit) -> Hearing | None:
    """About the fit, if that has moved an orbit far or shows steps."""
    hearing, terms, fitted = fit.hearing, fit.hearing.regions[0], fit.belief.coefficients(0)
    moved = fitted[: hearing.point.size] - hearing.point
    moved_m = max(abs(AT_EPOCH @ terms.orbit_errors_m(each, moved)).max() for each in terms.satellites)
    steps_s = _new_steps_s(fit)
    if moved_m < _STRAIGHT_M and not steps_s:
        return None
    satellites = tuple(replace(s, steps_s=(*s.steps_s, *steps_s.get(s.name, ()))) for s in terms.satellites)
    regions = [replace(each, satellites=satellites) for each in hearing.regions]
    point = np.zeros(regions[0].satellite_count)
    for each in satellites:
        point[regions[0].columns(each.name, ORBIT, CLOCK_RATE)] = fitted[
            terms.columns(each.name, ORBIT, CLOCK_RATE)
        ]
    return replace(hearing, regions=regions, point=point)


def fit_arc(hearing: Hearing, follow_majority: bool = False, banned: np.ndarray | None = None) -> Fit:
    """From the stated orbits, or from wherever most witnesses agree. Banned ones are taken to lie."""
    banned = np.zeros(len(hearing.witnesses), bool) if banned is None else banned
    fit = _first_round(hearing, banned, follow_majority, gross=follow_majority)
    for left in range(_MOST_ROUNDS, 0, -1):
        if left > 3 and (again := _heard_again(fit)):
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
