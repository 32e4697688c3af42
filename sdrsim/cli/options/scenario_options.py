"""What `run` and `simulate` share: the choice of a scenario, and the account of its pass."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from sdrsim.cli.options import Number

if TYPE_CHECKING:
    from sdrsim.scenario import Scenario
    from sdrsim.simulation import Pass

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


def counted(count: int, noun: str) -> str:
    """A number and its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_pass(truth: Pass) -> str:
    """When the pass is, and what reaches each satellite."""
    from detector.tables.times import format_time

    vessels = counted(len(truth.scenario.fleet()), "vessel")
    begin = format_time(truth.begin_s)[:19].replace("T", " ")
    lines = [f"Simulated pass over {vessels}, {truth.end_s - truth.begin_s:.0f} s from {begin} UTC"]
    for name in truth.hearing:
        arrivals = truth.arrivals[name]
        lines.append(
            f"  {name}: {counted(arrivals.time_s.size, 'burst')} at Eb/N0 {arrivals.ebn0_db.min():.1f} to "
            f"{arrivals.ebn0_db.max():.1f} dB, up to {arrivals.elevation_deg.max():.0f}° of elevation"
        )
    if deaf := [name for name in truth.orbits if name not in truth.hearing]:
        lines.append(f"  No burst reaches {', '.join(deaf)}")
    return "\n".join(lines)
