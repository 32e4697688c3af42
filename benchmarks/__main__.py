"""Time sdrsim beside its baselines. The exit status is 1 if a target is missed."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from statistics import median

from benchmarks.timing import Comparison, Cost, typical

_NAMES = (
    "startup",
    "detect",
    "run",
    "replay",
    "live",
    "cfo_trial",
    "published",
    "simulation",
    "workers",
    "growth",
)


def _costs(costs: Sequence[Cost]) -> str:
    """The medians, each with its range over the rounds."""
    wall_s, cpu_s, peak_mb = typical(costs)
    scale, unit = (1, "s") if wall_s > 0.1 else (1e3, "ms") if wall_s > 1e-3 else (1e6, "µs")
    walls = [scale * cost.wall_s for cost in costs]
    cpus = [scale * cost.cpu_s for cost in costs]
    peaks_mb = [cost.peak_mb or 0 for cost in costs]
    memory = f", {peak_mb:.0f} MB ({min(peaks_mb):.0f} to {max(peaks_mb):.0f})" if peak_mb else ""
    return (
        f"{scale * wall_s:.3g} {unit} ({min(walls):.3g} to {max(walls):.3g}), "
        f"{scale * cpu_s:.3g} {unit} of CPU ({min(cpus):.3g} to {max(cpus):.3g}){memory}"
    )


def _describe(row: Comparison) -> str:
    ratios = row.ratios
    memory = "" if row.most_memory is None else f", and {row.most_memory:.3g} for memory"
    memory += "" if row.most_cpu is None else f", and {row.most_cpu:.3g} for CPU"
    return (
        f"{row.work}: {_costs(row.ours)}\n  {row.baseline}: {_costs(row.theirs)}\n"
        f"  ratio {median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g} in {len(ratios)} rounds); "
        f"target {row.most:.3g}{memory}: {'met' if row.met else 'MISSED'}"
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
