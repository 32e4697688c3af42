"""Where chunks run on this machine: in this process, or in a process for each core."""

import multiprocessing
import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from sdrsim.runner.study import Trials

# Forked workers inherit the compiled kernels and any lambda. Elsewhere, forking is not safe.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


class Done(NamedTuple):
    """The sums of one chunk."""

    point: int
    chunk: int
    sums: np.ndarray


@dataclass(frozen=True)
class Job:
    """A study and its seed. Each chunk has its own random stream, wherever and whenever it runs."""

    study: Trials
    seed: int

    def __call__(self, point: int, chunk: int) -> Done:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(point, chunk)))
        return Done(point, chunk, np.asarray(self.study.run_chunk(point, chunk, rng), np.float64))


class Workers(Protocol):
    """Runs chunks, and returns them in any order."""

    def capacity(self) -> int:
        """How many chunks may be under way at once."""

    def submit(self, point: int, chunk: int) -> None:
        """Start a chunk."""

    def collect(self) -> Done:
        """Wait for a chunk."""


@dataclass
class _ThisProcess:
    job: Job
    waiting: tuple[int, int] = (0, 0)

    def capacity(self) -> int:
        return 1

    def submit(self, point: int, chunk: int) -> None:
        self.waiting = (point, chunk)

    def collect(self) -> Done:
        return self.job(*self.waiting)


def _serve(job: Job, pipe: Connection, parent_ends: list[Connection]) -> None:
    """Run chunks until the parent's end of the pipe closes, as it does if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for end in parent_ends:
        end.close()
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                reply: Done | Exception = job(*task)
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
                    f"the study cannot be sent to other processes on this system ({error}); "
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

    def submit(self, point: int, chunk: int) -> None:
        pipe = next(pipe for pipe in self.pipes if pipe not in self.busy)
        self.busy.append(pipe)
        with suppress(ConnectionError):  # `collect` reports a dead worker
            pipe.send((point, chunk))

    def collect(self) -> Done:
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


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(job: Job, count: int) -> Iterator[Workers]:
    """`count` workers, which start with the study warmed up."""
    job.study.warm_up()
    if count == 1:
        yield _ThisProcess(job)
        return
    pool = _Processes()
    try:
        for _ in range(count):
            pool.start(job)
        yield pool
    finally:
        pool.stop()
