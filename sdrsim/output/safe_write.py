"""Results appear whole or not at all, and replace nothing unless asked to."""

import hashlib
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sdrsim.output.scratch import scratch_folder


def as_path(name: str, path: object) -> Path:
    """A user's argument that says where to write."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} is a {type(path).__name__}; give a path, as text or as a pathlib.Path")
    return Path(path)


def refuse_existing(*paths: Path) -> None:
    """Raise if any of `paths` is taken. Call it before long work whose result goes there."""
    for path in paths:
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists; give another name, or --force to replace it")


def _check_place(path: Path, replace: bool) -> None:
    if not replace:
        refuse_existing(path)
    elif path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not an ordinary file, and cannot be replaced; give another name")


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def new_files(directory: Path, replace: bool = False) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` together, if the block ends well."""
    made = [folder for folder in (directory, *directory.parents) if not folder.exists()]
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, made)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            scratch = stack.enter_context(scratch_folder(directory))
        except OSError as error:
            raise OSError(f"cannot write in {directory} ({error.strerror}); choose another place") from error
        yield scratch
        written = sorted(scratch.iterdir())
        for path in written:
            _check_place(directory / path.name, replace)
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        for path in written:
            path.replace(directory / path.name)


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """A scratch path of the same name, whose file becomes `path` if the block ends well."""
    _check_place(path, replace)
    with new_files(path.parent, replace) as scratch:
        yield scratch / path.name


def digest(path: Path) -> str:
    """The SHA-512 of a file. Kept when the file is written, it later proves that the file is still ours."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha512").hexdigest()


def clear_outdated(is_ours: Mapping[Path, bool], replace: bool) -> None:
    """Deal with an earlier run's files, which would pass for part of the results just written.

    With `replace`, those that are proved to be ours are removed. A warning names the rest.
    """
    kept = []
    for path, ours in is_ours.items():
        if replace and ours and not path.is_symlink():
            path.unlink(missing_ok=True)
        else:
            kept.append(path)
    if kept:
        more = f" (and {len(kept) - 1} more like it)" if kept[1:] else ""
        warnings.warn(
            f"{kept[0]}{more} is not from this run, and is kept; move or delete it if it is out of date",
            stacklevel=2,
        )
