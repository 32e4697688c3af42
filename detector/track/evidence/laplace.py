"""Climb to a mode of the posterior, and take its evidence by Laplace's method.

About the mode, the choices are taken to be independent. The evidence is then the mode's density over the
conditional probabilities of its choices. A few importance draws check that.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.by_reference import by_reference
from detector.jit import inline, kernel, step
from detector.track.evidence.conditionals import Conditionals, conditionals
from detector.track.evidence.likelihood import (
    Ellipse,
    Factor,
    Quadratic,
    Tangent,
    factorise,
    locate,
    log_posterior,
    precision_of,
    tangent_at,
)
from detector.track.evidence.noise import fault_of, size_of
from detector.track.evidence.proposal import normalise, pick, proposal_table
from detector.track.model.choices import JITTER, LIE_SIZE, OUTLIER, RESTART, SHARE
from detector.track.model.target import Target

MOST_ROUNDS = 30  # enough to cross a footprint in the longest steps, twice
# A round tries this many of the changes that promise most, if they promise this much in log density.
_TRIED_CHANGES, _LEAST_GAIN = 6, 0.1
# A tangent is as good as exact within the first distance. Beyond the second, it says little.
_STRAIGHT_M, _LONGEST_STEP_M = 1e3, 400e3


class Peak(NamedTuple):
    """A mode of one target."""

    choices: np.ndarray
    ellipse: Ellipse  # of the position, given those
    tangent: Tangent
    quadratic: Quadratic
    conditionals: Conditionals
    odds: np.ndarray  # [option]: their probabilities
    table: np.ndarray  # [option]: a proposal
    log_evidence: float
    log_importance: float  # the same from the importance draws


class _Point(NamedTuple):
    choices: np.ndarray
    factor: Factor
    log_density: float  # with the position integrated out along the tangent


@step
def _point(target: Target, tangent: Tangent, choices: np.ndarray) -> _Point:
    factor = factorise(target, tangent, choices)
    density = (
        factor.log_scale
        + locate(target, tangent, factor.quadratic, size_of(target, choices, LIE_SIZE), 0.0)[1]
    )
    return _Point(choices, factor, density if math.isfinite(density) else -1e300)


@step
def _changed(target: Target, tangent: Tangent, choices: np.ndarray, k: int, option: int) -> _Point:
    changed = choices.copy()
    changed[k] = min(max(option, 0), target.edges[k + 1] - target.edges[k] - 1)
    return _point(target, tangent, changed)


@step
def _moved(target: Target, tangent: Tangent, point: _Point) -> Tangent:
    """A Gauss-Newton step of the position, shortened until it is an improvement."""
    sigma_m = size_of(target, point.choices, LIE_SIZE)
    best, _ = locate(target, tangent, point.factor.quadratic, sigma_m, 0.0)
    east_m, north_m = best.east_m - tangent.east_m, best.north_m - tangent.north_m
    if sigma_m == 0:
        return tangent_at(target, best.east_m, best.north_m) if east_m or north_m else tangent
    step_m = min(math.hypot(east_m, north_m), _LONGEST_STEP_M)
    height = log_posterior(target, point.factor, point.choices, tangent.east_m, tangent.north_m)
    while step_m > _STRAIGHT_M:
        share = step_m / math.hypot(east_m, north_m)
        to_east_m, to_north_m = tangent.east_m + share * east_m, tangent.north_m + share * north_m
        if log_posterior(target, point.factor, point.choices, to_east_m, to_north_m) > height + _LEAST_GAIN:
            return tangent_at(target, to_east_m, to_north_m)
        step_m /= 3
    return tangent


@step
def _best_changes(target: Target, tangent: Tangent, point: _Point, log_odds: np.ndarray) -> _Point:
    """Each is checked, since the earlier ones may have taken its reason away."""
    edges, tried = target.edges, np.zeros(point.choices.size, np.bool_)
    for _ in range(_TRIED_CHANGES):
        chosen, best, gain = -1, 0, _LEAST_GAIN
        for k in range(tried.size):
            for option in range(edges[k], edges[k] if tried[k] else edges[k + 1]):
                if log_odds[option] > gain:
                    chosen, best, gain = k, option - edges[k], log_odds[option]
        if chosen < 0:
            break
        tried[chosen], new = True, _changed(target, tangent, point.choices, chosen, best)
        if JITTER <= chosen < SHARE and new.log_density < point.log_density:
            new = _changed(target, tangent, point.choices, chosen, (best + point.choices[chosen]) // 2)
        point = new if new.log_density > point.log_density else point
    return point


@inline
def _needs_exact_odds(target: Target, choices: np.ndarray, k: int, option: int) -> bool:
    rows, row = target.rows, k - choices.size + target.rows.size
    if row >= 0:
        restarts_before = row == 0 and target.faults[0, option].kind == RESTART
        return restarts_before or fault_of(target, choices, row).kind != OUTLIER
    for i in range(rows.size if SHARE <= k < SHARE + 2 else 0):
        if rows[i].same_burst and rows[i].block == k - SHARE:
            return True
    return False


@step
def _exact_changes(target: Target, tangent: Tangent, point: _Point, log_odds: np.ndarray) -> _Point:
    """Fill in the odds that `conditionals` leaves out, and return the best point met."""
    best, choices = point, point.choices
    for k in range(choices.size):
        for option in range(target.edges[k + 1] - target.edges[k]):
            possible = option != choices[k] and target.log_prior[target.edges[k] + option] > -np.inf
            if possible and _needs_exact_odds(target, choices, k, option):
                new = _changed(target, tangent, choices, k, option)
                log_odds[target.edges[k] + option] = new.log_density - point.log_density
                # A greater common share lets the jitter be more, and a smaller one makes it less.
                jitter, stride = JITTER + k - SHARE, 2 if option > choices[k] else -2
                while k < SHARE + 2:
                    next_ = _changed(target, tangent, new.choices, jitter, new.choices[jitter] + stride)
                    if next_.log_density <= new.log_density:
                        break
                    new = next_
                best = new if new.log_density > best.log_density + _LEAST_GAIN else best
    return best


@step
def _log_importance(target: Target, tangent: Tangent, table: np.ndarray, chances: np.ndarray) -> float:
    """From a draw of the choices for each line of uniform `chances`."""
    total, edges = -np.inf, target.edges
    for draw in range(len(chances)):
        choices, log_proposal = np.empty(edges.size - 1, np.int64), 0.0
        for k in range(choices.size):
            choices[k] = pick(table, edges[k], edges[k + 1], chances[draw, k])
            log_proposal += math.log(table[edges[k] + choices[k]])
        total = np.logaddexp(total, _point(target, tangent, choices).log_density - log_proposal)
    return total - math.log(max(len(chances), 1))


@kernel
def _climb(
    given: Target, start: np.ndarray, east_m: float, north_m: float, rounds: int, chances: np.ndarray
) -> Peak:
    target = by_reference(given)
    tangent = tangent_at(target, east_m, north_m)
    point = _point(target, tangent, start)
    for round_ in range(rounds + 1):
        moved = _moved(target, tangent, point) if round_ < rounds else tangent
        still = moved.east_m == tangent.east_m and moved.north_m == tangent.north_m
        tangent, point = moved, point if still else _point(target, moved, point.choices)
        found = conditionals(target, tangent, point.choices, point.factor)
        best = _best_changes(target, tangent, point, found.log_odds) if round_ < rounds else point
        if best.log_density == point.log_density and (still or round_ == rounds):
            best = _exact_changes(target, tangent, point, found.log_odds)
            if best.log_density == point.log_density or round_ == rounds:
                break
        point = best
    odds = np.empty(target.log_prior.size)
    log_evidence = point.log_density
    table = proposal_table(target, found.log_odds)
    for k in range(point.choices.size):
        log_evidence += normalise(found.log_odds, target.edges[k], target.edges[k + 1], 1.0, odds)
    ellipse, _ = locate(
        target, tangent, point.factor.quadratic, size_of(target, point.choices, LIE_SIZE), 0.0
    )
    log_importance = _log_importance(target, tangent, table, chances)
    return Peak(
        point.choices,
        ellipse,
        tangent,
        point.factor.quadratic,
        found,
        odds,
        table,
        log_evidence,
        log_importance,
    )


def usual_choices(target: Target, lying: bool = False) -> np.ndarray:
    """The likeliest beforehand, but with rows that stand out as blunders, and a lie at its widest."""
    variables = target.blocks.size - target.rows.size
    usual = [target.log_prior[target.edges[k] : target.edges[k + 1]].argmax() for k in range(variables)]
    usual[LIE_SIZE] = (target.edges[LIE_SIZE + 1] - 1) * lying
    return np.append(usual, target.rows["start_fault"])


def allowed(target: Target, choices: np.ndarray) -> np.ndarray:
    """Another hypothesis's choices, with the widest options in place of those that this one rules out."""
    choices = choices.copy()
    for k in np.flatnonzero(target.log_prior[target.edges[:-1] + choices] == -np.inf):
        choices[k] = np.flatnonzero(target.log_prior[target.edges[k] : target.edges[k + 1]] > -np.inf)[-1]
    return choices


def climb(
    target: Target,
    start: np.ndarray,
    at_m: tuple[float, float] = (0.0, 0.0),
    rounds: int = MOST_ROUNDS,
    chances: np.ndarray | None = None,
) -> Peak:
    """From these choices and this position. `chances` is uniform, as [importance draw, choice]."""
    return _climb(
        target, allowed(target, start), *at_m, rounds, np.empty((0, 0)) if chances is None else chances
    )


@kernel
def _factorised(given: Target, choices: np.ndarray, east_m: float, north_m: float, inverted: bool) -> tuple:
    """One kernel serves both functions below, since each kernel compiles `factorise` again."""
    target = by_reference(given)
    tangent, first = tangent_at(target, east_m, north_m), target.edges[LIE_SIZE] + 1
    factor, count = factorise(target, tangent, choices), 0 if inverted else target.edges[LIE_SIZE + 1] - first
    log_densities, ellipses = np.empty(count), np.empty((count, 5))
    for k in range(count):
        ellipse, log_density = locate(target, tangent, factor.quadratic, target.options[first + k].size, 0.0)
        log_densities[k] = factor.log_scale + target.log_prior[first + k] + log_density
        for part in range(5):
            ellipses[k, part] = ellipse[part]
    inverse = precision_of(factor) if inverted else ellipses
    return log_densities, ellipses, factor.quadratic, inverse, tangent.lines, factor.means


def lie_ellipses(target: Target, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray, Quadratic]:
    """For each size of lie near the target's place, with these choices: its density and its ellipse."""
    return _factorised(target, choices, 0.0, 0.0, False)[:3]


def precision(
    target: Target, choices: np.ndarray, east_m: float, north_m: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a vessel at a position: the rows' precision, the tangent's lines, and the terms' means."""
    return _factorised(target, choices, east_m, north_m, True)[3:]
