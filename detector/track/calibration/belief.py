"""The posterior of an arc's shared terms: Gaussian for given sizes of the groups, which the evidence chooses.

It is kept in the few directions that the references can show, in units of each group's widest size. In all
other directions the prior stands. With no references, that is everywhere: a vessel alone is a fleet of one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.track.model.choices import FIXED, Mixture, Population, mixture, population_of
from detector.track.model.passes import Passes
from detector.track.model.paths import axes_at
from detector.track.model.prior import TrackPrior
from detector.track.model.shared_terms import GROSS_CLOCK, Group, Satellite, SharedTerms
from detector.track.model.surroundings import Surroundings

# A direction is fitted if the references could add this much to the precision of its widest prior.
_LEAST_INFORMATION = 0.05
# This stands for a variance of 0, so that the evidence for a greater one can be worked out.
_LEAST_VARIANCE = 1e-10
# A wider size with less than this chance is not handed on. A wrong clock would excuse any lie along the
# track, however large, so it needs more.
_LEAST_CHANCE, _LEAST_CHANCE_OF_CLOCK = 1e-4, 0.01


def prior_mean(terms: SharedTerms) -> np.ndarray:
    """[coefficient]: that of each group's usual option."""
    return np.concatenate([np.full(group.count, group.prior.options[0, 2]) for group in terms.groups])


class Block(NamedTuple):
    """One group's part in a belief."""

    group: Group
    region: int | None  # None if all regions share it
    seen: np.ndarray  # [coefficient, direction]
    unseen: np.ndarray
    at: slice  # of the seen directions, among those of all blocks
    variances: np.ndarray  # [option]


def blocks_of(regions: list[SharedTerms], information: list[np.ndarray] | None = None) -> list[Block]:
    """`information` is each region's rough precision of its coefficients."""
    blocks, count = [], 0
    for number, terms in enumerate(regions):
        for group in terms.groups:
            _, sizes, means, _ = group.prior.options.T
            sizes = np.hypot(sizes, means - means[0])
            if (group.satellite and number) or not group.count * sizes.max() > 1e-8:
                continue
            strength, ways = np.zeros(group.count), np.eye(group.count)
            if information:
                sources = information if group.satellite else [information[number]]
                strength, ways = np.linalg.eigh(sum(each[group.columns, group.columns] for each in sources))
            seen, ways = strength * sizes.max() ** 2 > _LEAST_INFORMATION, ways * sizes.max()
            at, count = slice(count, count + seen.sum()), count + seen.sum()
            variances = np.maximum((sizes / sizes.max()) ** 2, _LEAST_VARIANCE)
            region = None if group.satellite else number
            blocks.append(Block(group, region, ways[:, seen], ways[:, ~seen], at, variances))
    return blocks


class _Sizing(NamedTuple):
    """What the data say of one block's size, along the axes of what they show of it."""

    chances: np.ndarray  # [option]
    axes: np.ndarray
    precision: np.ndarray
    pull: np.ndarray


@dataclass(frozen=True, eq=False)
class Belief:
    """The data's log likelihood is `pull @ c − ½ c @ information @ c`."""

    regions: list[SharedTerms]
    blocks: list[Block]
    options: tuple[int, ...]  # [block]
    information: np.ndarray
    pull: np.ndarray

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the seen directions."""
        pairs = zip(self.blocks, self.options, strict=True)
        sigmas = np.concatenate([np.full(b.seen.shape[1], b.variances[option] ** 0.5) for b, option in pairs])
        scale = np.outer(sigmas, sigmas)
        covariance = np.linalg.inv(np.eye(sigmas.size) + scale * self.information) * scale
        return (covariance + covariance.T) / 2

    @cached_property
    def mean(self) -> np.ndarray:
        """Of the seen directions."""
        return self.covariance @ self.pull

    def _sizing(self, number: int) -> _Sizing:
        block = self.blocks[number]
        variance, at = block.variances[self.options[number]], block.at
        precision, axes = np.linalg.eigh(self.information[at] @ self.covariance[:, at] / variance)
        precision, pull = np.maximum(precision, 0), self.mean[at] @ axes / variance
        added = (block.variances - variance)[:, None]
        spread = np.maximum(1 + added * precision, 1e-12)
        gains = (added * pull**2 / spread - np.log(spread)).sum(axis=1) / 2
        log_odds = np.log(block.group.prior.options[:, 0]) + gains
        return _Sizing(np.exp(log_odds - np.logaddexp.reduce(log_odds)), axes, precision, pull)

    def with_likeliest_sizes(self) -> "Belief":
        """Each in turn. A wrong clock is the last resort, so it is the first to be asked if it is needed."""
        belief = self
        for k in sorted(
            range(len(self.blocks)), key=lambda k: self.blocks[k].group.prior.name != GROSS_CLOCK
        ):
            if (option := int(belief._sizing(k).chances.argmax())) != belief.options[k]:
                belief = replace(belief, options=(*belief.options[:k], option, *belief.options[k + 1 :]))
        return belief

    def to_coefficients(self, region: int, seen: np.ndarray) -> np.ndarray:
        """[coefficient, ...] from [seen direction, ...]."""
        coefficients = np.zeros((self.regions[region].count, *seen.shape[1:]))
        for block in self.blocks:
            if block.region in (None, region):
                coefficients[block.group.columns] = block.seen @ seen[block.at]
        return coefficients

    def coefficients(self, region: int) -> np.ndarray:
        """Their mean."""
        return prior_mean(self.regions[region]) + self.to_coefficients(region, self.mean)

    def root(self, region: int) -> np.ndarray:
        """[seen direction, z]: a root of the covariance of the directions that act in a region."""
        own = np.concatenate([np.r_[b.at] for b in self.blocks if b.region in (None, region)]).astype(int)
        root, sigmas = np.zeros((self.pull.size, own.size)), np.sqrt(abs(self.covariance.diagonal()[own]))
        strength, ways = np.linalg.eigh(self.covariance[np.ix_(own, own)] / np.outer(sigmas, sigmas))
        root[own] = sigmas[:, None] * ways * np.sqrt(np.maximum(strength, 0))
        return root

    def _unseen(self, region: int, block: Block, variance: float) -> np.ndarray:
        root = np.zeros((self.regions[region].count, block.unseen.shape[1]))
        root[block.group.columns] = block.unseen * variance**0.5
        return root

    def _wider(self, region: int, number: int) -> tuple[Mixture, np.ndarray] | None:
        """The chance that a block is wider than it was taken to be, and the root of what that would add."""
        block, (chances, axes, precision, pull) = self.blocks[number], self._sizing(number)
        variance, prior = block.variances[self.options[number]], block.group.prior
        least = _LEAST_CHANCE_OF_CLOCK if prior.name == GROSS_CLOCK else _LEAST_CHANCE
        if not (wider := (block.variances > variance) & (chances > least)).any():
            return None
        added = block.variances[wider] - variance
        sigmas = (1 / added[:, None] + np.append(precision, np.zeros(block.unseen.shape[1]))) ** -0.5
        widest = sigmas[added.argmax()]
        root = self.covariance[:, block.at] / variance @ axes * widest[: pull.size]
        # The mean would move too.
        root = self.to_coefficients(region, np.column_stack([root, root @ (widest[: pull.size] * pull)]))
        sizes = np.sqrt(np.mean((sigmas / widest) ** 2, axis=1))
        options = tuple(zip(chances[wider] * (1 - 1e-8), sizes, strict=True))
        name = f"{block.group.satellite} {prior.name}".strip()
        return mixture(name, options, prior.block), np.hstack(
            [root, self._unseen(region, block, added.max())]
        )

    def surroundings(self, region: int, population: Population) -> Surroundings:
        """All that a verdict needs of this belief."""
        own = [k for k, block in enumerate(self.blocks) if block.region in (None, region)]
        variances = {k: self.blocks[k].variances[self.options[k]] for k in own}
        unseen = [
            self._unseen(region, self.blocks[k], v) for k, v in variances.items() if v > _LEAST_VARIANCE
        ]
        wider = [found for k in own if (found := self._wider(region, k))]
        roots = [np.hstack([self.to_coefficients(region, self.root(region)), *unseen])]
        roots += [root for _, root in wider]
        owners = [FIXED, *range(len(population.mixtures), len(population.mixtures) + len(wider))]
        return Surroundings(
            self.regions[region],
            self.coefficients(region),
            np.hstack(roots, dtype=np.float32),
            np.repeat(owners, [root.shape[1] for root in roots]),
            population.with_mixtures([prior for prior, _ in wider]),
        )


def alone(passes: Passes, prior: TrackPrior) -> Surroundings:
    """Those of a pass that no fleet has calibrated."""
    axes = axes_at(passes.rows.sat_position_m.mean(axis=0), passes.rows.earth)
    regions = [SharedTerms(Satellite.all_hearing(passes, prior), axes)]
    blocks = blocks_of(regions)
    narrowest = tuple(int(block.variances.argmin()) for block in blocks)
    belief = Belief(regions, blocks, narrowest, np.zeros((0, 0)), np.zeros(0))
    return belief.surroundings(0, population_of(prior))
