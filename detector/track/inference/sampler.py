"""Metropolis-within-Gibbs over the modes of a pass.

Each sweep tries a jump to any mode: by turns to a whole new state, and with the noise and the components
that it has. It then walks the position, and by turns changes one mixture's component, walks a jitter, or
draws the coefficients and the rows' classes from their conditionals. It sees the model only through
`likelihood`, and so knows nothing of what is measured.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.typed import List

from detector.jit import as_int, inline, kernel, step
from detector.track.inference.climb import copy_of
from detector.track.inference.ellipse import position_at, sigmas_of
from detector.track.inference.likelihood import (
    Factor,
    factorise,
    log_posterior,
    project,
    remove_terms,
    residuals_at,
)
from detector.track.inference.noise import pick, reclassify
from detector.track.inference.proposal import (
    Proposal,
    draw_hyper,
    log_hyper_density,
    log_position_density,
    long_tailed_pair,
)
from detector.track.inference.target import LIE_SIZE, Hyperparameters, Target

# The share of changes of a component that also move the log jitter at random, and by how much.
_WITH_JITTER, _JITTER_SPREAD = 0.3, 0.5


class Site(NamedTuple):
    """A mode, as a chain needs it."""

    target: Target
    proposal: Proposal


class Chain(NamedTuple):
    """The state after each sweep."""

    mode: np.ndarray
    east_m: np.ndarray
    north_m: np.ndarray
    log_jitter: np.ndarray  # [sweep, block]
    components: np.ndarray  # [sweep, mixture]


class _State(NamedTuple):
    hyper: Hyperparameters
    factor: Factor
    east_m: float
    north_m: float
    log_density: float
    log_weight: float  # the density over that of proposing this position, given `hyper`


@inline
def _accept(log_ratio: float, rng: np.random.Generator) -> bool:
    return math.log(rng.random()) < log_ratio


@step
def _state_at(
    target: Target, hyper: Hyperparameters, factor: Factor, east_m: float, north_m: float
) -> _State:
    log_density = log_posterior(target, factor, east_m, north_m)
    proposing = log_position_density(factor.ellipse, east_m, north_m) if target.region.movable else 0.0
    return _State(hyper, factor, east_m, north_m, log_density, log_density - proposing)


@step
def _with_new_position(site: Site, hyper: Hyperparameters, rng: np.random.Generator) -> _State:
    factor = factorise(site.target, site.proposal.tangent, hyper)
    u, v = long_tailed_pair(rng)
    east_m, north_m = position_at(factor.ellipse, u, v) if site.target.region.movable else (0.0, 0.0)
    return _state_at(site.target, hyper, factor, east_m, north_m)


@step
def _in_place(site: Site, state: _State, hyper: Hyperparameters) -> _State:
    factor = factorise(site.target, site.proposal.tangent, hyper)
    return _state_at(site.target, hyper, factor, state.east_m, state.north_m)


@step
def _walk_position(target: Target, state: _State, rng: np.random.Generator) -> _State:
    u, v = sigmas_of(state.factor.ellipse, state.east_m, state.north_m)
    du, dv = long_tailed_pair(rng)
    east_m, north_m = position_at(state.factor.ellipse, u + du, v + dv)
    new = _state_at(target, state.hyper, state.factor, east_m, north_m)
    return new if _accept(new.log_density - state.log_density, rng) else state


@step
def _change_component(site: Site, state: _State, rng: np.random.Generator) -> _State:
    """The jitter moves along, by what suits the two components at the summit."""
    proposal, width = site.proposal, site.proposal.component_odds.shape[1]
    k, component = divmod(pick(proposal.change_odds, 0, rng.random()), width)
    held, hyper = state.hyper.components[k], copy_of(state.hyper)
    if component == held:
        return state
    hyper.components[k], stride = (
        component,
        proposal.jitter_shifts[k, component] - proposal.jitter_shifts[k, held],
    )
    if rng.random() < _WITH_JITTER:
        stride += _JITTER_SPREAD * long_tailed_pair(rng)[0]
    hyper.log_jitter[proposal.shifted_block[k]] += stride
    new = _with_new_position(site, hyper, rng)
    back_over_forth = (
        proposal.change_odds[0, k * width + held] / proposal.change_odds[0, k * width + component]
    )
    return new if _accept(new.log_weight - state.log_weight + math.log(back_over_forth), rng) else state


@step
def _walk_jitter(site: Site, state: _State, rng: np.random.Generator) -> _State:
    hyper, (stride, _) = copy_of(state.hyper), long_tailed_pair(rng)
    block = int(rng.random() * hyper.log_jitter.size)
    hyper.log_jitter[block] += 2 * site.proposal.log_jitter_sigma[block] * stride
    new = _in_place(site, state, hyper)
    return new if _accept(new.log_density - state.log_density, rng) else state


@step
def _draw_classes(site: Site, state: _State, rng: np.random.Generator) -> _State:
    """The coefficients are drawn only so that the noise is known, and are then forgotten."""
    target, hyper = site.target, copy_of(state.hyper)
    left = residuals_at(target, state.east_m, state.north_m)
    explained = project(state.factor, left).explained
    for a in range(explained.size):
        explained[a] += rng.standard_normal()
    remove_terms(target.rows.effects, state.factor.lower, explained, left)
    reclassify(target.rows, target.priors, hyper, left, rng.random(left.size))
    changed = False
    for i in range(left.size):
        changed |= hyper.classes[i] != state.hyper.classes[i]
    return _in_place(site, state, hyper) if changed else state


@kernel
def importance_weights(site: Site, count: int, rng: np.random.Generator) -> np.ndarray:
    """Logarithms of weights whose mean is the mode's evidence."""
    weights = np.empty(count)
    for k in range(count):
        state = _with_new_position(site, draw_hyper(site.proposal, rng), rng)
        weights[k] = state.log_weight - log_hyper_density(site.proposal, state.hyper)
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
) -> Chain:
    """Draws from the posterior with each mode's mass multiplied by exp(`tilts`).

    A jump aims at each mode with its entry in `chances`.
    """
    table = chances.reshape(1, chances.size)
    at = pick(table, 0, rng.random())
    site = sites[at]
    state = _with_new_position(site, draw_hyper(site.proposal, rng), rng)
    log_jitter = np.empty((sweeps, state.hyper.log_jitter.size))
    components = np.empty((sweeps, state.hyper.components.size), np.int64)
    chain = Chain(np.empty(sweeps, np.int64), np.empty(sweeps), np.empty(sweeps), log_jitter, components)
    for sweep in range(sweeps):
        to = pick(table, 0, rng.random())
        other = sites[to]
        if sweep % 2 == 0 or to == at:
            hyper = draw_hyper(other.proposal, rng)
            back, forth = (
                log_hyper_density(site.proposal, state.hyper),
                log_hyper_density(other.proposal, hyper),
            )
        else:
            hyper, held = copy_of(state.hyper), state.hyper.components[LIE_SIZE]
            hyper.components[LIE_SIZE] = size = pick(
                other.proposal.component_odds, as_int(LIE_SIZE), rng.random()
            )
            back = math.log(site.proposal.component_odds[LIE_SIZE, held])
            forth = math.log(other.proposal.component_odds[LIE_SIZE, size])
        new = _with_new_position(other, hyper, rng)
        gain = new.log_weight - state.log_weight + back - forth + tilts[to] - tilts[at]
        if _accept(gain + math.log(chances[at] / chances[to]), rng):
            at, site, state = to, other, new
        if site.target.region.movable:
            state = _walk_position(site.target, state, rng)
        if sweep % 5 == 0:
            state = _draw_classes(site, state, rng)
        elif sweep % 5 % 2 == 0:
            state = _walk_jitter(site, state, rng)
        else:
            state = _change_component(site, state, rng)
        chain.mode[sweep], chain.east_m[sweep], chain.north_m[sweep] = at, state.east_m, state.north_m
        for block in range(log_jitter.shape[1]):
            log_jitter[sweep, block] = state.hyper.log_jitter[block]
        for k in range(components.shape[1]):
            components[sweep, k] = state.hyper.components[k]
    return chain
