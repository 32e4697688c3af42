"""The steps that the study commands share, from a study to its printed table and its files."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli.output import print_json, print_table, progress_bar

if TYPE_CHECKING:
    from sdrsim.studies.results.study import Study, StudyResult

# A column of the printed table: its heading, and a format such as "{rmse_hz:.2f}" for a row.
Column = tuple[str, str]

ERROR_COLUMNS = (
    ("packets", "{trials:d}"),
    ("lost", "{packet_errors:d}"),
    ("missed", "{missed:d}"),
    ("PER", "{per:.1e}"),
    ("bit errors", "{bit_errors:d}"),
    ("BER", "{ber:.1e}"),
    ("95 % interval", "{ber_low:.1e} to {ber_high:.1e}"),
)
ERROR_NOTE = (
    "Bits are counted between the flags, after NRZI decoding. A missed burst is a lost packet,\n"
    "and half of its bits count as wrong in the BER."
)
_INTERRUPTED = 130


class _Unknown:
    """Stands in for None under any format."""

    def __format__(self, spec: str) -> str:
        return "-"


def print_rows(
    rows: Sequence[dict[str, Any]], columns: Sequence[Column], vary: Mapping[str, Any] | None = None
) -> None:
    """A table of some of the rows' values, after that of a study's varied key.

    Columns without a number format are set to the left.
    """
    if vary:
        from sdrsim.scenario.varying import shown as as_text

        rows = [row | {"varied": as_text(row[vary["key"]])} for row in rows]
        columns = [(vary["key"], "{varied:s}"), *columns]
    shown = [{key: _Unknown() if value is None else value for key, value in row.items()} for row in rows]
    cells = [[pattern.format_map(row) for _, pattern in columns] for row in shown]
    left = [k for k, (_, pattern) in enumerate(columns) if ":" not in pattern]
    print_table([heading for heading, _ in columns], cells, left)


def _run(study: Study, path: Path, **how: Any) -> StudyResult:
    from sdrsim.studies.results.running import run_study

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
    show: Callable[[StudyResult], None],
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
    """Run or resume the study, print it with `show` or as JSON, and write its figure and CSV file.

    The JSON lines are the study's rows, unless `records` makes others. The figure goes beside the
    study file, unless `figure` names another place.
    """
    from sdrsim.output.figures.style import check_figure_path
    from sdrsim.output.safe_write import refuse_existing
    from sdrsim.studies.results.export import export_csv, export_figure, figure_beside
    from sdrsim.studies.results.running import up_to_date
    from sdrsim.studies.runner.run import default_path

    path = output or default_path(study, seed, up_to_date)
    if path.suffix.lower() in (".csv", ".png", ".pdf", ".svg"):
        raise ValueError(
            f"-o names the HDF5 study file, not {path}; end it in .h5, and use --csv for a table"
        )
    named = [file for file in (csv, figure) if file]
    figure = figure or figure_beside(path)
    check_figure_path(figure)
    if csv and csv.resolve() in (path.resolve(), figure.resolve()):
        raise ValueError(f"the table would replace {csv}; give --csv another name")
    if not force and not path.exists():
        refuse_existing(*named)

    result = _run(study, path, seed=seed, workers=workers, scheduler=scheduler)
    if as_json:
        for record in records(result) if records else result.rows():
            print_json(record)
    else:
        show(result)
    written = [path, csv] if csv else [path]
    if csv:
        export_csv(result, csv, force)
    try:
        export_figure(result, figure, force)
        written.append(figure)
    except FileExistsError:
        warnings.warn(f"{figure} shows something else, and is kept; add --force to redraw it", stacklevel=1)
    click.echo(f"Stored in {', '.join(map(str, written))}", err=True)
