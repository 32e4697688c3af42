"""Each kind of study on two workers against one."""

import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Comparison, by_turns
from sdrsim.results.running import run_study
from sdrsim.results.study import Study
from sdrsim.studies.ber import BerStudy
from sdrsim.studies.cfo import CfoStudy
from sdrsim.studies.detection import DetectionCase, DetectionStudy
from sdrsim.studies.link import LinkStudy

_SPEED_UP = 1.8
_ROUNDS = 6


def _time_s(study: Study, workers: int) -> float:
    """A whole run after warm-up: starting the workers, every chunk, and the checkpoints."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        run_study(study, Path(folder, "study.h5"), workers=workers)
        return time.perf_counter() - start


def run(args: Namespace) -> Iterator[Comparison]:
    """Each study takes ten to twenty seconds on one worker."""
    studies: list[Study] = [
        CfoStudy(trials=8000),
        BerStudy(trials=5000),
        LinkStudy(elevations_deg=[0], trials=3000),
        DetectionStudy([DetectionCase(distances_km=(0, 1, 4))], trials=4),
    ]
    for study in studies:
        study.warm_up()
        one_s, two_s = by_turns([partial(_time_s, study, workers) for workers in (1, 2)], _ROUNDS)
        yield Comparison(
            f"`{study.kind}` study on two workers", "one worker", two_s, one_s, most=1 / _SPEED_UP
        )
