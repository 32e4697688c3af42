"""Which chunk runs next, and the sums so far.

A point's chunks are added in order, and its stopping rule sees only those sums. So neither the
rounding nor the place where a point stops can depend on which worker finished first.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdrsim.studies.runner.chunks import Done
from sdrsim.studies.runner.study import StudySums, Trials

# How far a point may run ahead of a chunk that is late, per chunk under way. It bounds the memory.
_LEAD = 4


class _Account(NamedTuple):
    """One point's state. It is replaced as a whole, so that Ctrl-C cannot catch it half updated."""

    totals: np.ndarray
    chunks_done: int
    finished: bool


class Ledger:
    """Hands out chunks, to all points in turn, and adds up what comes back."""

    def __init__(self, study: Trials, start: StudySums) -> None:
        self._study, self._start = study, start
        self._limits = [study.chunk_count(point) for point in range(len(start.points))]
        self._handed_out: list[int] = start.chunks_done.tolist()
        self._accounts = [
            _Account(totals, done, finished or done >= limit)
            for totals, done, finished, limit in zip(
                start.totals, self._handed_out, start.finished.tolist(), self._limits, strict=True
            )
        ]
        self._early: dict[int, dict[int, np.ndarray]] = {}
        self._turns = deque(range(len(self._limits)))
        self.unfinished = sum(not account.finished for account in self._accounts)
        self.chunks = sum(self._limits)
        self.chunks_left = sum(map(self._left, self._turns))

    def _left(self, point: int) -> int:
        account = self._accounts[point]
        return 0 if account.finished else self._limits[point] - account.chunks_done

    def next_chunk(self, capacity: int) -> tuple[int, int] | None:
        """The point and chunk to run next, or None if nothing more should start yet."""
        for _ in range(len(self._turns)):
            point = self._turns.popleft()
            chunk, account = self._handed_out[point], self._accounts[point]
            if account.finished or chunk >= self._limits[point]:
                continue
            self._turns.append(point)
            if chunk - account.chunks_done < _LEAD * capacity:
                self._handed_out[point] += 1
                return point, chunk
        return None

    def add(self, done: Done) -> None:
        """Take a chunk's sums. Those of chunks beyond the point's stop are dropped."""
        point, account = done.point, self._accounts[done.point]
        if done.sums.shape != account.totals.shape:
            raise ValueError(f"a chunk gave {done.sums.shape} sums; return one for each of the counters")
        if account.finished:
            return
        self.chunks_left -= self._left(point)
        early = self._early.setdefault(point, {})
        early[done.chunk] = done.sums
        while not account.finished and account.chunks_done in early:
            totals, count = account.totals + early.pop(account.chunks_done), account.chunks_done + 1
            finished = count >= self._limits[point] or self._study.enough(point, totals)
            self._accounts[point] = account = _Account(totals, count, bool(finished))
        self.chunks_left += self._left(point)
        if account.finished:
            self.unfinished -= 1
            del self._early[point]

    def result(self) -> StudySums:
        """The study as far as it has run."""
        totals, chunks_done, finished = map(np.array, zip(*self._accounts, strict=True))
        return replace(self._start, totals=totals, chunks_done=chunks_done, finished=finished)
