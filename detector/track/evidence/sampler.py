"""Metropolis-within-Gibbs over the modes of a pass.

Each sweep tries a jump to any mode, with choices from one of its tables and a position from the
ellipse that they imply. It then tries to change one choice, or to exchange two rows' faults. It sees the
model only through `likelihood`, and so knows nothing of what is measured.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from detector.by_reference import by_reference
from detector.jit import inline, kernel, step
from detector.track.evidence.likelihood import Tangent, factorise, locate, log_posterior, shift_m, tangent_at
from detector.track.evidence.noise import size_of
from detector.track.evidence.proposal import log_position_density, long_tailed_pair, pick, position_at
from detector.track.model.choices import JITTER, LIE_SIZE, OWN_VELOCITY, SHARE
from detector.track.model.measurements import ARRIVAL, CFO
from detector.track.model.target import PLACE, Target

# `point_m` is the position, Earth-fixed. `log_prior` is of the hypothesis, and of being heard from there.
MODE = np.dtype(
    [("hypothesis", int), ("target", int), ("tables", int), ("point_m", float, 3)]
    + [(name, float) for name in ("east_m", "north_m", "stiffness", "log_prior", "chance")]
)

# Jumps take turns to draw these parts of the choices. Those that keep the rest carry what a chain has found
# of a pass's faults from one hypothesis to another.
# A block's number stands for all its choices.
_SIZES, _LIE, _NO_MORE = 2, 3, -1
_TURNS = (
    (CFO, ARRIVAL),
    (_LIE, _NO_MORE),
    (CFO, ARRIVAL),
    (CFO, _NO_MORE),
    (CFO, ARRIVAL),
    (_SIZES, _NO_MORE),
)


class Tables(NamedTuple):
    """Each set's proposal of the choices: a mixture of its tables, mixed anew for each block."""

    probabilities: np.ndarray  # [table, option]
    log_probabilities: np.ndarray
    weights: np.ndarray  # [set, block, table]
    # For changes of one choice: how often each is tried, and each of its options.
    doubts: np.ndarray  # [set, choice]
    changes: np.ndarray  # [set, option]


class Draws(NamedTuple):
    """The state after each sweep, as [chain, sweep]."""

    mode: np.ndarray
    point_m: np.ndarray  # [chain, sweep, 3]
    choices: np.ndarray  # [chain, sweep, choice]
    log_weight: np.ndarray  # the density over that of proposing the state


class _State(NamedTuple):
    mode: int
    choices: np.ndarray
    point_m: tuple[float, float, float]
    log_weight: float  # the density over that of proposing the position, given the mode and the choices


@inline
def _one_of(t: Target, k: int) -> Target:
    return Target(
        t.rows[k], t.paths[k], t.measured[k], t.frame[k], t.effects[k], t.owner[k], t.reach[k],
        t.edges[k], t.blocks[k], t.log_prior[k], t.options[k], t.faults[k],
    )  # fmt: skip


@inline
def _squared_distance(mode: Any, point_m: tuple[float, float, float]) -> float:
    return (
        (mode.point_m[0] - point_m[0]) ** 2
        + (mode.point_m[1] - point_m[1]) ** 2
        + (mode.point_m[2] - point_m[2]) ** 2
    )


@step
def _state(
    targets: Target,
    modes: np.ndarray,
    lines: np.ndarray,
    at: int,
    choices: np.ndarray,
    rng: np.random.Generator,
) -> _State:
    """With a new position. Each belongs to the nearest mode of its hypothesis, so none is counted twice."""
    mode = modes[at]
    target, tangent = (
        by_reference(_one_of(targets, mode.target)),
        Tangent(mode.east_m, mode.north_m, lines[at]),
    )
    factor, sigma_m = factorise(target, tangent, choices), size_of(target, choices, LIE_SIZE)
    ellipse, log_weight = locate(target, tangent, factor.quadratic, sigma_m, mode.stiffness)
    east_m, north_m, log_weight = ellipse.east_m, ellipse.north_m, log_weight + factor.log_scale
    if sigma_m > 0:
        u, v = long_tailed_pair(rng)
        east_m, north_m = position_at(ellipse, u, v)
        log_weight = log_posterior(target, factor, choices, east_m, north_m) - log_position_density(
            ellipse, u, v
        )
    (x, y, z), frame = shift_m(target.frame, east_m, north_m), target.frame
    point_m = (frame[PLACE, 0] + x, frame[PLACE, 1] + y, frame[PLACE, 2] + z)
    own_m2 = _squared_distance(mode, point_m)
    for other in modes:
        if other.hypothesis == mode.hypothesis and _squared_distance(other, point_m) < own_m2:
            log_weight = -np.inf
    return _State(at, choices, point_m, log_weight + mode.log_prior if log_weight > -1e300 else -1e300)


@step
def _log_proposal(
    edges: np.ndarray, drawn: np.ndarray, tables: Tables, weights: np.ndarray, choices: np.ndarray
) -> float:
    """Of the choices that are `drawn`, from one of the tables."""
    total = -np.inf
    for table in range(weights.size):
        if weights[table] > 0:
            log_chance = math.log(weights[table])
            for k in range(choices.size):
                if drawn[k]:
                    log_chance += tables.log_probabilities[table, edges[k] + choices[k]]
            total = np.logaddexp(total, log_chance)
    return total


@step
def _parts(blocks: np.ndarray, rows: int) -> np.ndarray:
    """[part, choice]: what a jump may draw anew."""
    parts = np.zeros((4, blocks.size), np.bool_)
    for k in range(blocks.size):
        parts[blocks[k], k] = True
        parts[_SIZES, k] = blocks[k] == CFO and k < blocks.size - rows
        parts[_LIE, k] = k in (LIE_SIZE, OWN_VELOCITY)
    return parts


@step
def _jump(
    edges: np.ndarray,
    drawn: np.ndarray,
    tables: Tables,
    weights: np.ndarray,
    choices: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Draw some `choices` anew, in place. Return the log of their chance."""
    table = tables.probabilities[pick(weights, 0, weights.size, rng.random())]
    for k in range(choices.size):
        if drawn[k]:
            choices[k] = pick(table, edges[k], edges[k + 1], rng.random())
    return _log_proposal(edges, drawn, tables, weights, choices)


@step
def _change(
    edges: np.ndarray,
    blocks: np.ndarray,
    rows: int,
    tables: Tables,
    own: int,
    choices: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Change `choices` in place. Return the log of the chance of the way back over that of the way forth."""
    k, log_ratio = pick(tables.doubts[own], 0, choices.size, rng.random()), 0.0
    jitter = JITTER + blocks[k]
    stride = int(1 / (1 - rng.random()) ** 0.7) * (1 if rng.random() < 0.5 else -1)
    if k >= choices.size - rows and rng.random() < 0.5:
        if choices.size - rows <= k + stride < choices.size and blocks[k + stride] == blocks[k]:
            choices[k], choices[k + stride] = choices[k + stride], choices[k]
        return log_ratio
    if not JITTER <= k < SHARE:
        odds, held = tables.changes[own], choices[k]
        choices[k] = pick(odds, edges[k], edges[k + 1], rng.random())
        log_ratio = math.log(odds[edges[k] + held] / odds[edges[k] + choices[k]])
    # Half the other changes move the jitter along, since a misfit that passes for jitter hides its cause.
    possible = 0 <= choices[jitter] + stride < edges[jitter + 1] - edges[jitter]
    if (k == jitter or rng.random() < 0.5) and possible:
        choices[jitter] += stride
    return log_ratio


@kernel
def run_chains(
    stacked: Target, modes: np.ndarray, proposal: Tables, chains: int, sweeps: int, rng: np.random.Generator
) -> Draws:
    """Draws from the posterior of `stacked` targets. A jump aims at each mode with its `chance`."""
    targets, tables = by_reference(stacked), by_reference(proposal)
    edges, blocks, rows = targets.edges[0], targets.blocks[0], targets.rows.shape[1]
    lines, chances = np.empty((modes.size, 3, rows)), np.empty(modes.size)
    for at, mode in enumerate(modes):
        own = tangent_at(by_reference(_one_of(targets, mode.target)), mode.east_m, mode.north_m).lines
        chances[at] = mode.chance
        for k in range(3):
            for i in range(rows):
                lines[at, k, i] = own[k, i]
    shape, parts = (chains, sweeps), _parts(blocks, rows)
    draws = Draws(
        np.empty(shape, np.int64),
        np.empty((*shape, 3)),
        np.empty((*shape, blocks.size), np.int16),
        np.empty(shape),
    )
    for chain in range(chains):
        state = _State(0, np.zeros(blocks.size, np.int64), (0.0, 0.0, 0.0), -np.inf)
        for sweep in range(sweeps):
            at, choices = pick(chances, 0, modes.size, rng.random()), state.choices.copy()
            held, wanted = modes[state.mode].tables, modes[at].tables
            log_ratio = math.log(chances[state.mode] / chances[at]) if sweep else 0.0
            for part in _TURNS[sweep % len(_TURNS)]:
                if part != _NO_MORE:
                    weights = tables.weights[:, ARRIVAL if part == ARRIVAL else CFO]
                    log_ratio -= _jump(edges, parts[part], tables, weights[wanted], choices, rng)
                    if sweep:
                        log_ratio += _log_proposal(edges, parts[part], tables, weights[held], state.choices)
            for move in range(2):
                if move:
                    at, choices = state.mode, state.choices.copy()
                    log_ratio = _change(edges, blocks, rows, tables, modes[at].tables, choices, rng)
                    if not _differ(choices, state.choices):
                        break
                new = _state(targets, modes, lines, at, choices, rng)
                if math.log(rng.random()) < new.log_weight - state.log_weight + log_ratio:
                    state = new
            held, log_weight = modes[state.mode].tables, state.log_weight - math.log(chances[state.mode])
            for block in range(2):
                log_weight -= _log_proposal(
                    edges, parts[block], tables, tables.weights[held, block], state.choices
                )
            draws.mode[chain, sweep], draws.log_weight[chain, sweep] = state.mode, log_weight
            for axis in range(3):
                draws.point_m[chain, sweep, axis] = state.point_m[axis]
            for k in range(blocks.size):
                draws.choices[chain, sweep, k] = state.choices[k]
    return draws


@inline
def _differ(choices: np.ndarray, others: np.ndarray) -> bool:
    differ = False
    for k in range(choices.size):
        differ |= choices[k] != others[k]
    return differ
