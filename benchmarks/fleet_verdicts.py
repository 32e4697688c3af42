"""How often the `track` model is right in the real world: `python -m benchmarks.fleet_verdicts`.

See docs/detector.md. By default each row is six fleets, one in each sea.
"""

import argparse
from collections import Counter, defaultdict
from functools import partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

import sdrsim
from benchmarks.jobs import add_workers_option, mapped, positive
from benchmarks.seas import SEAS, Fleet, observed
from detector.geodesy import offset_m
from sdrsim.cli.output import print_table
from sdrsim.simulation import Pass

VERDICTS = ("genuine", "uncertain", "spoofed", "insufficient")
# The fleet, and whether it is calibrated on. A case's place is part of its seed, so add new ones at the end.
CASES = {
    "one": (Fleet(1, lies_km=(2, 5, 10)), True),
    "two": (Fleet(2, lies_km=(0.5, 1, 2)), True),
    "wrong-orbit": (Fleet(1, 170, (10, 50, 500), 24, wrong_orbit=True), True),
    "alone-one": (Fleet(1, lies_km=(10, 30), liars=15), False),
    "alone-two": (Fleet(2, lies_km=(2, 5), liars=15), False),
    "few": (Fleet(1, 240, (100, 500), 25, interval_s=180), True),
    "steered": (Fleet(1, lies_km=(50,), liars=20, steered=True), True),
    "restless": (Fleet(1, 85, (10,), 15, restless=True), True),
    "restarts": (Fleet(1, 85, (10,), 15, restarts=True), True),
    "area": (Fleet(1, 20, (30,), 80, alike=True), True),
    "everything": (Fleet(1, lies_km=(2, 5, 10), restless=True, restarts=True), True),
}


class _Judged(NamedTuple):
    lie_km: float
    verdict: str
    sampled: bool
    converged: bool
    within_radius: bool


def simulated(seed: int, case: str, sea: int) -> tuple[Pass, sdrsim.Observations]:
    """One fleet of a case. Numbers beyond the last sea go round the seas again, with new fleets."""
    rng = np.random.default_rng([seed, list(CASES).index(case), sea])
    truth = CASES[case][0].truth(sea, rng)
    return truth, observed(truth, rng)


def _within_radius(truth: Pass, verdict: sdrsim.Verdict) -> bool:
    if not (fix := verdict.fix):
        return False
    error_m = np.hypot(*offset_m(*truth.true_position(verdict.mmsi, fix.time_s), fix.lat_deg, fix.lon_deg))
    return bool(error_m <= 1e3 * fix.radius_km)


def _judge(seed: int, honest_step: int, job: tuple[str, int]) -> list[_Judged]:
    fleet, calibrate = CASES[job[0]]
    truth, rows = simulated(seed, *job)
    model = sdrsim.TrackModel(calibrate=calibrate).calibrated_on(rows)
    lies_km = {mmsi: vessel.lie.distance_km if vessel.lie else 0.0 for mmsi, vessel in truth.scenario.fleet()}
    wanted = [
        mmsi
        for mmsi, count in Counter(rows.mmsi.tolist()).items()
        if (lies_km[mmsi] or mmsi % honest_step == 0) and (fleet.interval_s is None or 2 <= count <= 4)
    ]
    return [
        _Judged(
            lies_km[verdict.mmsi],
            verdict.verdict,
            verdict.r_hat is not None,
            verdict.converged is not False,
            _within_radius(truth, verdict),
        )
        for verdict in sdrsim.detect(rows[np.isin(rows.mmsi, wanted)], seed, model)
    ]


def _rows(case: str, judged: list[_Judged]) -> list[list[str]]:
    by_lie = defaultdict(list)
    for one in judged:
        by_lie[one.lie_km].append(one)
    rows = []
    for lie_km, group in sorted(by_lie.items()):
        cells = [
            len(group),
            *(sum(one.verdict == name for one in group) for name in VERDICTS),
            f"{sum(one.sampled for one in group) / len(group):.1%}",
            sum(not one.converged for one in group),
            sum(one.within_radius for one in group if one.verdict == "spoofed"),
        ]
        rows.append([case, f"{lie_km:g}", *map(str, cells)])
    return rows


def parse_cases(parser: argparse.ArgumentParser, seas: int) -> argparse.Namespace:
    """The command line, with the options that choose the fleets. `seas` is the default of `--seas`."""
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--seas",
        type=positive,
        default=seas,
        help=f"fleets of each case, in the seas by turns (default: {seas})",
    )
    add_workers_option(parser)
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no case is called {unknown.pop()}; choose from {', '.join(CASES)}")
    args.cases = args.cases or list(CASES)
    return args


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--honest-step", type=positive, default=1, help="judge only every so many honest vessels"
    )
    args = parse_cases(parser, len(SEAS))
    header = ["case", "lie (km)", "vessels", *VERDICTS, "sampled", "unconverged", "caught in radius"]
    jobs = product(args.cases, range(args.seas))
    fleets = mapped(partial(_judge, args.seed, args.honest_step), jobs, args.workers)
    for case in args.cases:
        print_table(header, _rows(case, [one for sea in islice(fleets, args.seas) for one in sea]), left=(0,))


if __name__ == "__main__":
    main()
