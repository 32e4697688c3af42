"""Chunks on a Dask cluster. Dask runs a chunk again if its worker dies, which gives the same sums."""

import logging
import pickle
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import sdrsim
from sdrsim.runner.workers import Done, Job, Workers

_CONNECT_TIMEOUT_S = 10.0
_RECOUNT_S = 2.0
# Chunks waiting at each worker thread, so that the network's delay leaves none idle.
_CHUNKS_PER_THREAD = 3


def _run_remotely(pickled_job: bytes, version: str, point: int, chunk: int) -> Done:
    if sdrsim.__version__ != version:
        raise ValueError(f"a Dask worker has sdrsim {sdrsim.__version__}; install {version} on every worker")
    job: Job = pickle.loads(pickled_job)
    return job(point, chunk)


class _Cluster:
    def __init__(self, client: Any, job: Job) -> None:
        from distributed import as_completed
        from distributed.protocol.pickle import dumps

        self.client = client
        self.pickled_job = dumps(job)
        self.futures = as_completed(loop=client.loop)
        self.threads, self.counted_s = 0, -_RECOUNT_S

    def capacity(self) -> int:
        """It follows the cluster as workers join and leave."""
        if time.monotonic() - self.counted_s >= _RECOUNT_S:
            self.threads, self.counted_s = sum(self.client.nthreads().values()), time.monotonic()
            if not self.threads:
                warnings.warn("the Dask scheduler has no workers; waiting for one to join", stacklevel=1)
        return _CHUNKS_PER_THREAD * max(self.threads, 1)

    def submit(self, point: int, chunk: int) -> None:
        arguments = (self.pickled_job, sdrsim.__version__, point, chunk)
        self.futures.add(self.client.submit(_run_remotely, *arguments, pure=False))

    def collect(self) -> Done:
        return next(self.futures).result()


@contextmanager
def _no_logged_tracebacks() -> Iterator[None]:
    """Dask's client logs a traceback on losing its scheduler, which is reported here in one line."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(plain)
    try:
        yield
    finally:
        logger.removeFilter(plain)


@contextmanager
def cluster_workers(job: Job, address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ValueError("a scheduler needs Dask; install sdrsim with its `cluster` extra") from error
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    # Given no address, Dask would quietly start a cluster of its own.
    if scheme not in ("", "tcp", "tls") or host in ("", "0.0.0.0") or not port.isdigit():
        raise ValueError(f"{address!r} is not a scheduler's address; give one like tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}; start one, or check the address") from error
    with _no_logged_tracebacks(), client:
        try:
            yield _Cluster(client, job)
        except KilledWorker as error:
            raise OSError("Dask workers keep dying; read their logs, then run again to resume") from error
        except Exception as error:
            if isinstance(error, ImportError) or "deserialization of the task graph" in str(error):
                raise ValueError(
                    "the cluster cannot load the study; install sdrsim, and any module of your own "
                    "that the study uses, beside the scheduler and every worker"
                ) from error
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise OSError(
                f"lost the Dask scheduler at {address}; restart it, and run again to resume"
            ) from error
