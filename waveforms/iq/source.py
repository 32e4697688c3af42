"""Bytes from a file, an archive or a pipe."""

import io
import os
import select
import stat
import sys
import time
import warnings
from pathlib import Path
from typing import IO, Any

STANDARD_INPUT = "-"
_SKIP_BYTES = 1 << 20


class Source:
    """A binary stream with a position and a look ahead. Without a `size` it can only go forward."""

    def __init__(self, stream: IO[bytes] | io.IOBase, size: int | None, owned: bool = True) -> None:
        self.size = size
        self.position = 0
        # How much longer a live pipe may keep its reader waiting; and whether that ended the last read.
        self.patience_s = 0.0
        self.paused = False
        self._stream: Any = stream
        self._owned = owned
        self._ahead = b""
        self._interrupted = self._fresh = False
        self._checked_s = 0.0

    @classmethod
    def open(cls, path: Path) -> "Source":
        """A file, a named pipe or, for "-", standard input."""
        if str(path) == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise ValueError("nothing is piped to standard input; pipe samples in, or name a file")
            return cls(sys.stdin.buffer, None, owned=False)
        if path.is_dir():
            raise ValueError(f"{path} is a folder; name one recording in it")
        stream = path.open("rb")
        status = os.fstat(stream.fileno())
        return cls(stream, status.st_size if stat.S_ISREG(status.st_mode) else None)

    @classmethod
    def borrow(cls, file: Any) -> "Source":
        """An open file, from where it stands. It is left open."""
        if isinstance(file, io.TextIOBase) or not hasattr(file, "readinto"):
            raise ValueError("it is not open for reading bytes; open it with mode 'rb'")
        if not file.seekable() or file.tell():
            return cls(file, None, owned=False)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        return cls(file, size, owned=False)

    def rewound(self) -> Any:
        """The stream itself from its start, for a library to read in place of this source."""
        self._ahead, self.position = b"", -1
        self._stream.seek(0)
        return self._stream

    def read_into(self, buffer: memoryview, live: bool = False) -> int:
        """Fill `buffer`, unless the stream ends or, if `live`, pauses. Returns the number of bytes."""
        filled = min(len(self._ahead), len(buffer))
        buffer[:filled], self._ahead = self._ahead[:filled], self._ahead[filled:]
        # Of a pipe, only what is there is asked for.
        read = getattr(self._stream, "readinto1", None) if self.size is None else None
        self.paused = False
        try:
            while filled < len(buffer) and not self._interrupted and not (live and self._pauses()):
                if not (count := (read or self._stream.readinto)(buffer[filled:])):
                    break
                filled, self._fresh = filled + count, True
        except KeyboardInterrupt:
            # A live stream has no other end, and what it gave so far is the result.
            if self.size is not None or not self.position + filled:
                raise
            self._interrupted = True
            warnings.warn("interrupted while waiting for samples; the stream ends here", stacklevel=2)
        self.position += filled
        return filled

    def _pauses(self) -> bool:
        """Wait for more, but with bytes that have come since the last pause only while patience lasts."""
        if self.size is not None or not self._fresh:
            return False
        since_s = time.monotonic()
        try:
            select.select([self._stream], [], [], max(self.patience_s, 0))
        except (OSError, TypeError, ValueError):  # Windows cannot watch a pipe, so there all time counts
            since_s = self._checked_s or since_s
        self._checked_s = time.monotonic()
        self.patience_s -= self._checked_s - since_s
        self.paused, self._fresh = self.patience_s <= 0, self.patience_s > 0
        return self.paused

    def unread(self, data: bytes) -> None:
        """Put back the bytes that were read last."""
        self._ahead = data + self._ahead
        self.position -= len(data)

    def read(self, count: int) -> bytes:
        """The next `count` bytes, or as many as there are."""
        buffer = memoryview(bytearray(count))
        return bytes(buffer[: self.read_into(buffer)])

    def peek(self, count: int) -> bytes:
        """Like `read`, but the bytes will be read again."""
        self.unread(data := self.read(count))
        return data

    def seek(self, position: int) -> None:
        """Go to `position`, or to the end if that comes first."""
        if position == self.position:
            return
        if self.size is not None:
            self._ahead, self.position = b"", min(position, self.size)
            self._stream.seek(self.position)
        elif position < self.position:
            raise ValueError("a pipe can be read only once; save the samples to a file to read them again")
        else:
            while self.position < position and self.read(min(position - self.position, _SKIP_BYTES)):
                pass

    def close(self) -> None:
        """Release the file."""
        if self._owned:
            self._stream.close()
