"""Which chunk runs next, and the sums so far.

A point's chunks are added in order, and its stopping rule sees only those sums. So neither the
rounding nor the place where a point stops can depend on which worker finished first.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdrsim.studies.study import Study, StudyResult


def run_chunk(study: Study, seed: int, task: tuple[int, int]) -> tuple[int, np.ndarray]:
    """The point and the sums of one of `Ledger.tasks`. Each has its own random stream, wherever it runs."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=task))
    return task[0], np.asarray(study.run_chunk(*task, rng), np.float64)


class _Point(NamedTuple):
    """It is replaced as a whole, so that Ctrl-C cannot catch it half updated."""

    totals: np.ndarray
    chunks_done: int
    finished: bool


class Ledger:
    """Hands out the chunks that `start` lacks, and adds up what comes back."""

    def __init__(self, study: Study, start: StudyResult) -> None:
        self._study, self._start = study, start
        self._limits = [study.chunk_count(point) for point in range(len(start.points))]
        finished = start.finished | (start.chunks_done >= self._limits)
        self._points = list(map(_Point, start.totals, start.chunks_done.tolist(), finished.tolist()))
        self.chunks = sum(self._limits)
        self.chunks_left = int((self._limits - start.chunks_done)[~finished].sum())

    def tasks(self) -> Iterator[tuple[int, int]]:
        """The next chunk of each unfinished point in turn, so that a study stopped early has them all."""
        turns = deque((point, state.chunks_done) for point, state in enumerate(self._points))
        while turns:
            point, chunk = turns.popleft()
            if chunk < self._limits[point] and not self._points[point].finished:
                yield point, chunk
                turns.append((point, chunk + 1))

    def add(self, point: int, sums: np.ndarray) -> None:
        """Take the sums of a point's next chunk. Those from beyond the point's stop are dropped."""
        totals, done, finished = self._points[point]
        if sums.shape != totals.shape:
            raise ValueError(f"a chunk gave {sums.shape} sums; return one for each of the counters")
        if not finished:
            totals, left = totals + sums, self._limits[point] - done
            finished = left == 1 or bool(self._study.enough(point, totals))
            self._points[point] = _Point(totals, done + 1, finished)
            self.chunks_left -= left if finished else 1

    def result(self) -> StudyResult:
        """The study as far as it has run."""
        totals, chunks_done, finished = map(np.array, zip(*self._points, strict=True))
        return replace(self._start, totals=totals, chunks_done=chunks_done, finished=finished)
