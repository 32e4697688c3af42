"""A study that costs nothing, for tests of the runner."""

import time
from dataclasses import dataclass

import numpy as np


@dataclass
class ToyStudy:
    """Sums of such different sizes that adding them in another order changes their rounding.

    With `pause_s`, chunks take uneven times and so finish out of order.
    """

    chunks: int = 20
    stop_at: float = 100
    pause_s: float = 0.0

    kind = "toy"
    counters = ("chunks", "hits", "sum")
    points = ({"rate": 0.3}, {"rate": 0.1}, {"rate": 0.0})

    @property
    def settings(self):
        return {"chunks": self.chunks, "stop_at": self.stop_at}

    def chunk_count(self, point):
        return self.chunks

    def run_chunk(self, point, chunk, rng):
        time.sleep(self.pause_s * (3 if chunk % 3 == 0 else 0.2))
        hits = rng.binomial(100, self.points[point]["rate"])
        return np.array([1, hits, rng.normal() * 10 ** rng.uniform(-3, 3)])

    def enough(self, point, totals):
        return totals[1] >= self.stop_at

    def warm_up(self):
        pass


def assert_same_numbers(result, expected):
    assert result.complete
    assert result.totals.tobytes() == expected.totals.tobytes()
    assert result.chunks_done.tolist() == expected.chunks_done.tolist()
