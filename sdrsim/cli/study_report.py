"""The steps that the study commands share, from a study to its printed table and its files."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli.output import print_json, progress_bar

if TYPE_CHECKING:
    from sdrsim.studies.study import Study, StudyResult

_INTERRUPTED = 130


def _run(study: Study, path: Path, **how: Any) -> StudyResult:
    from sdrsim.studies.runner.run import run_study

    with progress_bar(None, "chunk", study.kind) as bar:

        def advance(settled: int, total: int) -> None:
            if bar.total is None:
                bar.total, bar.initial, bar.n = total, settled, settled
                if settled:
                    click.echo(f"Resuming {path} from {settled / total:.0%}", err=True)
            bar.update(settled - bar.n)

        try:
            return run_study(study, path, progress=advance, **how)
        except KeyboardInterrupt:
            bar.close()
            resume = f" The same command resumes {path}." if path.exists() else ""
            click.echo(f"\nInterrupted.{resume}", err=True)
            raise click.exceptions.Exit(_INTERRUPTED) from None


def run_and_report(
    study: Study,
    *,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    output: Path | None,
    csv: Path | None,
    force: bool,
    as_json: bool,
    figure: Path | None = None,
    records: Callable[[StudyResult], Sequence[dict[str, Any]]] | None = None,
) -> None:
    """Run or resume the study, print its table as text or as JSON, and write its figure and CSV file.

    The JSON lines are the study's rows, unless `records` makes others. The figure goes beside the
    study file, unless `figure` names another place.
    """
    from sdrsim.pipelines.study import export_csv, export_figure, study_paths
    from sdrsim.studies.results import describe_study

    path, figure = study_paths(study, seed, output, figure, csv, force)
    result = _run(study, path, seed=seed, workers=workers, scheduler=scheduler)
    if as_json:
        for record in records(result) if records else result.rows():
            print_json(record)
    else:
        click.echo(describe_study(result))
    written = [path, csv] if csv else [path]
    if csv:
        export_csv(result, csv, force)
    try:
        export_figure(result, figure, force)
        written.append(figure)
    except FileExistsError:
        warnings.warn(f"{figure} shows something else, and is kept; add --force to redraw it", stacklevel=1)
    click.echo(f"Stored in {', '.join(map(str, written))}", err=True)
