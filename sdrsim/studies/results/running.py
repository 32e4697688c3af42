"""Run, read and draw a study, whether it is built in or a user's own."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from detector.arguments import require
from detector.tables.text import File, name_of
from sdrsim.studies.results.kinds import KINDS, built_in
from sdrsim.studies.results.study import Study, StudyResult
from sdrsim.studies.runner.run import not_begun, run_to_end
from sdrsim.studies.runner.study import StudySums
from sdrsim.studies.runner.study_file import read_sums

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _with_table(sums: StudySums, study: Study | type[Study] | None) -> StudyResult:
    return StudyResult(**vars(sums), tabulate=None if study is None else getattr(study, "rows", Study.rows))


def _lineage(study: Study) -> dict[str, str]:
    """A built-in kind stands for its class. A subclass may differ in its trials, so its file names it."""
    own = type(study)
    if study.kind not in KINDS or own is KINDS[study.kind].study:
        return {}
    if not issubclass(own, parent := KINDS[study.kind].study):
        raise ValueError(
            f"the kind {study.kind!r} belongs to {parent.__name__}, as which its file would be read; "
            f"give {own.__name__} a kind of its own"
        )
    return {"subclass": own.__name__}


def up_to_date(sums: StudySums) -> StudySums:
    """With the defaults of the fields that a built-in study's settings have gained since it was stored."""
    if sums.kind not in KINDS:
        return sums
    from sdrsim.studies.results.added_fields import with_added_fields

    return replace(sums, settings=with_added_fields(sums.kind, sums.settings))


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
    start = replace(start, settings=start.settings | _lineage(study))
    return _with_table(run_to_end(study, start, path, workers, scheduler, progress, up_to_date), study)


def read_study(path: File, study: Study | type[Study] | None = None) -> StudyResult:
    """A stored study, finished or not. Give a `study` of your own, or its class, to have its `rows`."""
    require("path", path, str | os.PathLike | io.IOBase, "the name of a study file, or the open file")
    sums = read_sums(path)
    if study is not None and getattr(study, "kind", None) != sums.kind:
        raise ValueError(f"{name_of(path)} holds a {sums.kind!r} study; as `study`, give one of that kind")
    return _with_table(sums, study)


def draw_study(result: StudyResult | str | Path) -> Figure:
    """The figure of a built-in kind of study, or of its file."""
    result = read_study(result) if isinstance(result, str | os.PathLike) else result
    require("result", result, StudyResult, "what run_study returned, or the name of a study file")
    return built_in(result.kind).draw(result)
