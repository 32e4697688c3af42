"""The one way in which long work runs, and so the one way in which it resumes.

Work is a job and a series of tasks. Results come in the order of the tasks, wherever they ran, so whatever
has been stored is an unbroken start of the work. To resume is to leave those tasks out.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from sdrsim.jobs.workers import Job, Workers, local_workers

# How many tasks each worker may run ahead of a slow one. More would leave fewer workers idle, but results
# that wait for their turn take memory, and are lost if the work is stopped.
_LEAD = 8


@contextmanager
def results_in_order(
    job: Job, tasks: Iterable[Any], workers: int = 1, scheduler: str | None = None
) -> Iterator[Iterator[Any]]:
    """Like `map`, on this machine's processes or on the Dask cluster at `scheduler`.

    A task is taken only when there is room for it, so `tasks` may depend on the results so far. Load the
    job's kernels first, so that the processes inherit them.
    """
    if scheduler is not None:
        from sdrsim.jobs.cluster import cluster_workers

        pool = cluster_workers(partial(_numbered, job), scheduler)
    elif workers > 1:
        pool = local_workers(partial(_numbered, job), workers)
    else:
        yield map(job, tasks)
        return
    with pool as started:
        yield _in_order(started, tasks)


def _numbered(job: Job, number: int, task: Any) -> tuple[int, Any]:
    return number, job(task)


def _in_order(workers: Workers, tasks: Iterable[Any]) -> Iterator[Any]:
    waiting = enumerate(tasks)
    early: dict[int, Any] = {}
    given = started = 0
    while True:
        capacity = workers.capacity()
        while (
            started - given - len(early) < capacity
            and started - given < _LEAD * capacity
            and (numbered := next(waiting, None))
        ):
            workers.submit(*numbered)
            started += 1
        if given in early:
            yield early.pop(given)
            given += 1
        elif given == started:
            return
        else:
            number, result = workers.collect()
            early[number] = result
