"""A fleet's vessels, judged in batches. Each has its own random stream, so the workers change no verdict."""

import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from detector.fleet import judge_vessel
from detector.observations import Observations
from detector.verdict import Model, Verdict
from sdrsim.runner.cluster import cluster_workers
from sdrsim.runner.ordering import Numbered, in_order
from sdrsim.runner.workers import Workers, local_workers

_BATCH = 8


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

    def __call__(self, vessels: list[Observations]) -> _Batch:
        with warnings.catch_warnings(record=True) as caught:
            verdicts = [judge_vessel(rows, self.model, self.entropy) for rows in vessels]
            judged = [Judged(verdict, self.draw(verdict)) for verdict in verdicts]
        return _Batch(judged, [each.message for each in caught])


def _batches(judge: Judge, rows: Observations, workers: int, scheduler: str | None) -> Iterator[_Batch]:
    vessels, left = rows.by_mmsi(), len(set(rows.mmsi.tolist()))
    pool: AbstractContextManager[Workers]
    if scheduler is None:
        # This loads the kernels, or compiles them, once for all the processes that are forked.
        yield judge(list(islice(vessels, 1)))
        workers = max(min(workers, left // _BATCH), 1)
        pool = local_workers(Numbered(judge), workers)
    else:
        pool = cluster_workers(Numbered(judge), scheduler)
    size = 1 if scheduler is None and workers == 1 else _BATCH
    with pool as started:
        yield from in_order(started, iter(lambda: list(islice(vessels, size)), []))


def judge_fleet(
    judge: Judge, rows: Observations, workers: int = 1, scheduler: str | None = None
) -> Generator[Judged, None, None]:
    """In order of MMSI, on this machine's processes or on the Dask cluster at `scheduler`."""
    for batch in _batches(judge, rows, workers, scheduler):
        for warning in batch.warnings:
            warnings.warn(warning, stacklevel=2)
        yield from batch.judged
