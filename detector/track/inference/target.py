"""The posterior of one hypothesis near one place, as arrays that kernels can take.

The blocks are stacked here. From here on nothing knows what they measure, or in what unit.
"""

from typing import Any, NamedTuple

import numpy as np

from detector.track.model.blocks import Block, Component, Mixture, compressed, stacked_paths
from detector.track.model.hypotheses import GENUINE, Candidate

BLOCK = np.dtype([("first_row", int), ("end_row", int), ("share_mixture", int), ("class_count", int)])
# `block` is the one whose jitter goes with the mixture.
MIXTURE = np.dtype([("component_count", int), ("block", int), ("sets_terms", bool)], align=True)
COMPONENT = np.dtype([(name, float) for name in ("log_probability", "size", "mean", "size_per_jitter")])
NOISE_CLASS = np.dtype([(name, float) for name in ("log_probability", "factor", "added_variance")])
JITTER_PART = np.dtype([(name, float) for name in ("probability", "log_median", "log_sigma")])
# Positions with east × east_m + north × north_m > limit belong to another mode.
BORDER = np.dtype([(name, float) for name in ("east", "north", "limit")])

# The first mixture is that of the lie's size. Each block's common share follows, and then those of terms.
LIE_SIZE = 0


class Rows(NamedTuple):
    """The fields of all `Block`s, one block after another."""

    measured: np.ndarray
    paths: np.ndarray
    variance: np.ndarray
    same_burst: np.ndarray
    longest_burst: int  # in rows
    effects: np.ndarray  # [coefficient, row]
    blocks: np.ndarray  # [block] of BLOCK


class Priors(NamedTuple):
    """Of everything but the position."""

    mixtures: np.ndarray  # [mixture] of MIXTURE
    components: np.ndarray  # [mixture, component] of COMPONENT
    mixture_of: np.ndarray  # [coefficient]
    classes: np.ndarray  # [block, class] of NOISE_CLASS
    jitter: np.ndarray  # [block, part] of JITTER_PART


class Region(NamedTuple):
    """Where the vessel may be. Positions are metres east and north of the candidate's place."""

    axes: np.ndarray
    reported_m: tuple[float, float, float]  # Earth-fixed, from the place
    borders: np.ndarray  # [rival] of BORDER
    log_prior: float
    movable: bool  # false for the reported track itself


class Target(NamedTuple):
    """What a chain samples while it is in one mode."""

    rows: Rows
    priors: Priors
    region: Region


class Hyperparameters(NamedTuple):
    """All that is sampled besides the position. The coefficients are integrated out."""

    log_jitter: np.ndarray  # [block]
    components: np.ndarray  # [mixture]: the one that holds
    classes: np.ndarray  # [row]


class _Group(NamedTuple):
    """What has one mixture."""

    prior: Mixture
    block: int
    effects: np.ndarray  # [coefficient, row]


def _term_groups(blocks: list[Block], spans: list[slice]) -> list[_Group]:
    """Terms of one name become the same coefficients, whichever blocks they are in.

    A group stays even if all its effects are negligible, so that every mode of a pass has the same mixtures.
    """
    count = spans[-1].stop
    named: dict[Mixture, dict[str, np.ndarray]] = {}
    first_block: dict[Mixture, int] = {}
    negligible = np.empty(count)
    for number, (block, span) in enumerate(zip(blocks, spans, strict=True)):
        negligible[span] = block.noise.negligible
        for name, prior, effect in block.terms:
            first_block.setdefault(prior, number)
            named.setdefault(prior, {}).setdefault(name, np.zeros((len(effect), count)))[:, span] = effect
    groups = []
    for prior, by_name in named.items():
        effects = np.concatenate(list(by_name.values()))
        effects = compressed(effects, negligible) if prior.per_sigma else effects
        groups.append(_Group(prior, first_block[prior], effects))
    return groups


def _table(entries: list[list[Any]], dtype: np.dtype, filler: tuple[float, ...]) -> np.ndarray:
    width = max(map(len, entries))
    return np.array([row + [filler] * (width - len(row)) for row in entries], dtype)


def _priors(groups: list[_Group], blocks: list[Block]) -> Priors:
    def logged(components: tuple[Component, ...]) -> list[tuple[float, ...]]:
        total = sum(component.probability for component in components)
        return [(np.log(probability / total), *rest) for probability, *rest in components]

    classes = [[(np.log(p), *rest) for p, *rest in block.noise.classes] for block in blocks]
    jitter = [[(p, np.log(median), sigma) for p, median, sigma in block.noise.jitter] for block in blocks]
    return Priors(
        mixtures=np.array(
            [(len(g.prior.components), g.block, k > len(blocks)) for k, g in enumerate(groups)], MIXTURE
        ),
        components=_table(
            [logged(group.prior.components) for group in groups], COMPONENT, (-np.inf, 0, 0, 0)
        ),
        mixture_of=np.repeat(np.arange(len(groups)), [len(group.effects) for group in groups]),
        classes=_table(classes, NOISE_CLASS, (-np.inf, 1, 0)),
        jitter=_table(jitter, JITTER_PART, (0, 0, 1)),
    )


def stack(candidate: Candidate, blocks: list[Block]) -> tuple[Target, list[str]]:
    """The target, and the name of each coefficient's prior."""
    ends = np.cumsum([block.measured.size for block in blocks]).tolist()
    spans = [slice(end - block.measured.size, end) for block, end in zip(blocks, ends, strict=True)]
    no_effects = np.empty((0, ends[-1]))
    groups = [_Group(Mixture("lie size", candidate.lie_sigmas_m), 0, no_effects)]
    layout = []
    for number, (block, span) in enumerate(zip(blocks, spans, strict=True)):
        layout.append((span.start, span.stop, len(groups), len(block.noise.classes)))
        shares = block.noise.common_share if block.same_burst.any() else (Component(1.0, 0.0),)
        groups.append(_Group(Mixture("common share", shares), number, no_effects))
    groups += _term_groups(blocks, spans)
    same_burst = np.concatenate([block.same_burst for block in blocks])
    rows = Rows(
        measured=np.concatenate([block.measured for block in blocks]),
        paths=stacked_paths(blocks),
        variance=np.concatenate([block.variance for block in blocks]),
        same_burst=same_burst,
        longest_burst=int(np.bincount(np.cumsum(~same_burst)).max()),
        effects=np.concatenate([group.effects for group in groups]),
        blocks=np.array(layout, BLOCK),
    )
    region = Region(
        axes=candidate.axes,
        reported_m=tuple((candidate.pass_.reported_m - candidate.place_m).tolist()),
        borders=np.empty(0, BORDER),
        log_prior=candidate.log_prior,
        movable=candidate.hypothesis.kind != GENUINE,
    )
    names = [group.prior.name for group in groups for _ in range(len(group.effects))]
    return Target(rows, _priors(groups, blocks), region), names
