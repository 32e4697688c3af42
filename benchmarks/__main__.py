"""Time sdrsim beside its baselines. The exit status is 1 if a target is missed."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.timing import Comparison
from sdrsim.cli.output import print_table

_NAMES = ("startup", "replay", "cfo_trial", "published", "track", "simulation", "workers")


def _as_ratio(ratio: float) -> str:
    size = max(ratio, 1 / ratio)
    return f"{size:.{2 if size < 100 else 0}f} × {'less' if ratio < 1 else 'as much'}"


def _cells(row: Comparison) -> list[str]:
    return [
        row.work,
        row.baseline,
        f"{row.ours:.3g} {row.unit}",
        f"{row.theirs:.3g} {row.unit}",
        _as_ratio(row.ours / row.theirs),
        _as_ratio(row.most),
        "met" if row.met else "MISSED",
        "" if row.peak_mb is None else f"{row.peak_mb:.0f}",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(_NAMES)} (default: all)")
    parser.add_argument(
        "--peer", type=Path, help="the AIS-catcher program; without it, those rows are left out"
    )
    args = parser.parse_args()
    if unknown := set(args.names) - set(_NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(_NAMES)}")
    rows: list[Comparison] = []
    for name in args.names or _NAMES:
        print(f"timing {name} ...", file=sys.stderr)
        rows += import_module(f"benchmarks.{name}").run(args)
    header = ["work", "baseline", "ours", "theirs", "ratio", "target", "", "peak MB"]
    print_table(header, [_cells(row) for row in rows], left=(0, 1, 6))
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
