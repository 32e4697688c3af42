"""What every benchmark reports, and how it is timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

SDRSIM = (sys.executable, "-m", "sdrsim")


@dataclass(frozen=True)
class Comparison:
    """Our cost beside a baseline's, both measured in this run."""

    work: str
    baseline: str
    ours: float
    theirs: float
    most: float  # the target: `ours` is at most this many times `theirs`
    unit: str = "s"
    peak_mb: float | None = None

    @property
    def met(self) -> bool:
        """Whether the target holds."""
        return self.ours <= self.most * self.theirs


def best_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of `work`, after one call to warm it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def by_turns(timers: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """The mean of what each timer gives, taken by turns so that a machine's slow spells fall on all alike."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [fmean(column) for column in zip(*times, strict=True)]


def time_process(command: Sequence[str | Path], repeats: int = 3) -> tuple[float, float]:
    """The shortest wall time in seconds of a whole process, and its peak memory in MB."""
    # A child inherits its parent's peak memory, so a small process in between starts it.
    launcher = (
        "import resource, subprocess as s, sys, time; start = time.perf_counter();"
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    runs = [
        subprocess.check_output([sys.executable, "-c", launcher, *map(os.fspath, command)]).split()
        for _ in range(repeats)
    ]
    bytes_per_count = 1 if sys.platform == "darwin" else 1024
    return min(float(run[0]) for run in runs), min(float(run[1]) for run in runs) * bytes_per_count / 1e6


def transform_time_s() -> float:
    """The yardstick: one 1024-point complex64 transform in a batched `scipy.fft` call."""
    import numpy as np
    from scipy.fft import fft

    batch = np.random.default_rng(0).standard_normal((256, 2048), np.float32).view(np.complex64)
    return best_time_s(lambda: fft(batch), 200) / len(batch)
