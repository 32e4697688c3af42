"""The distribution from which whole states of a mode are proposed, fitted at its summit.

Each component and class is drawn on its own, each log jitter from a logistic about what suits those
components, and then the position from Student's t on the ellipse that those imply. All have long tails, so
no state is out of reach.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import inline, step
from detector.track.inference.climb import Summit, copy_of
from detector.track.inference.ellipse import Ellipse, log_area, sigmas_of
from detector.track.inference.likelihood import Tangent
from detector.track.inference.noise import pick
from detector.track.inference.target import Hyperparameters, Target

_DEGREES = 6.0
_LOGISTIC_SCALE = 0.85
# The share of proposals in which a component, or the class of some row, is chosen blindly.
_BLIND = 0.02
# A class with odds above the first is proposed more eagerly, by the second.
_SUSPECT, _EAGER = 0.01, 1.0
# In a block of a few rows, the reported track's misfit may be any row's or the jitter's.
_FEW_ROWS = 8.0
# So some of its proposals owe nothing to the summit: one row is a blunder, and the jitter is a usual one.
_USUAL_SCALE = 0.7
# The share of the odds that chains may teach, and the number of draws that teach half of that.
_TAUGHT, _FEW_DRAWS = 0.6, 20


class Proposal(NamedTuple):
    """A summit whose odds have been given some share of every choice."""

    tangent: Tangent
    hyper: Hyperparameters
    log_jitter_sigma: np.ndarray  # [block]
    usual_log_jitter: np.ndarray  # [block]: the prior's middle
    blunder_share: np.ndarray  # [block]: of the proposals that are about it, with one blunder
    blocks: np.ndarray  # the target's
    component_odds: np.ndarray  # [mixture, component]
    jitter_shifts: np.ndarray  # [mixture, component]: what each adds to the log jitter, against the summit's
    shifted_block: np.ndarray  # [mixture]: whose jitter that is
    change_odds: np.ndarray  # [1, mixture × component]: what a chain tries in place of its own component
    class_odds: np.ndarray  # [row, class]
    log_class_odds: np.ndarray
    log_evidence: float  # by Laplace's method, which only ranks modes


def _with_blind_share(odds: np.ndarray, counts: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    possible = np.arange(odds.shape[1]) < counts[:, None]
    return (1 - share) * odds + share * possible / counts[:, None]


def _change_odds(components: np.ndarray) -> np.ndarray:
    """A change is tried the more often, the more its mixture is in doubt."""
    changes = np.sqrt(components * (1 - components.max(axis=1, keepdims=True)).clip(0))
    return (changes / changes.sum() if changes.any() else components / len(components)).reshape(1, -1)


def proposal_at(target: Target, summit: Summit) -> Proposal:
    """The proposal of a mode that has been climbed."""
    blocks, hyper = target.rows.blocks, summit.hyper
    sizes = blocks["end_row"] - blocks["first_row"]
    few = 0.0 if target.region.movable else _FEW_ROWS
    class_counts, sigmas = (
        np.repeat(blocks["class_count"], sizes),
        np.maximum(summit.log_jitter_sigma, few / sizes**2),
    )
    blind = np.repeat(np.minimum(_BLIND / sizes.sum() + (few / 8 / sizes) ** 3, 0.5), sizes)[:, None]
    components = _with_blind_share(summit.component_odds, target.priors.mixtures["component_count"], _BLIND)
    # With a little less jitter, a row that is nearly an outlier is one.
    classes = summit.class_odds + _EAGER * np.sqrt((summit.class_odds - _SUSPECT).clip(0))
    classes = _with_blind_share(classes / classes.sum(axis=1, keepdims=True), class_counts, blind)
    shifts = (
        summit.component_jitters
        - summit.component_jitters[np.arange(len(components)), hyper.components, None]
    )
    log_classes = np.log(np.maximum(classes, 1e-300))
    log_evidence = (
        summit.log_density
        + np.log(2.5 * summit.log_jitter_sigma).sum()
        - np.log(components[np.arange(len(components)), hyper.components]).sum()
        - log_classes[np.arange(len(classes)), hyper.classes].sum()
    )
    return Proposal(
        summit.tangent,
        hyper,
        sigmas,
        np.vecdot(target.priors.jitter["probability"], target.priors.jitter["log_median"]),
        np.minimum((few / 6 / sizes) ** 2, 0.5) * (blocks["class_count"] > 1),
        blocks,
        components,
        shifts,
        target.priors.mixtures["block"].copy(),
        _change_odds(components),
        classes,
        log_classes,
        float(log_evidence),
    )


def taught_by(proposal: Proposal, components: np.ndarray) -> Proposal:
    """With odds nearer to what chains drew, as [draw, mixture].

    The summit's odds hold all other components fixed. So they miss explanations that trade places, such as
    either of two satellites' clocks being off, and a chain that finds the other one sticks there.
    """
    odds = proposal.component_odds
    counts = (components[..., None] == np.arange(odds.shape[1])).sum(axis=0)
    found = np.sqrt(counts) / np.sqrt(counts).sum(axis=1, keepdims=True).clip(1)
    share = _TAUGHT * len(components) / (len(components) + _FEW_DRAWS)
    odds = (1 - share) * odds + share * found
    return proposal._replace(component_odds=odds, change_odds=_change_odds(odds))


@inline
def long_tailed_pair(rng: np.random.Generator) -> tuple[float, float]:
    """A draw from the two-dimensional Student's t."""
    radius = math.sqrt(_DEGREES * ((1 - rng.random()) ** (-2 / _DEGREES) - 1))
    angle = 2 * math.pi * rng.random()
    return radius * math.cos(angle), radius * math.sin(angle)


@inline
def log_position_density(ellipse: Ellipse, east_m: float, north_m: float) -> float:
    """Of a position that is a `long_tailed_pair` of sigmas from the ellipse's middle."""
    u, v = sigmas_of(ellipse, east_m, north_m)
    return -(_DEGREES / 2 + 1) * math.log1p((u * u + v * v) / _DEGREES) - log_area(ellipse)


@step
def draw_hyper(proposal: Proposal, rng: np.random.Generator) -> Hyperparameters:
    """New hyperparameters, which owe nothing to a chain's last ones."""
    hyper = copy_of(proposal.hyper)
    for k in range(hyper.components.size):
        hyper.components[k] = pick(proposal.component_odds, k, rng.random())
        hyper.log_jitter[proposal.shifted_block[k]] += proposal.jitter_shifts[k, hyper.components[k]]
    for i in range(hyper.classes.size):
        hyper.classes[i] = pick(proposal.class_odds, i, rng.random())
    for block, span in enumerate(proposal.blocks):
        chance, scale = rng.random(), _LOGISTIC_SCALE * proposal.log_jitter_sigma[block]
        if proposal.blunder_share[block] > 0 and rng.random() < proposal.blunder_share[block]:
            hyper.log_jitter[block], scale = proposal.usual_log_jitter[block], _USUAL_SCALE
            blunder = span.first_row + int(rng.random() * (span.end_row - span.first_row))
            for i in range(span.first_row, span.end_row):
                hyper.classes[i] = (i == blunder) * (span.class_count - 1)
        hyper.log_jitter[block] += scale * math.log(chance / (1 - chance))
    return hyper


@inline
def _logistic_density(distance: float, scale: float) -> float:
    tail = math.exp(-min(abs(distance) / scale, 600.0))
    return tail / (1 + tail) ** 2 / scale


@step
def log_hyper_density(proposal: Proposal, hyper: Hyperparameters) -> float:
    """Of `draw_hyper`."""
    log_density, chance = 0.0, 1.0
    for k in range(hyper.components.size):
        chance *= proposal.component_odds[k, hyper.components[k]]
    for block, span in enumerate(proposal.blocks):
        at, middle = hyper.log_jitter[block], proposal.hyper.log_jitter[block]
        for k in range(hyper.components.size):
            middle += (proposal.shifted_block[k] == block) * proposal.jitter_shifts[k, hyper.components[k]]
        share, scale = proposal.blunder_share[block], _LOGISTIC_SCALE * proposal.log_jitter_sigma[block]
        of_summit, unusual, wildest = math.log((1 - share) * _logistic_density(at - middle, scale)), 0, 0
        for i in range(span.first_row, span.end_row):
            of_summit += proposal.log_class_odds[i, hyper.classes[i]]
            unusual, wildest = unusual + (hyper.classes[i] > 0), max(wildest, hyper.classes[i])
        if share > 0 and unusual == 1 and wildest == span.class_count - 1:
            usual = _logistic_density(at - proposal.usual_log_jitter[block], _USUAL_SCALE)
            of_summit = np.logaddexp(of_summit, math.log(share * usual / (span.end_row - span.first_row)))
        log_density += of_summit
    return log_density + math.log(chance)
