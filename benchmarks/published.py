"""The published sampler beside Algorithm 3 in plain NumPy."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.timing import Comparison, by_turns, call_cost
from detector.fisher import kappa_within
from detector.geodesy import EQUATORIAL_RADIUS_M, SPEED_OF_LIGHT_MPS
from detector.published import parameters
from detector.published.chain import movement_kappas, sample
from detector.published.messages import Messages, common_messages
from detector.verdict import PRIOR_P_SPOOF
from sdrsim.scenario import load_scenario
from sdrsim.simulation import observe_shortcut, plan_pass

_MESSAGES = 137
_HONEST_RADIUS_KM = 7.5
_PLAIN_SWEEPS = 100


def thesis_messages(rng: np.random.Generator) -> Messages:
    """The larger case of Table 14.1: a vessel that reports every 2 s to two satellites."""
    scenario = load_scenario("thesis-vessel-4")
    scenario = replace(scenario, vessels=(replace(scenario.vessels[0], speed_kn=30),))
    rows = observe_shortcut(plan_pass(scenario, rng), rng, drop_probability=0)
    return Messages.gather(rows, common_messages(rows)[0][:, :_MESSAGES])


def plain_chain(
    messages: Messages, radius_km: float, sweeps: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The share of sweeps that were spoofed, and of proposals that were taken.

    Nodes are updated one by one, as the algorithm says. To be fair to NumPy, a sweep's random
    numbers are drawn at once, the satellites are taken together, and no misfit is computed twice.
    """
    reported = messages.reported_m / EQUATORIAL_RADIUS_M
    position = messages.sat_position_m.swapaxes(0, 1) / EQUATORIAL_RADIUS_M
    velocity_hz = messages.sat_velocity_mps.swapaxes(0, 1) * messages.carrier_hz / SPEED_OF_LIGHT_MPS
    cfo_hz, count = messages.cfo_hz.T, len(reported)
    honest, spoofed = kappa_within(1000 * radius_km / EQUATORIAL_RADIUS_M), parameters.SPOOFED_KAPPA
    links = [parameters.FOOTPRINT_KAPPA, *movement_kappas(messages.time_s)]
    beneath = position[0].sum(axis=0) / np.linalg.norm(position[0].sum(axis=0))
    log_odds = np.log(PRIOR_P_SPOOF / (1 - PRIOR_P_SPOOF)) + count * np.log(spoofed / honest)

    def misfit(n: int, node: np.ndarray) -> float:
        sight = node - position[n]
        residual_hz = cfo_hz[n] - np.sum(sight * velocity_hz[n], axis=1) / np.linalg.norm(sight, axis=1)
        return residual_hz @ residual_hz / (2 * parameters.CFO_VARIANCE_HZ2)

    def step(node: np.ndarray, versine: float, anywhere: np.ndarray) -> np.ndarray:
        sideways = anywhere - (anywhere @ node) * node
        return (1 - versine) * node + np.sqrt(versine * (2 - versine)) / np.linalg.norm(sideways) * sideways

    nodes = np.empty((count, 3))
    for n in range(count):
        mean, kappa = (nodes[n - 1], links[n]) if n else (reported[0], parameters.START_KAPPA)
        nodes[n] = step(mean, rng.exponential(1 / kappa), rng.standard_normal(3))
    misfits = [misfit(n, node) for n, node in enumerate(nodes)]
    flags = moves = 0
    for _ in range(sweeps):
        flag = rng.logistic() < log_odds + (honest - spoofed) * np.sum((nodes - reported) ** 2) / 2
        versines = rng.exponential(1 / parameters.proposal_kappa(len(messages.cfo_hz)), count)
        directions, log_uniforms = rng.standard_normal((count, 3)), -rng.exponential(size=count)
        for n in range(count):
            proposal = step(nodes[n], versines[n], directions[n])
            pull = links[n] * (nodes[n - 1] if n else beneath) + (spoofed if flag else honest) * reported[n]
            proposed_misfit = misfit(n, proposal)
            if log_uniforms[n] < pull @ (proposal - nodes[n]) + misfits[n] - proposed_misfit:
                nodes[n], misfits[n] = proposal, proposed_misfit
                moves += 1
        flags += flag
    return flags / sweeps, moves / (sweeps * count)


def run(args: Namespace) -> Iterator[Comparison]:
    """The plain version runs fewer sweeps, and its time is scaled up."""
    rng = np.random.default_rng(0)
    messages, offset_hz = thesis_messages(rng), np.zeros(parameters.SWEEPS)
    chains = (
        partial(sample, messages, _HONEST_RADIUS_KM, offset_hz, rng),
        partial(plain_chain, messages, _HONEST_RADIUS_KM, _PLAIN_SWEEPS, rng),
    )
    chains[0]()
    ours, plain = by_turns([partial(call_cost, chain) for chain in chains], 5)
    yield Comparison(
        f"`published` sampler, {messages.time_s.size} messages, two satellites, {parameters.SWEEPS} sweeps",
        f"plain NumPy, scaled from {_PLAIN_SWEEPS} sweeps",
        ours,
        [cost.per(_PLAIN_SWEEPS / parameters.SWEEPS) for cost in plain],
        most=1 / 500,
    )
