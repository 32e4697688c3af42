"""`sdrsim detect`: a verdict for each vessel in observation tables."""

import sys
from contextlib import closing
from pathlib import Path

import click

from sdrsim.cli import options, verdict_output
from sdrsim.cli.options import feed_options, model_options
from sdrsim.cli.output import outliving_the_reader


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
@model_options.sample_all
@click.option(
    "--mmsi", "mmsis", type=int, multiple=True, metavar="N", help="Judge only this vessel; may be repeated."
)
@options.seed
@options.workers
@options.scheduler
@verdict_output.suspects
@verdict_output.reasons
@options.as_json
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_DIRECTORY,
    metavar="DIR",
    help="Write report.html, verdicts.csv, verdicts.geojson and a figure per vessel here. "
    "If the command is stopped, it goes on from there when run again.",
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
    sample_all: bool,
    mmsis: tuple[int, ...],
    seed: int,
    workers: int | None,
    scheduler: str | None,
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
    from detector.orbits.elements import read_elements
    from detector.orbits.ephemeris import read_ephemeris
    from sdrsim.jobs.workers import check_workers
    from sdrsim.output.report import REPORT_NAME
    from sdrsim.pipelines.detect.figures import VesselFigures
    from sdrsim.pipelines.detect.fleet import FleetDetection
    from sdrsim.pipelines.detect.loading import load_observations

    chosen = model_options.chosen_model(model, calm, no_calibration, unstable, sample_all, offset)
    check_workers(workers, scheduler)
    fleet = load_observations(
        [sys.stdin.buffer if str(table) == "-" else table for table in tables],
        read_elements(tle) if tle else read_ephemeris(ephemeris) if ephemeris else None,
        orbit_error_km=orbit_error_km,
        satellite=satellite,
        carrier_hz=carrier_hz,
        columns=columns,
        tell=lambda note: click.echo(note, err=True),
    )
    drawn = VesselFigures(figures if output else "none", diagnostics)
    detection = FleetDetection(fleet, seed, chosen, mmsis, output, drawn, force)
    if finished := len(detection.finished_before):
        click.echo(f"Going on from the {finished:,} vessels that were finished.", err=True)
    with outliving_the_reader(bool(output)):
        model_options.print_calibration(detection.calibration, as_json)
    title = f"Verdicts on {tables[0].name}" + f" and {len(tables) - 1} more" * (len(tables) > 1)
    with closing(detection.verdicts(workers, scheduler, title)) as verdicts:
        total = len(detection.mmsis)
        verdict_output.print_as_they_come(verdicts, total, as_json, suspects, reasons, bool(output))
    if output:
        click.echo(f"Wrote the results to {output}; open {output / REPORT_NAME}", err=True)
