"""A block: one kind of measurement through a pass, as a hypothesis about the true track explains it.

    measured = prediction(position) + Σ effect × coefficient + noise

The prediction follows from the paths between vessel and satellite. Each linear term's coefficient is
Gaussian, and so is the noise:

    variance of a row = (its stated variance + jitter²) × factor + added variance
    covariance of two rows of one burst = common share × jitter²

Heavy tails come from mixtures: a prior's size, the common share and each row's class of noise (its
factor and added variance) are each one of a few components. All is in the block's own unit.
"""

from typing import NamedTuple

import numpy as np


class Component(NamedTuple):
    """One of the sizes that a quantity may have."""

    probability: float
    size: float  # a sigma, unless the quantity is a share
    mean: float = 0.0
    size_per_jitter: float = 0.0  # a further, independent sigma


class Mixture(NamedTuple):
    """A prior. All terms that have the same one are of the same component; the first is the usual one."""

    name: str
    components: tuple[Component, ...]
    per_sigma: bool = False  # the terms' effects are for one sigma, so those that are too small can be told


STANDARD_NORMAL = Mixture("standard normal", (Component(1.0, 1.0),), per_sigma=True)


class Term(NamedTuple):
    """Unknowns that enter linearly. Blocks that give the same name share the same coefficients."""

    name: str
    prior: Mixture
    effect: np.ndarray  # [coefficient, row]


class LogNormal(NamedTuple):
    """One part of the jitter's prior."""

    probability: float
    median: float
    log_sigma: float


class NoiseClass(NamedTuple):
    """How noisy a row may be. Classes go from the usual one to the wildest."""

    probability: float
    factor: float
    added_variance: float = 0.0


class NoisePrior(NamedTuple):
    """What is assumed of the noise beyond the rows' stated variance."""

    jitter: tuple[LogNormal, ...]
    common_share: tuple[Component, ...]
    classes: tuple[NoiseClass, ...]
    negligible: float  # a term that moves the rows by less than this, rms, is left out


class Block(NamedTuple):
    """The rows of one kind of measurement."""

    measured: np.ndarray  # [row], less whatever is known
    paths: np.ndarray  # [path, row] of `paths.PATH`, whose values add up to the prediction
    variance: np.ndarray  # [row]
    same_burst: np.ndarray  # [row]: whether it is another reception of the previous row's burst
    terms: list[Term]
    noise: NoisePrior


def mixture(name: str, choices: tuple[tuple[float, ...], ...], per_sigma: bool = False) -> Mixture:
    """From one of a `TrackPrior`'s tables."""
    return Mixture(name, tuple(Component(*choice) for choice in choices), per_sigma)


def own_term(prior: Mixture, effect: np.ndarray) -> Term:
    """The only term that has this prior, under the prior's name."""
    return Term(prior.name, prior, effect)
