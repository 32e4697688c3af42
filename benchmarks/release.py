"""The latest release, from this repository's history, as a baseline."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from benchmarks.timing import SDRSIM, Comparison, Cost, by_turns, process_cost

COMMIT = "5c2a23a"
NAME = f"release {COMMIT}"
_REPOSITORY = Path(__file__).resolve().parents[1]
_SCRATCH = tempfile.TemporaryDirectory()

Arguments = Sequence[str | Path]


@cache
def _release() -> Path:
    """A folder in which `python -m sdrsim` is the release."""
    (folder := Path(_SCRATCH.name, COMMIT).resolve()).mkdir()
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=_REPOSITORY)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    where = [sys.executable, "-c", "import sdrsim; print(sdrsim.__file__)"]
    if not Path(subprocess.check_output(where, cwd=folder, text=True)).is_relative_to(folder):
        raise RuntimeError("Python finds another sdrsim before the release; unset PYTHONSAFEPATH")
    return folder


def folders() -> tuple[Path, Path]:
    """Ours and the release's."""
    return _REPOSITORY, _release()


def kernels(folder: Path) -> Path:
    """Where the commands of one of the `folders` keep what they compile."""
    return Path(_SCRATCH.name, "kernels", folder.name)


def cost(arguments: Arguments, folder: Path) -> Cost:
    return process_cost([*SDRSIM, *arguments], folder, {"NUMBA_CACHE_DIR": str(kernels(folder))})


def compared(
    work: str,
    arguments: Arguments,
    warm_up: Arguments,
    most: float,
    rounds: int,
    most_memory: float | None = None,
) -> Comparison:
    """One command, here and in the release. `warm_up` compiles what it needs."""
    for folder in folders():
        cost(warm_up, folder)
    ours, theirs = by_turns([partial(cost, arguments, each) for each in folders()], rounds)
    return Comparison(work, NAME, ours, theirs, most, most_memory)
