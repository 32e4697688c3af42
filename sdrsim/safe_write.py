"""Results appear whole or not at all, and replace nothing unless asked to."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def refuse_existing(*paths: Path) -> None:
    """Raise if any of `paths` is taken. Call it before long work whose result goes there."""
    for path in paths:
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists; give another name, or --force to replace it")


@contextmanager
def new_files(directory: Path, replace: bool = False) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` together, if the block ends well."""
    made = [folder for folder in (directory, *directory.parents) if not folder.exists()]
    try:
        directory.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".sdrsim-", dir=directory))
    except OSError as error:
        raise OSError(f"cannot write in {directory} ({error.strerror}); choose another place") from error
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        if not replace:
            refuse_existing(*(directory / path.name for path in written))
        for path in written:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        for path in written:
            path.replace(directory / path.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in made:
            if not any(folder.iterdir()):
                folder.rmdir()


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """A scratch path of the same name, whose file becomes `path` if the block ends well."""
    if not replace:
        refuse_existing(path)
    elif path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not an ordinary file, and cannot be replaced; give another name")
    with new_files(path.parent, replace) as scratch:
        yield scratch / path.name
