"""A study as a job for workers, whose tasks are its chunks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdrsim.studies.runner.study import Trials


class Done(NamedTuple):
    """The sums of one chunk."""

    point: int
    chunk: int
    sums: np.ndarray


@dataclass(frozen=True)
class Chunks:
    """A study and its seed. Each chunk has its own random stream, wherever and whenever it runs."""

    study: Trials
    seed: int

    def __call__(self, point: int, chunk: int) -> Done:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(point, chunk)))
        return Done(point, chunk, np.asarray(self.study.run_chunk(point, chunk, rng), np.float64))
