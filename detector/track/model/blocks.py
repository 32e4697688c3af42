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

from detector.track.model.paths import PATH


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


def scaled(name: str, factors: tuple[tuple[float, ...], ...], effect: np.ndarray) -> Term:
    """Effects per sigma, times one of some factors. What is negligible at the largest is dropped."""
    largest = max(factor for _, factor in factors)
    return own_term(
        mixture(name, tuple((p, factor / largest) for p, factor in factors), per_sigma=True), largest * effect
    )


def compressed(effects: np.ndarray, negligible: np.ndarray | float) -> np.ndarray:
    """Fewer effects with the same covariance as these independent ones, but for what is negligible."""
    unit = negligible * np.sqrt(effects.shape[1])
    effects = effects / unit
    effects = effects[np.vecdot(effects, effects) > 0.01 / max(len(effects), 1)]
    if len(effects) <= effects.shape[1]:
        powers, mixes = np.linalg.eigh(effects @ effects.T)
        return mixes[:, powers > 1].T @ effects * unit
    powers, shapes = np.linalg.eigh(effects.T @ effects)
    return (shapes[:, powers > 1] * np.sqrt(powers[powers > 1])).T * unit


def contrasts(group: np.ndarray) -> np.ndarray:
    """[coefficient, row]: an offset for each group, less their mean, which the oscillator's offset covers."""
    count = group.max() + 1
    return np.linalg.eigh(np.eye(count) - 1 / count).eigenvectors[group, 1:].T


def stacked_paths(blocks: list[Block]) -> np.ndarray:
    """One block's after another's. Those with fewer paths are filled up with ones that measure nothing."""
    paths = np.zeros(
        (max(len(block.paths) for block in blocks), sum(block.measured.size for block in blocks)), PATH
    )
    paths["x"], first = 1e9, 0
    for block in blocks:
        paths[: len(block.paths), first : first + block.measured.size] = block.paths
        first += block.measured.size
    return paths
