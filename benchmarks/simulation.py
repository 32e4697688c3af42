"""What every effect of the real world adds to the cost of simulating a burst."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.timing import Comparison, Cost, by_turns, call_cost
from sdrsim.scenario import Scenario, load_scenario
from sdrsim.simulation import plan_pass
from sdrsim.simulation.sampling.mixing import mix_all
from sdrsim.simulation.sampling.stretches import compact

_ROUNDS = 7


def _simulate(scenario: Scenario) -> int:
    """Plan the pass, make all its samples, and count its bursts."""
    rng = np.random.default_rng(0)
    truth, bursts = plan_pass(scenario, rng), 0
    for name in truth.hearing:
        stretches = compact(truth, name)
        for stretch, blocks in zip(stretches, mix_all(truth, name, stretches, rng), strict=True):
            bursts += stretch.arrivals.size
            for _ in blocks:
                pass
    return bursts


def _burst_cost(scenario: Scenario, bursts: int) -> Cost:
    return call_cost(partial(_simulate, scenario)).per(bursts)


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    calm = load_scenario("fleet")
    real = replace(calm, all_effects=True)
    crossed = replace(real, satellites=[replace(each, antennas="crossed") for each in real.satellites])
    # Counting the bursts also loads the ionosphere.
    timers = [partial(_burst_cost, each, _simulate(each)) for each in (calm, real, crossed)]
    plain, *others = by_turns(timers, _ROUNDS)
    for work, costs in zip(("every effect", "every effect and crossed antennas"), others, strict=True):
        yield Comparison(f"A burst with {work}", "one with none", costs, plain, 2)
