"""What every effect of the real world adds to the cost of simulating a burst."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.timing import Comparison, by_turns
from sdrsim.scenario import Scenario, load_scenario
from sdrsim.simulation import plan_pass
from sdrsim.simulation.mixing import mix
from sdrsim.simulation.stretches import compact

_ROUNDS = 7


def _per_burst_s(scenario: Scenario) -> float:
    """To plan the pass, and make all its samples."""
    start, rng = time.perf_counter(), np.random.default_rng(0)
    truth, bursts = plan_pass(scenario, rng), 0
    for name in truth.hearing:
        for stretch in compact(truth, name):
            bursts += stretch.arrivals.size
            for _ in mix(truth, name, stretch, rng):
                pass
    return (time.perf_counter() - start) / bursts


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    calm = load_scenario("fleet")
    real = replace(calm, all_effects=True)
    crossed = replace(real, satellites=[replace(each, antennas="crossed") for each in real.satellites])
    _per_burst_s(real)  # loads the ionosphere
    calm_s, *others_s = by_turns([partial(_per_burst_s, each) for each in (calm, real, crossed)], _ROUNDS)
    for work, cost_s in zip(("every effect", "every effect and crossed antennas"), others_s, strict=True):
        yield Comparison(f"a burst with {work}", "one with none", 1e6 * cost_s, 1e6 * calm_s, 2, "µs")
