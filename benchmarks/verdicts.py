"""How often the `track` model is right: `python -m benchmarks.verdicts`. See docs/detector.md."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import fleets
from detector.track.model import TrackModel
from sdrsim.cli.output import print_table

# Satellites, the lie in km, and whether the transmitters are rough.
_CASES = [(satellites, 0.0, rough) for rough in (False, True) for satellites in (1, 2)]
_CASES += [(1, km, False) for km in (1, 2, 5, 50, 500)] + [(2, km, False) for km in (0.5, 1, 50, 500)]
_CASES += [(1, 30, True), (2, 30, True)]
_VERDICTS = ("genuine", "uncertain", "spoofed", "insufficient")


def _row(vessels: int, seed: int, number: int) -> list[str]:
    satellites, lie_km, rough = _CASES[number]
    rng = np.random.default_rng([seed, number])
    tally: Counter[str] = Counter()
    errors_km, inside = [], []
    for _ in range(vessels):
        ship = fleets.vessel(rng, satellites, lie_km, rough=rough)
        verdict = TrackModel().judge(ship.rows, rng)
        tally.update([verdict.verdict, f"converged {verdict.converged}"])
        if verdict.fix is not None:
            errors_km.append(ship.error_km(verdict.fix))
            inside.append(errors_km[-1] <= verdict.fix.radius_km)
    counts = [str(tally[name]) for name in (*_VERDICTS, "converged False")]
    placed = [f"{np.median(errors_km):.2f}", f"{100 * np.mean(inside):.1f}"]
    return [str(satellites), f"{lie_km:g}", "rough" if rough else "good", *counts, *placed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=500, help="for each row (default: 500)")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(_row, args.vessels, args.seed), range(len(_CASES))))
    header = [
        "satellites",
        "lie (km)",
        "transmitter",
        *_VERDICTS,
        "unconverged",
        "median error (km)",
        "in radius (%)",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
