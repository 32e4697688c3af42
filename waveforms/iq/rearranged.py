"""Samples that are not stored one after another, as the stream of bytes that they would be if they were."""

import io
from collections.abc import Callable
from typing import Any

from waveforms.iq.source import Source

# Is given the first sample and a count, and returns the bytes of so many, or of as many as there are.
Fetch = Callable[[int, int], bytes]


class _Rearranged(io.RawIOBase):
    def __init__(self, fetch: Fetch, sample_bytes: int, count: int) -> None:
        self._fetch, self._sample_bytes, self._count = fetch, sample_bytes, count
        self._position = 0

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        first, into = divmod(self._position, self._sample_bytes)
        count = min(-(-(into + len(buffer)) // self._sample_bytes), self._count - first)
        data = self._fetch(first, count)[into : into + len(buffer)] if count > 0 else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def rearranged(fetch: Fetch, sample_bytes: int, count: int) -> Source:
    """A source of `count` samples, each of I and Q at every antenna."""
    return Source(_Rearranged(fetch, sample_bytes, count), sample_bytes * count)


def require_file(source: Source, kind: str) -> int:
    """The size of a source that has to be read out of order."""
    if source.size is None:
        raise ValueError(f"{kind} cannot be read from a pipe; save it, and name the file")
    return source.size
