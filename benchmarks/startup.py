"""What a user waits for before anything happens, and for one whole run."""

import argparse
import sys
from collections.abc import Iterator

from benchmarks.timing import SDRSIM, Comparison, time_process


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    numpy_s, _ = time_process([sys.executable, "-c", "import numpy"], 10)
    help_s, help_mb = time_process([*SDRSIM, "--help"], 10)
    yield Comparison("sdrsim --help", "import numpy", help_s, numpy_s, 2, peak_mb=help_mb)
    run_s, run_mb = time_process([*SDRSIM, "run"])
    yield Comparison("sdrsim run, warm", "3 s", run_s, 3.0, 1, peak_mb=run_mb)
