"""`sdrsim detect`: a verdict for each vessel in observation tables."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sdrsim.cli import feed_options, model_options, options, verdict_output
from sdrsim.cli.output import progress_bar

if TYPE_CHECKING:
    from detector.verdict import Model, Verdict


@click.command("detect", short_help="Judge whether each vessel is where it says.")
@click.argument("tables", metavar="OBSERVATIONS...", nargs=-1, required=True, type=feed_options.FILE_OR_PIPE)
@click.option("--tle", type=options.INPUT_FILE, help="Element sets: TLEs, or OMM as XML, JSON, KVN or CSV.")
@click.option("--ephemeris", type=options.INPUT_FILE, help="A CSV file of Earth-fixed satellite states.")
@click.option(
    "--orbit-error-km",
    type=options.Number(0, 1000),
    metavar="K",
    help="One-sigma error of the orbits and clock, in km.  [default: suits the source and its age]",
)
@feed_options.satellite
@feed_options.carrier
@feed_options.column
@options.model
@click.option(
    "--offset",
    type=click.Choice(["sampled", "sigmoid", "none"]),
    help="How the published model finds the oscillator offset.  [default: sampled]",
)
@click.option(
    "--unstable-transmitters",
    "unstable",
    is_flag=True,
    help="Expect carriers that wander by hertz within a pass: fewer false alarms, and less sensitivity.",
)
@model_options.calm
@model_options.no_calibration
@click.option(
    "--mmsi", "mmsis", type=int, multiple=True, metavar="N", help="Judge only this vessel; may be repeated."
)
@options.seed
@verdict_output.suspects
@verdict_output.reasons
@options.as_json
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_DIRECTORY,
    metavar="DIR",
    help="Write report.html, verdicts.csv, verdicts.geojson and a figure per vessel here.",
)
@click.option(
    "--figures",
    type=click.Choice(["all", "flagged", "none"]),
    default="all",
    help="Which vessels -o draws; flagged ones are spoofed or uncertain.",
)
@verdict_output.diagnostics
@options.force
def command(
    tables: tuple[Path, ...],
    tle: Path | None,
    ephemeris: Path | None,
    orbit_error_km: float | None,
    satellite: str | None,
    carrier_hz: float | None,
    columns: dict[str, str],
    model: str,
    offset: str | None,
    unstable: bool,
    calm: bool,
    no_calibration: bool,
    mmsis: tuple[int, ...],
    seed: int,
    suspects: bool,
    reasons: bool,
    as_json: bool,
    output: Path | None,
    figures: str,
    diagnostics: bool,
    force: bool,
) -> None:
    """Judge whether each vessel is where it says, from its Doppler shifts.

    A table has a row for each message at each satellite, with the columns time, satellite, mmsi, carrier_hz,
    cfo_hz, lat_deg and lon_deg. The orbits come from --tle, from --ephemeris, or from the table's own columns
    sat_x_m to sat_vz_mps. NMEA logs with F: in their tag blocks and ESA's Sentinel-1 tables are read as they
    are. A file may be gzipped, or - for standard input.

    \b
    Examples:
      sdrsim detect pass.csv --tle satellites.tle
      sdrsim detect feed.nm4.gz --tle satellites.tle --satellite NORSAT-1
      sdrsim detect monday.csv tuesday.csv --ephemeris ephemeris.csv -o verdicts
    """
    if tle and ephemeris:
        raise click.UsageError("--tle and --ephemeris both give the orbits; choose one.")
    if offset and model != "published":
        raise click.UsageError("--offset is a setting of the published model; add --model published.")
    if diagnostics and (not output or figures == "none"):
        raise click.UsageError(
            "--diagnostics adds to the figures of -o; give -o DIR, without --figures none."
        )
    chosen = (
        _published(offset)
        if offset and not (calm or unstable)
        else model_options.chosen_model(model, calm, no_calibration, unstable)
    )
    import numpy as np

    from detector.fleet import as_model, calibration_report, detect, for_fleet
    from sdrsim.report import REPORT_NAME
    from sdrsim.report.folder import saving
    from sdrsim.report.page import Report
    from sdrsim.verdicts.account import account_of, tally

    observations = feed_options.load(
        tables, mmsis, tle, ephemeris, orbit_error_km, satellite, carrier_hz, columns
    )
    judge = for_fleet(as_model(chosen), observations)
    observations = observations[np.isin(observations.mmsi, mmsis)] if mmsis else observations
    vessels = np.unique(observations.mmsi).tolist()
    verdicts = detect(observations, np.random.default_rng(seed), judge)
    calibration = calibration_report(judge)
    if output:
        more = f" and {len(tables) - 1} more" * (len(tables) > 1)
        report = Report(f"Verdicts on {tables[0].name}{more}", observations, calibration)
        drawers = {"": _draw} | ({"-chains": _draw_chains} if diagnostics else {})
        verdicts = saving(verdicts, vessels, output, figures, drawers, report, force)
    judged = _with_progress(verdicts, len(vessels))
    model_options.print_calibration(calibration, as_json)
    verdict_output.print_verdicts(list(map(account_of, judged)), tally(judged), as_json, suspects, reasons)
    if output:
        click.echo(f"Wrote the results to {output}; open {output / REPORT_NAME}", err=True)


def _published(offset: str) -> "Model":
    from detector.published.model import PublishedModel

    return PublishedModel(offset=offset)


def _draw(verdict: "Verdict", path: Path) -> None:
    # matplotlib takes half a second to load, which a run without figures is spared.
    from sdrsim.figures.style import save_figure
    from sdrsim.figures.vessel import vessel_figure

    save_figure(vessel_figure(verdict), path)


def _draw_chains(verdict: "Verdict", path: Path) -> None:
    from sdrsim.figures.chains import chains_figure
    from sdrsim.figures.style import save_figure

    save_figure(chains_figure(verdict), path)


def _with_progress(verdicts: Iterable["Verdict"], total: int) -> list["Verdict"]:
    """All the verdicts, without what only figures need. They are printed once the files are safe."""
    judged = []
    with progress_bar(total, "vessel") as bar:
        for verdict in verdicts:
            judged.append(replace(verdict, details=None))
            bar.update()
    return judged
