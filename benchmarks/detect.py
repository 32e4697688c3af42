"""`sdrsim detect` on a fleet at sea, beside release 5c2a23a."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sdrsim
from benchmarks import release
from benchmarks.seas import Fleet, observed
from benchmarks.timing import Comparison

_GULF_OF_GUINEA = 1


def command(vessels: int, folder: Path) -> list[str | Path]:
    """To judge a new table of so many vessels under one satellite. Three in a hundred lie."""
    rng, path = np.random.default_rng(0), folder / f"{vessels}.csv"
    fleet = Fleet(1, vessels - 3 * (vessels // 100), (2, 5, 10), vessels // 100)
    path.write_text(sdrsim.observations_csv(observed(fleet.truth(_GULF_OF_GUINEA, rng), rng)))
    return ["detect", path, "--json"]


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = (command(vessels, Path(folder)) for vessels in (1000, 100))
        yield release.compared("`detect` on 1000 vessels", large, small, most=1 / 5, rounds=3, most_memory=1)
