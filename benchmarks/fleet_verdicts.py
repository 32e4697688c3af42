"""How often the `track` model is right in the real world: `python -m benchmarks.fleet_verdicts`.

See docs/detector.md. Each row is six fleets, one in each sea.
"""

import argparse
import os
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

import sdrsim
from benchmarks.seas import SEAS, Fleet, observed
from detector.geodesy import offset_m
from sdrsim.cli.output import print_table

# The fleet, and whether it is calibrated on.
_CASES = {
    "one": (Fleet(1, lies_km=(2, 5, 10)), True),
    "two": (Fleet(2, lies_km=(0.5, 1, 2)), True),
    "wrong-orbit": (Fleet(1, 170, (10, 50, 500), 24, wrong_orbit=True), True),
    "alone-one": (Fleet(1, lies_km=(10, 30), liars=15), False),
    "alone-two": (Fleet(2, lies_km=(2, 5), liars=15), False),
    "few": (Fleet(1, 240, (100, 500), 25, interval_s=180), True),
    "steered": (Fleet(1, lies_km=(50,), liars=20, steered=True), True),
}


class _Judged(NamedTuple):
    lie_km: float
    verdict: str
    converged: bool
    within_radius: bool


def _judge(seed: int, honest_step: int, case: str, sea: int) -> list[_Judged]:
    fleet, calibrate = _CASES[case]
    rng = np.random.default_rng([seed, list(_CASES).index(case), sea])
    truth = fleet.truth(sea, rng)
    rows = observed(truth, rng)
    model = sdrsim.TrackModel(calibrate=calibrate).calibrated_on(rows)
    lies_km = {mmsi: vessel.lie.distance_km if vessel.lie else 0.0 for mmsi, vessel in truth.scenario.fleet()}
    judged = []
    for own in rows.by_mmsi():
        lie_km = lies_km[mmsi := int(own.mmsi[0])]
        if (lie_km or mmsi % honest_step == 0) and (fleet.interval_s is None or 2 <= len(own) <= 4):
            [verdict] = sdrsim.detect(own, seed, model)
            within = False
            if fix := verdict.fix:
                error_m = np.hypot(
                    *offset_m(*truth.true_position(mmsi, fix.time_s), fix.lat_deg, fix.lon_deg)
                )
                within = bool(error_m <= 1e3 * fix.radius_km)
            judged.append(_Judged(lie_km, verdict.verdict, verdict.converged is not False, within))
    return judged


def _rows(case: str, judged: list[_Judged]) -> list[list[str]]:
    by_lie = defaultdict(list)
    for one in judged:
        by_lie[one.lie_km].append(one)
    rows = []
    for lie_km, group in sorted(by_lie.items()):
        counts, caught = (
            Counter(one.verdict for one in group),
            [one for one in group if one.verdict == "spoofed"],
        )
        verdicts = [counts[name] for name in ("genuine", "uncertain", "spoofed", "insufficient")]
        placed = [sum(not one.converged for one in group), sum(one.within_radius for one in caught)]
        rows.append([case, f"{lie_km:g}", *map(str, [len(group), *verdicts, *placed])])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(_CASES)} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--honest-step", type=int, default=1, help="judge only every so many honest vessels")
    args = parser.parse_args()
    header = [
        "case",
        "lie (km)",
        "vessels",
        "genuine",
        "uncertain",
        "spoofed",
        "insufficient",
        "unconverged",
        "caught in radius",
    ]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for case in args.cases or _CASES:
            seas = pool.map(partial(_judge, args.seed, args.honest_step, case), range(len(SEAS)))
            print_table(header, _rows(case, [one for sea in seas for one in sea]), left=(0,))


if __name__ == "__main__":
    main()
