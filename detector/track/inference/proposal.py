"""The distribution from which whole states of a mode are proposed, fitted at its summit.

Each component and class is drawn on its own, each log jitter from a logistic, and then the position
from Student's t on the ellipse that those imply. All have long tails, so no state is out of reach.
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
_LOGISTIC_SCALE = 0.65
# The share of proposals in which a component, or the class of some row, is chosen blindly.
_BLIND = 0.02


class Proposal(NamedTuple):
    """A summit whose odds have been given some share of every choice."""

    tangent: Tangent
    hyper: Hyperparameters
    log_jitter_sigma: np.ndarray  # [block]
    component_odds: np.ndarray  # [mixture, component]
    class_odds: np.ndarray  # [row, class]
    log_class_odds: np.ndarray
    log_evidence: float  # by Laplace's method, which only ranks modes


def _with_blind_share(odds: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    possible = np.arange(odds.shape[1]) < counts[:, None]
    return (1 - share) * odds + share * possible / counts[:, None]


def proposal_at(target: Target, summit: Summit) -> Proposal:
    """The proposal of a mode that has been climbed."""
    blocks, hyper = target.rows.blocks, summit.hyper
    class_counts = np.repeat(blocks["class_count"], blocks["end_row"] - blocks["first_row"])
    components = _with_blind_share(summit.component_odds, target.priors.mixtures["component_count"], _BLIND)
    classes = _with_blind_share(summit.class_odds, class_counts, _BLIND / class_counts.size)
    log_classes = np.log(np.maximum(classes, 1e-300))
    log_evidence = (
        summit.log_density
        + np.log(2.5 * summit.log_jitter_sigma).sum()
        - np.log(components[np.arange(len(components)), hyper.components]).sum()
        - log_classes[np.arange(len(classes)), hyper.classes].sum()
    )
    return Proposal(
        summit.tangent, hyper, summit.log_jitter_sigma, components, classes, log_classes, float(log_evidence)
    )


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
    for i in range(hyper.classes.size):
        hyper.classes[i] = pick(proposal.class_odds, i, rng.random())
    for block in range(hyper.log_jitter.size):
        chance, scale = rng.random(), _LOGISTIC_SCALE * proposal.log_jitter_sigma[block]
        hyper.log_jitter[block] += scale * math.log(chance / (1 - chance))
    return hyper


@step
def log_hyper_density(proposal: Proposal, hyper: Hyperparameters) -> float:
    """Of `draw_hyper`."""
    log_density, chance = 0.0, 1.0
    for k in range(hyper.components.size):
        chance *= proposal.component_odds[k, hyper.components[k]]
    for i in range(hyper.classes.size):
        log_density += proposal.log_class_odds[i, hyper.classes[i]]
    for block in range(hyper.log_jitter.size):
        scale = _LOGISTIC_SCALE * proposal.log_jitter_sigma[block]
        distance = abs(hyper.log_jitter[block] - proposal.hyper.log_jitter[block]) / scale
        log_density, chance = log_density - distance - 2 * math.log1p(math.exp(-distance)), chance / scale
    return log_density + math.log(chance)
