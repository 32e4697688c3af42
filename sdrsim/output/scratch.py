"""Scratch folders that no command leaves behind for good.

A folder's owner holds a lock in it, which the system frees however the owner ends. So a folder whose
lock can be taken is abandoned, and the next command to write beside it removes it.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX = ".sdrsim-scratch-"
_NAME = re.compile(re.escape(_PREFIX) + r"\w{8}")  # as `mkdtemp` makes them
_LOCK, _FILES = "lock", "files"


def _lock(folder: Path) -> IO[bytes]:
    """The folder's lock file, locked until it is closed. BlockingIOError if another holds it."""
    if sys.platform == "win32":
        raise OSError("Windows has no flock")
    import fcntl

    def opener(path: str, flags: int) -> int:
        return os.open(path, flags | os.O_NOFOLLOW, 0o600)

    file = open(folder / _LOCK, "ab", opener=opener)  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if not os.path.samestat(os.fstat(file.fileno()), os.stat(file.name)):
            raise BlockingIOError  # its last holder has removed it
    except BaseException:
        file.close()
        raise
    return file


def _remove(folder: Path, lock: IO[bytes] | None) -> None:
    """NFS keeps a file while it is open, so the folder goes only after its lock is closed."""
    shutil.rmtree(folder / _FILES, ignore_errors=True)
    with suppress(OSError):
        (folder / _LOCK).unlink()
    if lock:
        lock.close()
    with suppress(OSError):
        folder.rmdir()


def _remove_abandoned(directory: Path) -> None:
    for folder in directory.glob(f"{_PREFIX}*"):
        if _NAME.fullmatch(folder.name) and not folder.is_symlink():
            with suppress(OSError):
                _remove(folder, _lock(folder))


def _claim(directory: Path) -> tuple[Path, IO[bytes] | None]:
    while True:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=directory))
        try:
            return folder, _lock(folder)
        except (BlockingIOError, FileNotFoundError):
            continue  # another command took it for abandoned, in the instant before it was locked
        except OSError:
            return folder, None  # there are no locks here, so nobody else can take it either


@contextmanager
def scratch_folder(directory: Path) -> Iterator[Path]:
    """An empty, hidden folder under `directory`, which is removed when the block ends."""
    _remove_abandoned(directory)
    folder, lock = _claim(directory)
    try:
        (folder / _FILES).mkdir()
        yield folder / _FILES
    finally:
        _remove(folder, lock)
