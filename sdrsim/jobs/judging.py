"""A fleet's vessels, judged in batches. Each has its own random stream, so the workers change no verdict."""

import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from detector.fleet import for_batch, in_batches, judge_vessel
from detector.observations import Observations
from detector.verdict import Model, Verdict
from sdrsim.jobs.ordering import results_in_order

# A process is not worth its start for fewer vessels.
_VESSELS_PER_WORKER = 8
# A batch is at most this part of a worker's share of the vessels left, so that all finish together.
_BATCHES_PER_WORKER = 3


class Judged(NamedTuple):
    """All the work that one vessel takes."""

    verdict: Verdict
    figures: Mapping[str, bytes]  # PNG files, by name


def _no_figures(verdict: Verdict) -> Mapping[str, bytes]:
    return {}


class _Batch(NamedTuple):
    judged: list[Judged]
    warnings: list[Warning | str]


@dataclass(frozen=True)
class Judge:
    """The job of a worker. The model is already calibrated."""

    model: Model
    entropy: int
    draw: Callable[[Verdict], Mapping[str, bytes]] = _no_figures
    with_details: bool = True  # they are most of what a worker sends back

    def each(self, vessels: Observations) -> Iterator[Judged]:
        """In order of MMSI."""
        model = for_batch(self.model, vessels)
        for rows in vessels.by_mmsi():
            verdict = judge_vessel(rows, model, self.entropy)
            yield Judged(verdict if self.with_details else replace(verdict, details=None), self.draw(verdict))

    def __call__(self, vessels: Observations) -> _Batch:
        with warnings.catch_warnings(record=True) as caught:
            judged = list(self.each(vessels))
        return _Batch(judged, [each.message for each in caught])


def judge_fleet(
    judge: Judge, rows: Observations, workers: int = 1, scheduler: str | None = None
) -> Generator[Judged, None, None]:
    """In order of MMSI, on this machine's processes or on the Dask cluster at `scheduler`."""
    if scheduler is None:
        workers = min(workers, len(set(rows.mmsi.tolist())) // _VESSELS_PER_WORKER)
        if workers <= 1:
            for vessels in in_batches(rows):
                yield from judge.each(vessels)
            return
        # This loads the kernels, or compiles them, once for all the processes that are forked.
        first = rows.mmsi == rows.mmsi.min()
        yield from judge.each(rows[first])
        rows = rows[~first]
    tasks = in_batches(rows, _BATCHES_PER_WORKER * workers)
    with results_in_order(judge, tasks, workers, scheduler) as batches:
        for batch in batches:
            for warning in batch.warnings:
                warnings.warn(warning, stacklevel=2)
            yield from batch.judged
