"""Run a study to its end, from nothing or from its file."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

import sdrsim
from detector.arguments import require, wrong_argument
from sdrsim.jobs.cluster import cluster_workers
from sdrsim.jobs.interrupts import insistent_interrupts
from sdrsim.jobs.workers import Workers, check_workers, core_count, local_workers
from sdrsim.studies.runner.chunks import Chunks
from sdrsim.studies.runner.ledger import Ledger
from sdrsim.studies.runner.study import StudySums, Trials
from sdrsim.studies.runner.study_file import read_sums, write_sums

_CHECKPOINT_S = 2.0
_MEMBERS = ("kind", "settings", "points", "counters", "chunk_count", "run_chunk", "enough", "warm_up")

# Gives a study's sums as this release would describe them.
Update: TypeAlias = Callable[[StudySums], StudySums]


def _as_stored(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda array: array.tolist()))
    except (AttributeError, TypeError) as error:
        raise ValueError(
            f"the study's {name} cannot be stored as JSON; use numbers, text, lists and dicts"
        ) from error


def not_begun(study: Trials, seed: int) -> StudySums:
    """The study's sums before its first chunk."""
    if isinstance(study, type | str):
        raise wrong_argument("study", study, "an instance of a study, such as sdrsim.CfoStudy()")
    if missing := [name for name in _MEMBERS if not hasattr(study, name)]:
        raise ValueError(f"study has no {', '.join(missing)}; give a sdrsim.Study that defines each")
    require("seed", seed, Integral, "a whole number, which the study file can record")
    if not 0 <= seed < 2**63:
        raise ValueError(f"the seed is {seed}; give 0 to 2**63 − 1")
    for point in study.points:
        require("a point", point, Mapping, 'a dict, such as {"ebn0_db": 10}')
    points = _as_stored("points", [dict(point) for point in study.points])
    if not points:
        raise ValueError("the study has no points; give at least one")
    return StudySums(
        kind=study.kind,
        settings=_as_stored("settings", dict(study.settings)),
        seed=int(seed),
        package_version=sdrsim.__version__,
        points=points,
        counters=list(study.counters),
        totals=np.zeros((len(points), len(study.counters))),
        chunks_done=np.zeros(len(points), np.int64),
        finished=np.zeros(len(points), bool),
    )


def _identity(result: StudySums) -> dict[str, Any]:
    """What makes two studies the same one."""
    head = {"kind": result.kind, "seed": result.seed}
    return {**head, **result.settings, **head, "the points": result.points, "the counters": result.counters}


def study_key(sums: StudySums) -> str:
    """A digest of the study, its seed and its release, however far it has run."""
    identity = json.dumps([_identity(sums), sums.package_version], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()


def default_path(study: Trials, seed: int, update: Update = replace) -> Path:
    """A file name that only this study, with this seed and release, is given.

    A study that was finished before its settings gained a field keeps the name that it got then.
    """
    wanted = not_begun(study, seed)
    path = Path(f"{study.kind}-{study_key(wanted)[:8]}.h5")
    for earlier in () if path.exists() else sorted(Path().glob(f"{study.kind}-{8 * '[0-9a-f]'}.h5")):
        with suppress(OSError):
            if _stored(earlier, wanted, update).package_version == wanted.package_version:
                return earlier
    return path


def _stored(path: Path, wanted: StudySums, update: Update) -> StudySums:
    """What `path` holds, provided that it is the wanted study."""
    try:
        stored = read_sums(path)
    except ValueError as error:
        cause = str(error).rpartition("; ")[0]
        raise FileExistsError(f"{cause}; it is left as it is, so give another name") from error
    theirs, ours = _identity(stored), _identity(wanted)
    if written_otherwise := theirs != ours:
        theirs, ours = _identity(update(stored)), _identity(update(wanted))
    for key in ours | theirs:
        if theirs.get(key) != ours.get(key):
            values = f": {theirs.get(key)} there, {ours.get(key)} here"
            raise FileExistsError(
                f"{path} holds a different study (it differs in {key}{values if len(values) < 80 else ''}); "
                "give another name, or repeat its settings to resume it"
            )
    if (written_otherwise or stored.package_version != wanted.package_version) and not stored.complete:
        raise FileExistsError(
            f"{path} was begun by sdrsim {stored.package_version} in another release, whose trials may "
            "differ; finish it with that release, or give another name"
        )
    return stored


def _claim(result: StudySums, path: Path) -> None:
    try:
        write_sums(result, path, replace=False)
    except FileExistsError as error:
        raise FileExistsError(f"another program has just written {path}; give another name") from error


def _save(result: StudySums, path: Path) -> None:
    try:
        write_sums(result, path, replace=True)
    except OSError as error:
        raise OSError(
            f"cannot save {path} ({error.strerror or error}); it keeps its last checkpoint, "
            "so make room and run the same command to resume"
        ) from error


def _work(ledger: Ledger, workers: Workers, after_chunk: Callable[[], None]) -> None:
    under_way = 0
    while ledger.unfinished:
        capacity = workers.capacity()
        while under_way < capacity and (task := ledger.next_chunk(capacity)):
            workers.submit(*task)
            under_way += 1
        after_chunk()
        ledger.add(workers.collect())
        under_way -= 1


def run_to_end(
    study: Trials,
    start: StudySums,
    path: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
    update: Update = replace,
) -> StudySums:
    """Run every chunk from `start`, or from where the file at `path` has taken that same study."""
    check_workers(workers, scheduler)
    file = None if path is None else Path(os.path.realpath(path) if os.path.islink(path) else path)
    resumed = file is not None and file.exists()
    if file and resumed:
        start = _stored(file, start, update)
    if start.complete:
        return start

    ledger, job, saved_s = Ledger(study, start), Chunks(study, start.seed), time.monotonic()

    def after_chunk() -> None:
        nonlocal saved_s
        if progress:
            progress(ledger.chunks - ledger.chunks_left, ledger.chunks)
        if file and time.monotonic() - saved_s >= _CHECKPOINT_S:
            _save(ledger.result(), file)
            saved_s = time.monotonic()

    pool: AbstractContextManager[Workers]
    if scheduler is None:
        study.warm_up()
        pool = local_workers(job, max(min(workers or core_count(), ledger.chunks_left), 1))
    else:
        pool = cluster_workers(job, scheduler)
    with insistent_interrupts(), pool as started:
        # Not before now, so that a study which cannot start leaves no file in the way of the next try.
        if file and not resumed:
            _claim(start, file)
        try:
            _work(ledger, started, after_chunk)
        except BaseException:
            if file:
                with suppress(OSError):
                    _save(ledger.result(), file)
            raise
        if file:
            _save(ledger.result(), file)
    if progress:
        progress(ledger.chunks, ledger.chunks)
    return ledger.result()
