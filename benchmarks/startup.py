"""What a user waits for before anything happens."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import release
from benchmarks.timing import SDRSIM, Comparison, Cost, by_turns, process_cost


def _first_run(folder: Path | None) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        return process_cost([*SDRSIM, "run"], folder, {"NUMBA_CACHE_DIR": cache})


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    commands = ([*SDRSIM, "--help"], [sys.executable, "-c", "import numpy"])
    ours, theirs = by_turns([partial(process_cost, command) for command in commands], 11)
    yield Comparison("`sdrsim --help`", "`import numpy`", ours, theirs, 2)
    with release.installed() as folder:
        ours, theirs = by_turns([partial(_first_run, None), partial(_first_run, folder)], 3)
    yield Comparison("The first `sdrsim run`", release.NAME, ours, theirs, 0.4)
