"""Cut a stream into overlapping windows on a fixed grid, and work on them in parallel."""

import itertools
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import NamedTuple, TypeVar

import numpy as np

from receiver.front_end.channel_filter import BandFilter

T = TypeVar("T")

THREADS = min(os.cpu_count() or 1, 8)


class Window(NamedTuple):
    """The input from which a filter computes its outputs `first` to `last` − 1."""

    first: int
    last: int
    samples: np.ndarray  # [band, input sample], zero outside the stream


def windows(blocks: Iterable[np.ndarray], band: BandFilter, stride: int, overlap: int) -> Iterator[Window]:
    """Regroup [band, sample] blocks into the input that each stride of `band`'s output needs.

    Each block is copied before the next is asked for, so the source may reuse its buffer.
    """
    source = iter(blocks)
    unread = next(source, None)
    if unread is None:
        return
    # `received` counts the samples that have been copied; the last of them are `behind`.
    received, behind = 0, np.zeros((len(unread), -band.input_span(0, 1)[0]), np.complex64)
    for k in itertools.count():
        first, last = max(k * stride - overlap, 0), (k + 1) * stride + overlap
        low, high = band.input_span(first, last)
        samples = np.empty((len(behind), high - low), np.complex64)
        filled = max(received - low, 0)
        samples[:, :filled] = behind[:, behind.shape[1] - filled :]
        while unread is not None and received < high:
            count = min(unread.shape[1], high - received)
            samples[:, filled : filled + count] = unread[:, :count]
            filled, received = filled + count, received + count
            unread = unread[:, count:] if count < unread.shape[1] else next(source, None)
        behind = samples[:, :filled]
        if unread is None:
            last = min(last, math.ceil(received * band.output_rate_hz / band.input_rate_hz))
            if last <= k * stride:
                return
            samples = samples[:, : band.input_span(first, last)[1] - low]
            samples[:, filled:] = 0
        yield Window(first, last, samples)


def in_order(pool: Executor | None, work: Callable[[Window], T], inputs: Iterable[Window]) -> Iterator[T]:
    """Like `pool.map`, but reading only a few windows ahead."""
    if pool is None:
        yield from map(work, inputs)
        return
    pending: deque[Future[T]] = deque()
    for window in inputs:
        pending.append(pool.submit(work, window))
        # A live source is slower than the work, and its results must not wait for the queue to fill.
        while len(pending) > THREADS + 1 or (pending and pending[0].done()):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
