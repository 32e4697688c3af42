"""Release 0.2.0, from this repository's history, as a baseline."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.timing import SDRSIM, Comparison, by_turns, process_cost

NAME = "release 0.2.0"
_COMMIT = "f2297ba"
_REPOSITORY = Path(__file__).resolve().parents[1]
_ROUNDS = 3


@contextmanager
def installed() -> Iterator[Path]:
    """A folder in which `python -m sdrsim` is the release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", _COMMIT], cwd=_REPOSITORY)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        where = [sys.executable, "-c", "import sdrsim; print(sdrsim.__file__)"]
        if not Path(subprocess.check_output(where, cwd=folder, text=True)).is_relative_to(
            Path(folder).resolve()
        ):
            raise RuntimeError("Python finds another sdrsim before the release; unset PYTHONSAFEPATH")
        yield Path(folder)


def compared(
    work: str, arguments: Sequence[str | Path], warm_up: Sequence[str | Path], most: float
) -> Comparison:
    """One command in both versions, once the `warm_up` command has compiled what it needs."""
    with installed() as release:
        for folder in (_REPOSITORY, release):
            process_cost([*SDRSIM, *warm_up], folder)
        timers = [partial(process_cost, [*SDRSIM, *arguments], folder) for folder in (_REPOSITORY, release)]
        ours, theirs = by_turns(timers, _ROUNDS)
    return Comparison(work, NAME, ours, theirs, most)
