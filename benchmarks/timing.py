"""What every benchmark reports, and how it is timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

T = TypeVar("T")

SDRSIM = (sys.executable, "-m", "sdrsim")


class Cost(NamedTuple):
    """Of doing some work once. Processor time includes child processes; memory is the largest process's."""

    wall_s: float
    cpu_s: float
    peak_mb: float | None = None

    def per(self, count: float) -> "Cost":
        return self._replace(wall_s=self.wall_s / count, cpu_s=self.cpu_s / count)


@dataclass(frozen=True)
class Comparison:
    """Our costs beside a baseline's, taken by turns in this run."""

    work: str
    baseline: str
    ours: Sequence[Cost]
    theirs: Sequence[Cost]
    most: float  # the target: our wall time is at most this many times theirs
    most_memory: float | None = None  # the same for the peak memory
    most_cpu: float | None = None  # and for the processor time

    @property
    def ratios(self) -> list[float]:
        """Of the wall times, round by round."""
        return [a.wall_s / b.wall_s for a, b in zip(self.ours, self.theirs, strict=True)]

    @property
    def met(self) -> bool:
        """Whether the targets hold for the medians."""
        ours_mb, theirs_mb = (typical(costs).peak_mb or 0 for costs in (self.ours, self.theirs))
        fits = self.most_memory is None or ours_mb <= self.most_memory * theirs_mb
        fits &= (
            self.most_cpu is None or typical(self.ours).cpu_s <= self.most_cpu * typical(self.theirs).cpu_s
        )
        return fits and median(self.ratios) <= self.most


def typical(costs: Sequence[Cost]) -> Cost:
    """The median of each field."""
    wall_s, cpu_s, peak_mb = zip(*costs, strict=True)
    return Cost(median(wall_s), median(cpu_s), None if None in peak_mb else median(peak_mb))


def by_turns(timers: Sequence[Callable[[], T]], rounds: int) -> list[Sequence[T]]:
    """[timer][round]. Taking turns lets a machine's slow spells fall on all alike."""
    return list(zip(*([timer() for timer in timers] for _ in range(rounds)), strict=True))


def call_cost(work: Callable[[], object], calls: int = 1) -> Cost:
    """The mean of so many calls in this process."""

    def clocks() -> Cost:
        ended = os.times()
        return Cost(time.perf_counter(), time.process_time() + ended.children_user + ended.children_system)

    start = clocks()
    for _ in range(calls):
        work()
    end = clocks()
    return Cost(end.wall_s - start.wall_s, end.cpu_s - start.cpu_s).per(calls)


def process_cost(
    command: Sequence[str | Path], folder: Path | None = None, variables: Mapping[str, str] | None = None
) -> Cost:
    """Of a whole process, started in `folder` with further environment `variables`."""
    # A child inherits its parent's peak memory, so a small process in between starts it.
    launcher = (
        "import resource as r, subprocess as s, sys, time; start = time.perf_counter();"
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL);"
        "used = r.getrusage(r.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    launch = [sys.executable, "-c", launcher, *map(os.fspath, command)]
    printed = subprocess.check_output(launch, cwd=folder, env={**os.environ, **(variables or {})})
    wall_s, cpu_s, peak = map(float, printed.split())
    return Cost(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
