"""How time and memory grow with the fleet. One round, since the larger jobs take minutes."""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import detect
from benchmarks import run as simulated
from benchmarks.timing import SDRSIM, Comparison, process_cost

_RUN_S = 150


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    for name, command in (("detect", detect.command), ("run", partial(simulated.command, seconds=_RUN_S))):
        with tempfile.TemporaryDirectory() as folder:
            _, small, large = (
                process_cost([*SDRSIM, *command(n, Path(folder))]) for n in (100, 1000, 10_000)
            )
        yield Comparison(f"`{name}` on 10 000 ships", "on 1000", [large], [small], 10, most_memory=10)
