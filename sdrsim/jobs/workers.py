"""A job's worker processes on this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from numbers import Integral
from typing import Any, Protocol, cast

from detector.arguments import require

# Forked workers inherit the compiled kernels and any lambda. Elsewhere, forking is not safe.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


# What a worker calls with each task. It gives the same result wherever and whenever it runs.
Job = Callable[..., Any]


class Workers(Protocol):
    """Runs tasks, and returns their results in any order."""

    def capacity(self) -> int:
        """How many tasks may be under way at once."""

    def submit(self, *task: Any) -> None:
        """Start the job with these arguments."""

    def collect(self) -> Any:
        """Wait for a result."""


def _serve(job: Job, pipe: Connection, parent_ends: list[Connection]) -> None:
    """Run tasks until the parent's end of the pipe closes, as it does if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for end in parent_ends:
        end.close()
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                reply = job(*task)
            except Exception as error:
                reply = _portable(error)
            pipe.send(reply)


def _portable(error: Exception) -> Exception:
    """The exception with its traceback as a note, in a form that survives pickling."""
    note = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(repr(error))
    error.add_note(note)
    return error


class _Processes:
    """A pool that, unlike the standard ones, stops at once and leaves no orphans after kill -9."""

    def __init__(self) -> None:
        self.processes: list[multiprocessing.Process] = []
        self.pipes: list[Connection] = []
        self.busy: list[Connection] = []

    def start(self, job: Job) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        ours, theirs = context.Pipe()
        self.pipes.append(ours)
        process = context.Process(target=_serve, args=(job, theirs, self.pipes), daemon=True)
        with theirs, warnings.catch_warnings():
            # The only other threads, BLAS's and the progress bar's, hold nothing that a worker needs.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            try:
                process.start()
            except (pickle.PicklingError, AttributeError) as error:
                raise ValueError(
                    f"the job cannot be sent to other processes on this system ({error}); "
                    "define its functions at the top of a module, or use one worker"
                ) from error
        self.processes.append(process)

    def stop(self) -> None:
        for process in self.processes:
            process.kill()
            process.join()
        for pipe in self.pipes:
            pipe.close()

    def capacity(self) -> int:
        return len(self.pipes)

    def submit(self, *task: Any) -> None:
        pipe = next(pipe for pipe in self.pipes if pipe not in self.busy)
        self.busy.append(pipe)
        with suppress(ConnectionError):  # `collect` reports a dead worker
            pipe.send(task)

    def collect(self) -> Any:
        ready = cast(list[Connection], wait(self.busy))
        pipe = next(pipe for pipe in self.busy if pipe in ready)
        self.busy.remove(pipe)
        try:
            reply = pipe.recv()
        except (EOFError, ConnectionError) as error:
            raise OSError("a worker died, perhaps for lack of memory; run again to resume") from error
        if isinstance(reply, Exception):
            raise reply
        return reply


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Raise unless these two arguments of a user's say where to run."""
    require("workers", workers, Integral | None, "a whole number of processes")
    require("scheduler", scheduler, str | None, "an address like tcp://127.0.0.1:8786")
    if workers is not None and scheduler is not None:
        raise ValueError(
            "a Dask scheduler brings its own workers; give the scheduler or the workers, not both"
        )
    if workers is not None and workers < 1:
        raise ValueError(f"workers is {workers}; give 1 or more")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(job: Job, count: int) -> Iterator[Workers]:
    """`count` processes, which are killed when the block ends."""
    pool = _Processes()
    try:
        for _ in range(count):
            pool.start(job)
        yield pool
    finally:
        pool.stop()
