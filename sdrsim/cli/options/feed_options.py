"""The options that supply what a file of observations lacks."""

from pathlib import Path

import click

from sdrsim.cli import options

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
