"""`sdrsim plot`: a stored study's figure and table."""

import warnings
from pathlib import Path

import click

from sdrsim.cli import options


@click.command("plot")
@click.argument("study", type=options.INPUT_FILE, metavar="STUDY.h5")
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_FILE,
    metavar="FIGURE",
    show_default="STUDY.png",
    help="The figure: .png, .pdf or .svg.",
)
@click.option(
    "--csv",
    type=options.OUTPUT_FILE,
    metavar="TABLE.csv",
    help="Write the table as CSV; a figure is then drawn only with -o.",
)
@options.force
def command(study: Path, output: Path | None, csv: Path | None, force: bool) -> None:
    """Draw a stored study, or export its table.

    A study that is still running, or was interrupted, is shown as far as it has come.

    \b
    Examples:
      sdrsim plot cfo.h5 -o cfo.pdf
      sdrsim plot cfo.h5 --csv cfo.csv
    """
    from sdrsim.pipelines.study import export_csv, export_figure, figure_beside
    from sdrsim.studies.results import read_study

    result = read_study(study)
    if not result.chunks_done.any():
        raise ValueError(f"{study} holds no trials yet; run its command again to resume it")
    if not result.complete:
        progress = f"{result.finished.sum()} of {result.finished.size} points are finished"
        warnings.warn(f"only {progress}; run the study's command again to resume it", stacklevel=1)
    try:
        if output or not csv:
            figure = output or figure_beside(study)
            export_figure(result, figure, force)
            click.echo(figure)
        if csv:
            export_csv(result, csv, force)
            click.echo(csv)
    except (KeyError, TypeError, ZeroDivisionError) as error:
        raise ValueError(f"{study} is damaged ({error!r}); restore it, or delete it and run again") from error
