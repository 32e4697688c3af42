"""Receptions held on disk until the output files are written, so that memory does not grow with them."""

import pickle
from collections.abc import Iterator
from typing import IO

from receiver.reception import Reception

_BATCH = 4096


class Spool:
    """A list of receptions in a scratch file. Add them all, then iterate as often as needed."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._stored_batches = 0
        self._batch: list[Reception] = []

    def add(self, reception: Reception) -> None:
        """Append one."""
        self._batch.append(reception)
        if len(self._batch) == _BATCH:
            pickle.dump(self._batch, self._scratch)
            self._stored_batches += 1
            self._batch = []

    def __len__(self) -> int:
        return _BATCH * self._stored_batches + len(self._batch)

    def batches(self) -> Iterator[list[Reception]]:
        """All of them, in order, a few thousand at a time. The last batch may be empty."""
        self._scratch.seek(0)
        for _ in range(self._stored_batches):
            yield pickle.load(self._scratch)
        yield self._batch

    def __iter__(self) -> Iterator[Reception]:
        for batch in self.batches():
            yield from batch
