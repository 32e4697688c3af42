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
_END = np.empty((0, 0))


class Window(NamedTuple):
    """The input from which a filter computes its outputs `first` to `last` − 1."""

    first: int
    last: int
    samples: np.ndarray  # [band, input sample], zero outside the stream
    own: range  # the outputs that are not its neighbours' overlap
    paused: bool  # whether the source has nothing more for now


def windows(
    blocks: Iterable[np.ndarray | None], band: BandFilter, stride: int, overlap: int
) -> Iterator[Window]:
    """Regroup [band, sample] blocks into the input that each stride of `band`'s output needs.

    A block of None ends a window early. Each block is copied before the next is asked for, so the source may
    reuse its buffer.
    """
    source = itertools.dropwhile(lambda block: block is None, blocks)
    if (unread := next(source, None)) is None:
        return
    # `received` counts the samples that have been copied; the last of them are `behind`.
    received, behind = 0, np.zeros((len(unread), -band.input_span(0, 1)[0]), np.complex64)
    begin, ended = 0, False
    while not ended:
        first, end = max(begin - overlap, 0), begin + stride
        low, high = band.input_span(first, last := end + overlap)
        samples = np.empty((len(behind), high - low), np.complex64)
        filled = max(received - low, 0)
        samples[:, :filled] = behind[:, behind.shape[1] - filled :]
        while received < high:
            if unread is None or not unread.size:
                ended = (unread := next(source, _END)) is _END
                if ended or unread is None:
                    break
            count = min(unread.shape[1], high - received)
            samples[:, filled : filled + count] = unread[:, :count]
            filled, received, unread = filled + count, received + count, unread[:, count:]
        behind = samples[:, :filled]
        if received < high:
            last = min(last, math.ceil(received * band.output_rate_hz / band.input_rate_hz))
            # The outputs that lack some of their input are given again if more comes.
            end = last if ended else max(min(end, last - overlap - band.reach), begin)
            samples = samples[:, : band.input_span(first, last)[1] - low]
            samples[:, filled:] = 0
        yield Window(first, last, samples, range(begin, end), received < high and not ended)
        begin = end


def in_order(pool: Executor | None, work: Callable[[Window], T], inputs: Iterable[Window]) -> Iterator[T]:
    """Like `pool.map`, but reading only a few windows ahead, and none beyond a pause."""
    if pool is None:
        yield from map(work, inputs)
        return
    pending: deque[Future[T]] = deque()
    for window in inputs:
        pending.append(pool.submit(work, window))
        while pending and (window.paused or len(pending) > THREADS + 1 or pending[0].done()):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
