"""The options that set the detector's model, and the printing of its calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from detector.verdict import Model

_MOST_VISITS = 3

calm = click.option(
    "--calm",
    is_flag=True,
    help="Assume a smooth ionosphere, steady receivers, good transmitters and orbits as stated. "
    "It sees smaller lies, and in the real world accuses honest ships.",
)
no_calibration = click.option(
    "--no-calibration", is_flag=True, help="Judge each vessel from its own rows alone."
)
sample_all = click.option(
    "--sample-all", is_flag=True, help="Run the Markov chains for plainly honest vessels of a fleet too."
)


def chosen_model(
    name: str,
    calm: bool,
    no_calibration: bool,
    unstable: bool = False,
    sample_all: bool = False,
    offset: str | None = None,
) -> Model | str:
    """The model that the options ask for."""
    flags = {"--calm": calm, "--unstable-transmitters": unstable, "--sample-all": sample_all}
    if name != "track":
        for flag in (flag for flag, given in flags.items() if given):
            raise click.UsageError(f"{flag} is a setting of the track model; leave out --model.")
        if not offset:
            return name
        from detector.published.model import PublishedModel

        return PublishedModel(offset=offset)
    from dataclasses import replace

    from detector.track import TrackModel, TrackPrior

    prior = TrackPrior.unstable() if unstable else TrackPrior()
    return TrackModel(replace(prior, calm=calm), calibrate=not no_calibration, sample_all=sample_all)


def print_calibration(visits: list[list[str]], as_json: bool) -> None:
    """Before the verdicts. Every line of JSON is a verdict, so there it goes beside the progress."""
    for heading, *findings in visits[:_MOST_VISITS]:
        click.echo("\n  ".join([heading, *findings]) + "\n" * (not as_json), err=as_json)
    if more := len(visits[_MOST_VISITS:]):
        click.echo(f"{more} more visits of the satellites are not shown.\n", err=as_json)
