"""Metropolis-within-Gibbs over the explanations of a pass.

Each sweep tries a jump to a whole new state in any mode. It then walks the position, and by turns
changes one condition, walks the jitter, or draws the linear terms and the rows' classes from their
conditionals.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.typed import List

from detector.jit import inline, kernel, step
from detector.track.ellipse import log_sigma_area, position_at, sigmas_of
from detector.track.likelihood import (
    Factor,
    Mode,
    Noise,
    factorise,
    log_posterior,
    project,
    remove_terms,
    residual_hz,
    shift_m,
)
from detector.track.outliers import pick, reclassify
from detector.track.proposal import Proposal

Site = tuple[Mode, Proposal]
MODE, EAST_M, NORTH_M, LOG_JITTER = range(4)

# Positions are proposed from Student's t, and the log jitter from a logistic: both have long tails.
_DEGREES = 6.0
_LOGISTIC_SCALE = 0.65


class _State(NamedTuple):
    noise: Noise
    factor: Factor
    east_m: float
    north_m: float
    log_density: float


@inline
def _accept(log_ratio: float, rng: np.random.Generator) -> bool:
    return math.log(rng.random()) < log_ratio


@inline
def _long_tailed_pair(rng: np.random.Generator) -> tuple[float, float]:
    """A draw from the two-dimensional Student's t."""
    radius = math.sqrt(_DEGREES * ((1 - rng.random()) ** (-2 / _DEGREES) - 1))
    angle = 2 * math.pi * rng.random()
    return radius * math.cos(angle), radius * math.sin(angle)


@step
def _with_new_position(mode: Mode, proposal: Proposal, noise: Noise, rng: np.random.Generator) -> _State:
    factor = factorise(mode, proposal.line, noise)
    u, v = _long_tailed_pair(rng)
    east_m, north_m = position_at(proposal.line, factor, u, v) if mode.movable else (0.0, 0.0)
    return _State(noise, factor, east_m, north_m, log_posterior(mode, factor, east_m, north_m))


@step
def _with_noise(mode: Mode, proposal: Proposal, state: _State, noise: Noise) -> _State:
    factor = factorise(mode, proposal.line, noise)
    log_density = log_posterior(mode, factor, state.east_m, state.north_m)
    return _State(noise, factor, state.east_m, state.north_m, log_density)


@step
def _position_weight(mode: Mode, proposal: Proposal, state: _State) -> float:
    """The log of the posterior over the density of proposing this position."""
    if not mode.movable:
        return state.log_density
    u, v = sigmas_of(proposal.line, state.factor, state.east_m, state.north_m)
    tail = (_DEGREES / 2 + 1) * math.log1p((u * u + v * v) / _DEGREES)
    return state.log_density + tail + math.log(2 * math.pi) + log_sigma_area(state.factor)


@step
def _propose(mode: Mode, proposal: Proposal, rng: np.random.Generator) -> _State:
    conditions, classes = proposal.peak.conditions.copy(), proposal.peak.classes.copy()
    for k in range(conditions.size):
        conditions[k] = pick(proposal.conditions, k, rng.random())
    for i in range(classes.size):
        classes[i] = pick(proposal.classes, i, rng.random())
    chance = rng.random()
    logistic = _LOGISTIC_SCALE * proposal.log_jitter_sigma * math.log(chance / (1 - chance))
    return _with_new_position(
        mode, proposal, Noise(proposal.peak.log_jitter + logistic, conditions, classes), rng
    )


@step
def _weight(mode: Mode, proposal: Proposal, state: _State) -> float:
    """The log of the posterior over the density of `_propose`."""
    scale = _LOGISTIC_SCALE * proposal.log_jitter_sigma
    distance = abs(state.noise.log_jitter - proposal.peak.log_jitter) / scale
    weight = _position_weight(mode, proposal, state) + distance + 2 * math.log1p(math.exp(-distance))
    chance = 1 / scale
    for k in range(state.noise.conditions.size):
        chance *= proposal.conditions[k, state.noise.conditions[k]]
    for i in range(state.noise.classes.size):
        weight -= proposal.log_classes[i, state.noise.classes[i]]
    return weight - math.log(chance)


@step
def _change_condition(mode: Mode, proposal: Proposal, state: _State, rng: np.random.Generator) -> _State:
    conditions = state.noise.conditions.copy()
    while True:
        k, choice = divmod(int(rng.random() * mode.values.size), mode.values.shape[1])
        if mode.log_odds[k, choice] > -np.inf:
            break
    if choice == conditions[k] and not mode.movable:
        return state
    conditions[k] = choice
    # Another share, or another excuse for a misfit, may need quite another jitter.
    log_jitter = state.noise.log_jitter + (_long_tailed_pair(rng)[0] if rng.random() < 0.3 else 0.0)
    new = _with_new_position(mode, proposal, Noise(log_jitter, conditions, state.noise.classes), rng)
    return (
        new
        if _accept(_position_weight(mode, proposal, new) - _position_weight(mode, proposal, state), rng)
        else state
    )


@step
def _walk_jitter(mode: Mode, proposal: Proposal, state: _State, rng: np.random.Generator) -> _State:
    log_jitter = state.noise.log_jitter + 2 * proposal.log_jitter_sigma * _long_tailed_pair(rng)[0]
    new = _with_noise(mode, proposal, state, Noise(log_jitter, state.noise.conditions, state.noise.classes))
    return new if _accept(new.log_density - state.log_density, rng) else state


@step
def _walk_position(mode: Mode, proposal: Proposal, state: _State, rng: np.random.Generator) -> _State:
    u, v = sigmas_of(proposal.line, state.factor, state.east_m, state.north_m)
    du, dv = _long_tailed_pair(rng)
    east_m, north_m = position_at(proposal.line, state.factor, u + du, v + dv)
    new = _State(
        state.noise, state.factor, east_m, north_m, log_posterior(mode, state.factor, east_m, north_m)
    )
    return new if _accept(new.log_density - state.log_density, rng) else state


@step
def _draw_classes(mode: Mode, proposal: Proposal, state: _State, rng: np.random.Generator) -> _State:
    left_hz = residual_hz(mode.sights, mode.target_hz, shift_m(mode.axes, state.east_m, state.north_m))
    explained = project(state.factor, left_hz)[0]
    for a in range(explained.size):
        explained[a] += rng.standard_normal()
    remove_terms(mode, state.factor, explained, left_hz)
    noise = Noise(state.noise.log_jitter, state.noise.conditions, state.noise.classes.copy())
    reclassify(mode, noise, left_hz, rng.random(left_hz.size))
    changed = False
    for i in range(left_hz.size):
        changed |= noise.classes[i] != state.noise.classes[i]
    return _with_noise(mode, proposal, state, noise) if changed else state


@kernel
def importance_weights(mode: Mode, proposal: Proposal, count: int, rng: np.random.Generator) -> np.ndarray:
    """Logarithms of weights whose mean is the mode's evidence."""
    weights = np.empty(count)
    for k in range(count):
        weights[k] = _weight(mode, proposal, _propose(mode, proposal, rng))
    return weights


@kernel
def site_list(site: Site) -> List:
    """A list that kernels can take. Built here because numba does not cache its own list methods."""
    sites = List()
    sites.append(site)
    return sites


@kernel
def add_site(sites: List, site: Site) -> None:
    """Append to a `site_list`."""
    sites.append(site)


@kernel
def run_chain(
    sites: List, chances: np.ndarray, tilts: np.ndarray, sweeps: int, rng: np.random.Generator
) -> np.ndarray:
    """[sweep, 4]: draws from the posterior with each mode's mass multiplied by exp(`tilts`).

    A jump aims at each mode with its entry in `chances`.
    """
    draws = np.empty((sweeps, 4))
    table = chances.reshape(1, chances.size)
    at = pick(table, 0, rng.random())
    mode, proposal = sites[at]
    state = _propose(mode, proposal, rng)
    for sweep in range(sweeps):
        to = pick(table, 0, rng.random())
        other_mode, other_proposal = sites[to]
        other = _propose(other_mode, other_proposal, rng)
        gain = _weight(other_mode, other_proposal, other) - _weight(mode, proposal, state)
        if _accept(gain + tilts[to] - tilts[at] + math.log(chances[at] / chances[to]), rng):
            at, mode, proposal, state = to, other_mode, other_proposal, other
        if mode.movable:
            state = _walk_position(mode, proposal, state, rng)
        if sweep % 3 == 0:
            state = _change_condition(mode, proposal, state, rng)
        elif sweep % 3 == 1:
            state = _walk_jitter(mode, proposal, state, rng)
        else:
            state = _draw_classes(mode, proposal, state, rng)
        draws[sweep, MODE], draws[sweep, LOG_JITTER] = at, state.noise.log_jitter
        draws[sweep, EAST_M], draws[sweep, NORTH_M] = state.east_m, state.north_m
    return draws
