"""How often the `track` model is right in a calm world: `python -m benchmarks.verdicts`.

See docs/detector.md.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks import fleets
from detector.track import TrackModel, TrackPrior
from sdrsim.cli.output import print_table

_TRANSMITTERS: dict[str, dict[str, Any]] = {
    "good": {},
    "rough": {"rough": True},
    "wandering": {"wander_hz": 3.0},
}
_PRIORS = {"calm": TrackPrior(calm=True), "unstable": replace(TrackPrior.unstable(), calm=True)}
# The prior, the transmitters, the satellites and the lie in km.
_CASES = [("calm", kind, satellites, 0.0) for kind in _TRANSMITTERS for satellites in (1, 2)]
_CASES += [("calm", "good", 1, km) for km in (1, 2, 5, 50, 500)]
_CASES += [("calm", "good", 2, km) for km in (0.5, 1, 50, 500)]
_CASES += [("calm", "rough", 1, 30), ("calm", "rough", 2, 30)]
_CASES += [("unstable", "wandering", 1, 0), ("unstable", "good", 1, 2), ("unstable", "good", 1, 5)]
_VERDICTS = ("genuine", "uncertain", "spoofed", "insufficient")


def _row(vessels: int, seed: int, number: int) -> list[str]:
    prior, kind, satellites, lie_km = _CASES[number]
    rng = np.random.default_rng([seed, number])
    tally: Counter[str] = Counter()
    errors_km, inside = [], []
    for _ in range(vessels):
        ship = fleets.vessel(rng, satellites, lie_km, **_TRANSMITTERS[kind])
        verdict = TrackModel(_PRIORS[prior]).judge(ship.rows, rng)
        tally.update([verdict.verdict, f"converged {verdict.converged}"])
        if verdict.fix is not None:
            errors_km.append(ship.error_km(verdict.fix))
            inside.append(errors_km[-1] <= verdict.fix.radius_km)
    counts = [str(tally[name]) for name in (*_VERDICTS, "converged False")]
    placed = [f"{np.median(errors_km):.2f}", f"{100 * np.mean(inside):.1f}"]
    return [prior, kind, str(satellites), f"{lie_km:g}", *counts, *placed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=500, help="for each row (default: 500)")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(_row, args.vessels, args.seed), range(len(_CASES))))
    header = [
        "prior",
        "transmitters",
        "satellites",
        "lie (km)",
        *_VERDICTS,
        "unconverged",
        "median error (km)",
        "in radius (%)",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
