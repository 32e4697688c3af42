"""Independent pieces of a benchmark, on as many processes as the user allows."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from sdrsim.jobs.workers import core_count

Job = TypeVar("Job")
Result = TypeVar("Result")


def positive(text: str) -> int:
    """The type of an option that counts something."""
    if (count := int(text)) < 1:
        raise argparse.ArgumentTypeError(f"give 1 or more, not {count}")
    return count


def add_workers_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=positive, default=core_count(), help="processes (default: one a core)"
    )


def mapped(work: Callable[[Job], Result], jobs: Iterable[Job], workers: int) -> Iterator[Result]:
    """The results, in order. One worker is this process itself, so that a profiler sees the work."""
    if workers == 1:
        yield from map(work, jobs)
    else:
        with ProcessPoolExecutor(workers, initializer=threadpool_limits, initargs=(1,)) as pool:
            yield from pool.map(work, jobs)
