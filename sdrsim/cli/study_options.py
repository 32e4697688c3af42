"""What the study commands share: their options, and the steps from a study to its outputs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from receiver.options import DEMODULATORS
from sdrsim.cli import options
from sdrsim.cli.output import print_json, print_table, progress_bar
from sdrsim.studies import defaults

if TYPE_CHECKING:
    from sdrsim.runner.study import Study, StudyResult

Command = TypeVar("Command", bound=Callable[..., Any])
# A column of the printed table: its heading, and a format such as "{rmse_hz:.2f}" for a row.
Column = tuple[str, str]

_MOST_VALUES = 1000
_INTERRUPTED = 130


class Sweep(click.ParamType):
    """One number, START:STOP:STEP with STOP included, or several of these between commas."""

    name = "sweep"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return tuple(value)
        values: list[float] = []
        for part in value.replace("−", "-").split(","):
            try:
                numbers = [float(number) for number in part.split(":")]
            except ValueError:
                numbers = []
            if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
                self.fail(f"{part!r} is neither a number nor START:STOP:STEP, such as 6:14:0.5.", param, ctx)
            start, stop, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], 1.0)
            if step == 0 or (stop - start) / step < 0:
                self.fail(f"steps of {step:g} never lead from {start:g} to {stop:g}.", param, ctx)
            steps = (stop - start) / step + 1e-9
            if len(values) + steps >= _MOST_VALUES + 1e-9:
                self.fail(f"that is over {_MOST_VALUES} values; take larger steps.", param, ctx)
            values += [round(start + k * step, 9) + 0.0 for k in range(math.floor(steps) + 1)]
        return tuple(dict.fromkeys(values))


def ebn0(default: str) -> Callable[[Command], Command]:
    """The --ebn0 option, whose value is None unless it is given."""
    return click.option(
        "--ebn0",
        "ebn0_db",
        type=Sweep(),
        metavar="DB|START:STOP:STEP",
        show_default=default,
        help="Eb/N0 in dB; commas join several.",
    )


max_cfo = click.option(
    "--max-cfo-hz",
    type=options.Number(),
    default=defaults.MAX_CFO_HZ,
    metavar="HZ",
    help="CFOs are uniform within this distance of zero.",
)

_PACKET_OPTIONS = (
    click.option(
        "--trials",
        type=click.IntRange(min=1),
        default=defaults.BER_TRIALS,
        metavar="N",
        help="The most packets at a point.",
    ),
    click.option(
        "--errors",
        type=click.IntRange(min=1),
        default=defaults.PACKET_ERRORS,
        metavar="N",
        help="A point stops once it has lost this many packets.",
    ),
    click.option(
        "--demodulator",
        "demodulators",
        type=click.Choice(DEMODULATORS),
        multiple=True,
        show_default="all",
        callback=lambda ctx, param, chosen: [name for name in DEMODULATORS if name in chosen or not chosen],
        help="May be repeated.",
    ),
)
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

_RUNNER_OPTIONS = (
    options.seed,
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        show_default="all cores",
        help="Processes on this machine.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT."),
    click.option(
        "-o",
        "--output",
        type=options.OUTPUT_FILE,
        metavar="STUDY.h5",
        show_default="named after the settings",
        help="The study file, which the same command resumes. The figure goes beside it.",
    ),
    click.option("--csv", type=options.OUTPUT_FILE, metavar="TABLE.csv", help="Also write the table as CSV."),
    click.option(
        "--force", is_flag=True, help="Replace a figure or CSV file that exists, but never a study."
    ),
    options.as_json,
)


def packet_options(command: Command) -> Command:
    """Add the options of a study of error rates: `trials`, `errors` and `demodulators`."""
    for option in reversed(_PACKET_OPTIONS):
        command = option(command)
    return command


def runner_options(command: Command) -> Command:
    """Add the options that `run_and_report` takes as keywords."""
    for option in reversed(_RUNNER_OPTIONS):
        command = option(command)
    return command


class _Unknown:
    """Stands in for None under any format."""

    def __format__(self, spec: str) -> str:
        return "-"


def print_rows(rows: Sequence[dict[str, Any]], columns: Sequence[Column]) -> None:
    """A table of some of the rows' values. Columns without a number format are set to the left."""
    shown = [{key: _Unknown() if value is None else value for key, value in row.items()} for row in rows]
    cells = [[pattern.format_map(row) for _, pattern in columns] for row in shown]
    left = [k for k, (_, pattern) in enumerate(columns) if ":" not in pattern]
    print_table([heading for heading, _ in columns], cells, left)


def _run(study: Study, path: Path, **how: Any) -> StudyResult:
    from sdrsim.runner.run import run_study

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
    records: Callable[[StudyResult], Sequence[dict[str, Any]]] | None = None,
) -> None:
    """Run or resume the study, print it with `show` or as JSON, and write its figure and CSV file.

    The JSON lines are the study's rows, unless `records` makes others.
    """
    from sdrsim.runner.export import export_csv, export_figure
    from sdrsim.runner.run import default_path
    from sdrsim.safe_write import refuse_existing

    path = output or default_path(study, seed)
    if path.suffix.lower() in (".csv", ".png", ".pdf", ".svg"):
        raise ValueError(
            f"-o names the HDF5 study file, not {path}; end it in .h5, and use --csv for a table"
        )
    figure = path.with_suffix(".png")
    if csv and csv.resolve() in (path.resolve(), figure.resolve()):
        raise ValueError(f"the table would replace {csv}; give --csv another name")
    if csv and not force and not path.exists():
        refuse_existing(csv)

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
