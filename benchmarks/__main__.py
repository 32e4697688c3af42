"""Time sdrsim beside its baselines. The exit status is 1 if a target is missed."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from statistics import median

from benchmarks.timing import Comparison, Cost, typical

_NAMES = ("startup", "detect", "run", "replay", "cfo_trial", "published", "simulation", "workers", "growth")


def _costs(costs: Sequence[Cost]) -> str:
    wall_s, cpu_s, peak_mb = typical(costs)
    scale, unit = (1, "s") if wall_s > 0.1 else (1e3, "ms") if wall_s > 1e-3 else (1e6, "µs")
    memory = f", {peak_mb:.0f} MB" if peak_mb else ""
    return f"{scale * wall_s:.3g} {unit} ({scale * cpu_s:.3g} of CPU){memory}"


def _describe(row: Comparison) -> str:
    ratios = row.ratios
    return (
        f"{row.work}: {_costs(row.ours)}\n  {row.baseline}: {_costs(row.theirs)}\n"
        f"  ratio {median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g} in {len(ratios)} rounds); "
        f"target {row.most:.3g}: {'met' if row.met else 'MISSED'}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(_NAMES)} (default: all)")
    parser.add_argument("--peer", type=Path, help="the AIS-catcher program; without it, its row is left out")
    args = parser.parse_args()
    if unknown := set(args.names) - set(_NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(_NAMES)}")
    missed = False
    for name in args.names or _NAMES:
        for row in import_module(f"benchmarks.{name}").run(args):
            print(_describe(row), flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
