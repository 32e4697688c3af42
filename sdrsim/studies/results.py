"""Read, print and draw a study, whether it is built in or a user's own."""

from __future__ import annotations

import io
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from detector.arguments import require
from detector.tables.text import File, name_of
from sdrsim.studies.kinds import built_in
from sdrsim.studies.runner.study_file import read_sums
from sdrsim.studies.study import Study, StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_table(result: StudyResult, study: Study | type[Study] | None) -> StudyResult:
    """The result, with the `rows` of this study."""
    return replace(result, tabulate=None if study is None else getattr(study, "rows", Study.rows))


def read_study(path: File, study: Study | type[Study] | None = None) -> StudyResult:
    """A stored study, finished or not. Give a `study` of your own, or its class, to have its `rows`."""
    require("path", path, str | os.PathLike | io.IOBase, "the name of a study file, or the open file")
    sums = read_sums(path)
    if study is not None and getattr(study, "kind", None) != sums.kind:
        raise ValueError(f"{name_of(path)} holds a {sums.kind!r} study; as `study`, give one of that kind")
    return with_table(sums, study)


def _as_result(result: StudyResult | str | Path) -> StudyResult:
    result = read_study(result) if isinstance(result, str | os.PathLike) else result
    require("result", result, StudyResult, "what run_study returned, or the name of a study file")
    return result


def describe_study(result: StudyResult | str | Path) -> str:
    """The table of a built-in kind of study, or of its file, as its command prints it."""
    result = _as_result(result)
    if not result.chunks_done.any():
        raise ValueError("the study holds no trials yet; run it again to resume it")
    return built_in(result.kind).text(result)


def draw_study(result: StudyResult | str | Path) -> Figure:
    """The figure of a built-in kind of study, or of its file."""
    result = _as_result(result)
    return built_in(result.kind).draw(result)
