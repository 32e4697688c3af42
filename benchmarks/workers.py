"""Each kind of study on two workers against one."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Comparison, Cost, by_turns, call_cost
from sdrsim.studies.ber.study import BerStudy
from sdrsim.studies.cfo.study import CfoStudy
from sdrsim.studies.detection.case import DetectionCase
from sdrsim.studies.detection.study import DetectionStudy
from sdrsim.studies.link.study import LinkStudy
from sdrsim.studies.runner.run import run_study
from sdrsim.studies.study import Study

_SPEED_UP = 1.8
_ROUNDS = 3


def _cost(study: Study, workers: int) -> Cost:
    """A whole run after warm-up: starting the workers, every chunk, and the checkpoints."""
    with tempfile.TemporaryDirectory() as folder:
        return call_cost(lambda: run_study(study, Path(folder, "study.h5"), workers=workers))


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
        one, two = by_turns([partial(_cost, study, workers) for workers in (1, 2)], _ROUNDS)
        yield Comparison(f"`{study.kind}` study on two workers", "one worker", two, one, most=1 / _SPEED_UP)
