"""The options that supply what a file of observations lacks, and the reading of such files."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sdrsim.cli import options

if TYPE_CHECKING:
    from detector.observations import Observations

FILE_OR_PIPE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)


def _titles(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    titles: dict[str, str] = {}
    for pair in pairs:
        name, _, title = (part.strip() for part in pair.partition("="))
        if not (name and title):
            raise click.BadParameter(f"{pair!r} is not NAME=TITLE, such as cfo_hz=Shift.")
        if titles.setdefault(name, title) != title:
            raise click.BadParameter(f"{name} is given twice.")
    return titles


satellite = click.option("--satellite", metavar="NAME", help="The satellite of rows that name none.")
carrier = click.option(
    "--carrier",
    "carrier_hz",
    type=options.Hertz(),
    metavar="HZ",
    help="The carrier of rows that give no carrier or channel, as in 161.975M.",
)
column = click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_titles,
    metavar="NAME=TITLE",
    help="A column's title in the table, as in cfo_hz=Shift; may be repeated.",
)


def load(
    files: tuple[Path, ...],
    mmsis: tuple[int, ...],
    tle: Path | None,
    ephemeris: Path | None,
    orbit_error_km: float | None,
    satellite: str | None,
    carrier_hz: float | None,
    columns: Mapping[str, str],
) -> "Observations":
    """The files' rows with their satellites' states. What was inferred goes to standard error."""
    from detector.orbits.attach import with_orbits
    from detector.orbits.elements import read_elements
    from detector.orbits.ephemeris import read_ephemeris
    from detector.tables.gathering import gather_observations

    orbits = read_elements(tle) if tle else read_ephemeris(ephemeris) if ephemeris else None
    opened = [sys.stdin.buffer if str(file) == "-" else file for file in files]
    rows = gather_observations(
        opened, mmsis, orbits, lambda note: click.echo(note, err=True), satellite, carrier_hz, columns
    )
    return with_orbits(rows, orbits, orbit_error_km)
