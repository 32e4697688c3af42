"""A job on a Dask cluster. Dask runs a task again if its worker dies, which gives the same result."""

import logging
import math
import pickle
import queue
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from sdrsim.jobs.shipping import Shipment, pack, unpack
from sdrsim.jobs.workers import Job, Workers

_CONNECT_TIMEOUT_S = 10.0
_RECOUNT_S = 2.0
# Tasks waiting at each worker thread, so that the network's delay leaves none idle.
_TASKS_PER_THREAD = 3


def _run_remotely(shipment: Shipment, *task: Any) -> Any:
    return unpack(shipment)(*task)


class _Cluster:
    def __init__(self, client: Any, job: Job) -> None:
        # A calibrated model is large, so it travels once, as the result of a task that all others take.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.client, self.shipment = (
                client,
                client.submit(pickle.loads, pickle.dumps(pack(job)), pure=False),
            )
        self.under_way: set[Any] = set()  # Dask drops a task whose future nobody holds
        self.ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.threads: int | None = None
        self.counted_s = -math.inf
        self._count_threads()

    def _count_threads(self) -> int:
        """Warns each time that the cluster is left without any."""
        if time.monotonic() - self.counted_s >= _RECOUNT_S:
            before, self.threads = self.threads, sum(self.client.nthreads().values())
            self.counted_s = time.monotonic()
            if self.threads == 0 and before != 0:
                warnings.warn(
                    f"the Dask scheduler has no workers at {time.strftime('%X')}; the job waits for one "
                    "to join, or stop it with Ctrl-C",
                    stacklevel=1,
                )
        return self.threads or 0

    def capacity(self) -> int:
        """It follows the cluster as workers join and leave."""
        return _TASKS_PER_THREAD * max(self._count_threads(), 1)

    def submit(self, *task: Any) -> None:
        future = self.client.submit(_run_remotely, self.shipment, *task, pure=False)
        self.under_way.add(future)
        future.add_done_callback(self.ended.put)

    def collect(self) -> Any:
        """A result stays on its worker until it is fetched, so the fetch too may have to wait."""
        future = None
        while True:
            try:
                future = future or self.ended.get(timeout=_RECOUNT_S)
                done = future.result(timeout=_RECOUNT_S)
            except (queue.Empty, TimeoutError):
                if future and future.status == "error":
                    raise  # the task's own
                self._count_threads()
            else:
                self.under_way.remove(future)
                return done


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
                    "the cluster cannot load the job; install sdrsim, and any module of your own "
                    "that the job uses, beside the scheduler and every worker"
                ) from error
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise OSError(
                f"lost the Dask scheduler at {address}; restart it, and run again to resume"
            ) from error
