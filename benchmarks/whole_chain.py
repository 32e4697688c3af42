"""How often the verdicts are right through waveforms and the receiver: `python -m benchmarks.whole_chain`.

Each fleet is the built-in scenario `open-sea`, with every effect, moved to one of the seas and given other
satellites. Every sea gets a fleet under one satellite and a fleet under two.
"""

import argparse
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

import sdrsim
from benchmarks.fleet_verdicts import VERDICTS
from benchmarks.jobs import add_workers_option, mapped, positive
from benchmarks.seas import SEAS, afternoon_in, satellites_over
from sdrsim.cli.output import print_table


def _judge(seed: int, job: tuple[int, int]) -> Counter[tuple[int, float, str]]:
    """The vessels that the receiver heard, counted by satellites, lie in km and verdict."""
    sea, satellites = job
    rng = np.random.default_rng([seed, sea, satellites])
    lat_deg, lon_deg = list(SEAS.values())[sea % len(SEAS)]
    scenario = sdrsim.load_scenario("open-sea")
    scenario = replace(
        scenario,
        satellites=satellites_over(lat_deg, lon_deg, rng, satellites),
        vessels=[replace(ships, lat_deg=lat_deg, lon_deg=lon_deg) for ships in scenario.vessels],
        start=afternoon_in(lon_deg, rng),
        channel=replace(scenario.channel, solar_flux_sfu=rng.uniform(100, 200)),
    )
    lies_km = {mmsi: vessel.lie.distance_km if vessel.lie else 0.0 for mmsi, vessel in scenario.fleet()}
    return Counter(
        (satellites, lies_km[outcome.verdict.mmsi], outcome.verdict.verdict)
        for outcome in sdrsim.run_scenario(scenario, rng).outcomes
        if outcome.bursts_decoded and outcome.verdict.mmsi in lies_km
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--seas", type=positive, default=len(SEAS), help="more than six go round again (default: %(default)s)"
    )
    add_workers_option(parser)
    args = parser.parse_args()
    jobs = product(range(args.seas), (1, 2))
    counts: Counter[tuple[int, float, str]] = Counter()
    for fleet in mapped(partial(_judge, args.seed), jobs, args.workers):
        counts.update(fleet)
    rows = []
    for satellites, lie_km in sorted({key[:2] for key in counts}):
        verdicts = [counts[satellites, lie_km, name] for name in VERDICTS]
        rows.append([str(satellites), f"{lie_km:g}", *map(str, (sum(verdicts), *verdicts))])
    print_table(["satellites", "lie (km)", "vessels heard", *VERDICTS], rows)


if __name__ == "__main__":
    main()
