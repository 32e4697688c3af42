"""Workers' results in the order of their tasks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sdrsim.jobs.workers import Job, Workers

# How many tasks the workers may run ahead of a slow one, each.
_AHEAD = 8


@dataclass(frozen=True)
class Numbered:
    """A job of one argument, whose results say which task they are of."""

    job: Job

    def __call__(self, number: int, task: Any) -> tuple[int, Any]:
        return number, self.job(task)


def in_order(workers: Workers, tasks: Iterable[Any]) -> Iterator[Any]:
    """Like `map`, on workers whose job is `Numbered`. Tasks are made only as they are needed."""
    waiting = enumerate(tasks)
    early: dict[int, Any] = {}
    given = started = 0
    while True:
        capacity = workers.capacity()
        while (
            started - given - len(early) < capacity
            and started - given < _AHEAD * capacity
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
