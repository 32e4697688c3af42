"""What a user waits for before anything happens."""

import argparse
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks import release
from benchmarks.timing import SDRSIM, Comparison, by_turns, process_cost


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    commands = ([*SDRSIM, "--help"], [sys.executable, "-c", "import numpy"])
    ours, theirs = by_turns([partial(process_cost, command) for command in commands], 11)
    yield Comparison("`sdrsim --help`", "`import numpy`", ours, theirs, 2)
    yield release.compared("The first `sdrsim run`", ["run"], None, most=0.4, rounds=2)
