"""What a user waits for before anything happens."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import release
from benchmarks.timing import SDRSIM, Comparison, Cost, by_turns, process_cost

_ROUNDS = 3


def _demo(output: Path, folder: Path) -> list[Cost]:
    """The steps of `make demo`, with nothing compiled. Only our first may compile."""
    steps = (["run"], ["run", "--spoof-km", "3"], ["run", "open-sea", "--suspects", "-o", output, "--force"])
    shutil.rmtree(kernels := release.kernels(folder), ignore_errors=True)
    costs, compiled = [], set()
    for arguments in steps:
        costs.append(release.cost(arguments, folder))
        compiled.add(frozenset(kernels.rglob("*.nbc")))
    if folder == release.folders()[0] and len(compiled) > 1:
        raise RuntimeError("a later step of the demo compiled again")
    return costs


def _together(costs: list[Cost]) -> Cost:
    wall_s, cpu_s, peak_mb = zip(*costs, strict=True)
    return Cost(sum(wall_s), sum(cpu_s), max(peak_mb))


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    commands = ([*SDRSIM, "--help"], [sys.executable, "-c", "import numpy"])
    ours, theirs = by_turns([partial(process_cost, command) for command in commands], 11)
    yield Comparison("`sdrsim --help`", "`import numpy`", ours, theirs, 2)
    with tempfile.TemporaryDirectory() as output:
        both = by_turns([partial(_demo, Path(output), folder) for folder in release.folders()], _ROUNDS)
    ours, theirs = ([steps[0] for steps in rounds] for rounds in both)
    yield Comparison("The first `sdrsim run`", release.NAME, ours, theirs, 0.6)
    ours, theirs = (list(map(_together, rounds)) for rounds in both)
    yield Comparison("`make demo` after pip", release.NAME, ours, theirs, 0.4)
