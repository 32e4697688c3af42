"""Run a study to its end, from nothing or from its file."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from detector.arguments import require
from sdrsim.jobs.interrupts import insistent_interrupts
from sdrsim.jobs.ordering import results_in_order
from sdrsim.jobs.workers import check_workers, core_count
from sdrsim.studies.results import with_table
from sdrsim.studies.runner.identity import not_begun, stored_as
from sdrsim.studies.runner.ledger import Ledger, run_chunk
from sdrsim.studies.runner.study_file import write_sums
from sdrsim.studies.study import Study, StudyResult

# A crash loses about this much work. Writing a study file takes milliseconds.
_CHECKPOINT_S = 2.0


def run_study(
    study: Study,
    path: str | Path | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run a study on `workers` processes (by default one for each core), or on a Dask `scheduler`.

    With a `path`, the study is stored there every two seconds, and resumed if it is there already.
    The numbers depend on the study and the seed alone. `progress` is called with the chunks that
    are settled, and their total.
    """
    require("path", path, str | os.PathLike | None, "a file's name, and any seed as seed=")
    start = not_begun(study, seed)
    check_workers(workers, scheduler)
    file = None if path is None else Path(os.path.realpath(path) if os.path.islink(path) else path)
    resumed = file is not None and file.exists()
    if file and resumed:
        start = stored_as(file, start)
    if start.complete:
        return with_table(start, study)

    ledger, job = Ledger(study, start), partial(run_chunk, study, start.seed)
    if scheduler is None:
        study.warm_up()
    workers = min(workers or core_count(), ledger.chunks_left)
    with insistent_interrupts(), results_in_order(job, ledger.tasks(), workers, scheduler) as results:
        # Not before now, so that a study which cannot start leaves no file in the way of the next try.
        if file and not resumed:
            _claim(start, file)
        with _checkpoints(ledger, file) as checkpoint:
            while True:
                if progress:
                    progress(ledger.chunks - ledger.chunks_left, ledger.chunks)
                if not ledger.chunks_left:
                    break
                checkpoint()
                ledger.add(*next(results))
    return with_table(ledger.result(), study)


@contextmanager
def _checkpoints(ledger: Ledger, file: Path | None) -> Iterator[Callable[[], None]]:
    """A function that saves the study if that is due. It is saved too when the block ends in any way."""
    saved_s = time.monotonic()

    def checkpoint(after_s: float = _CHECKPOINT_S) -> None:
        nonlocal saved_s
        if file and time.monotonic() - saved_s >= after_s:
            _save(ledger.result(), file)
            saved_s = time.monotonic()

    try:
        yield checkpoint
    except BaseException:
        with suppress(OSError):
            checkpoint(0)
        raise
    checkpoint(0)


def _claim(result: StudyResult, path: Path) -> None:
    try:
        write_sums(result, path, replace=False)
    except FileExistsError as error:
        raise FileExistsError(f"another program has just written {path}; give another name") from error


def _save(result: StudyResult, path: Path) -> None:
    try:
        write_sums(result, path, replace=True)
    except OSError as error:
        raise OSError(
            f"cannot save {path} ({error.strerror or error}); it keeps its last checkpoint, "
            "so make room and run the same command to resume"
        ) from error
