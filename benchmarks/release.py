"""An earlier release, from this repository's history, as a baseline."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from benchmarks.timing import SDRSIM, Comparison, Cost, by_turns, process_cost

_NAMES = {"f2297ba": "0.2.0"}
_REPOSITORY = Path(__file__).resolve().parents[1]
_SCRATCH = tempfile.TemporaryDirectory()

Arguments = Sequence[str | Path]


@cache
def _release(commit: str) -> Path:
    """A folder in which `python -m sdrsim` is the release."""
    (folder := Path(_SCRATCH.name, commit).resolve()).mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=_REPOSITORY)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    where = [sys.executable, "-c", "import sdrsim; print(sdrsim.__file__)"]
    if not Path(subprocess.check_output(where, cwd=folder, text=True)).is_relative_to(folder):
        raise RuntimeError("Python finds another sdrsim before the release; unset PYTHONSAFEPATH")
    return folder


def _cost(arguments: Arguments, folder: Path, compiled: bool = True) -> Cost:
    kernels = Path(_SCRATCH.name, "kernels", folder.name)
    if not compiled:
        shutil.rmtree(kernels, ignore_errors=True)
    return process_cost([*SDRSIM, *arguments], folder, {"NUMBA_CACHE_DIR": str(kernels)})


def compared(
    work: str,
    arguments: Arguments,
    warm_up: Arguments | None,
    most: float,
    rounds: int,
    commit: str = "f2297ba",
    most_memory: float | None = None,
) -> Comparison:
    """One command, here and at `commit`.

    `warm_up` compiles what the command needs; without one, nothing is compiled.
    """
    folders = (_REPOSITORY, _release(commit))
    if warm_up:
        for folder in folders:
            _cost(warm_up, folder)
    ours, theirs = by_turns([partial(_cost, arguments, each, bool(warm_up)) for each in folders], rounds)
    return Comparison(work, f"release {_NAMES.get(commit, commit)}", ours, theirs, most, most_memory)
