"""What `run` and `simulate` share: the choice of a scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sdrsim.cli.options import Number

if TYPE_CHECKING:
    from sdrsim.scenario import Scenario

scenario = click.argument("scenario", default="default")
spoof_km = click.option(
    "--spoof-km",
    type=Number(0, 20_000),
    metavar="D",
    show_default="as in the scenario",
    help="Make every vessel lie by D km; 0 makes them honest.",
)
spoof_bearing = click.option(
    "--spoof-bearing-deg",
    type=Number(0, 360),
    metavar="B",
    show_default="as in the scenario, else random",
    help="The direction of that lie, clockwise from north.",
)


def chosen_scenario(name_or_path: str, distance_km: float | None, bearing_deg: float | None) -> Scenario:
    """The scenario that the argument and the options ask for."""
    from sdrsim.scenario import load_scenario

    if distance_km is None and bearing_deg is not None:
        raise ValueError("--spoof-bearing-deg needs a distance; add --spoof-km")
    loaded = load_scenario(name_or_path)
    return loaded if distance_km is None else loaded.spoofed(distance_km, bearing_deg)
