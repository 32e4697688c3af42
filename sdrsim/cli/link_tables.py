"""The tables that `sdrsim link-budget` prints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli.output import print_table
from sdrsim.cli.study_report import ERROR_COLUMNS, ERROR_NOTE, print_rows
from sdrsim.link.budget import LinkBudget

if TYPE_CHECKING:
    from sdrsim.studies.results.study import StudyResult

_ELEVATION_COLUMNS = (
    ("elevation deg", "{elevation_deg:g}"),
    ("range km", "{slant_range_km:.2f}"),
    ("path loss dB", "{path_loss_db:.2f}"),
    ("C/N0 dBHz", "{cn0_dbhz:.2f}"),
    ("Eb/N0 dB", "{ebn0_db:.2f}"),
    ("margin dB", "{margin_db:+.2f}"),
)
_MEASURED_COLUMNS = (
    ("budget Eb/N0", "{ebn0_db:.2f}"),
    ("measured", "{measured_ebn0_db:.2f}"),
    *ERROR_COLUMNS,
)


def _budget_lines(budget: LinkBudget) -> list[tuple[str, str, str]]:
    """Table 3.1, in its order. A derived row is indented."""
    at = budget.at_elevation(budget.elevation_deg)
    derived_after = {
        "elevation_deg": [("Slant range", at["slant_range_km"], "km")],
        "tx_power_w": [("Tx power", budget.tx_power_dbw + 30, "dBm")],
        "tx_cable_loss_db": [("EIRP", budget.eirp_dbw, "dBW")],
        "polarisation_loss_db": [("Free-space path loss", at["path_loss_db"], "dB")],
        "ionospheric_loss_db": [("Total signal loss", at["total_loss_db"], "dB")],
        "noise_temperature_dbk": [("Rx figure of merit", budget.figure_of_merit_db_per_k, "dB/K")],
        "required_ebn0_db": [
            ("Required C/N0", budget.required_cn0_dbhz, "dBHz"),
            ("Available C/N0", at["cn0_dbhz"], "dBHz"),
            ("Available Eb/N0", at["ebn0_db"], "dB"),
            ("Link margin", at["margin_db"], "dB"),
        ],
    }
    lines = []
    for row in fields(budget):
        lines.append((row.metadata["label"], f"{getattr(budget, row.name):.12g}", row.metadata["unit"]))
        lines += [
            (f"  {label}", f"{value:.2f}", unit) for label, value, unit in derived_after.get(row.name, [])
        ]
    return lines


def _lowest(elevation_deg: float | None) -> str:
    return "none" if elevation_deg is None else f"{elevation_deg:.1f}"


def show_budget(budget: LinkBudget, elevations_deg: Sequence[float]) -> None:
    """Every row at the budget's elevation, then the margin at the others."""
    print_table(("parameter", "value", "unit"), _budget_lines(budget), left=(0, 2))
    click.echo()
    print_rows([budget.at_elevation(elevation_deg) for elevation_deg in elevations_deg], _ELEVATION_COLUMNS)
    lowest_deg = budget.lowest_elevation_deg(budget.required_ebn0_db)
    if lowest_deg is None:
        click.echo("\nThe link closes at no elevation.")
    else:
        click.echo(f"\nThe link closes from {lowest_deg:.1f} degrees of elevation up.")


def show_varied(budgets: Sequence[LinkBudget], key: str) -> None:
    """A line for each value of a row, at each elevation."""
    rows = [
        each.at_elevation(each.elevation_deg)
        | {key: getattr(each, key), "lowest": _lowest(each.lowest_elevation_deg(each.required_ebn0_db))}
        for each in budgets
    ]
    columns = (*_ELEVATION_COLUMNS[key == "elevation_deg" :], ("closes from deg", "{lowest:s}"))
    print_rows(rows, columns, {"key": key})


def _needs(budget: LinkBudget, rows: list[dict[str, Any]], key: str) -> list[tuple[str, ...]]:
    """What theory, the budget and each simulated receiver need, and what follows from that."""
    from sdrsim.studies import theory

    def decibels(value: float | None, pattern: str = ".2f") -> str:
        return "-" if value is None else format(value, pattern)

    available_db = budget.at_elevation(budget.elevation_deg)["ebn0_db"]
    assumed = {
        "the budget's requirement": budget.required_ebn0_db,
        "theory: non-coherent FSK": theory.noncoherent_fsk_ebn0_db(budget.target_ber),
        "theory: the thesis's (J.12)": theory.thesis_ebn0_db(budget.target_ber),
        "theory: coherent bound": theory.coherent_ebn0_db(budget.target_ber),
    }
    lines: list[tuple[str, ...]] = [
        (name, f"{db:.2f}", "", f"{available_db - db:+.2f}", _lowest(budget.lowest_elevation_deg(db)))
        for name, db in assumed.items()
    ]
    own = (row for row in rows if row["attenuator_db"] is None and row[key] == getattr(budget, key))
    measured = {row["demodulator"]: row["true_margin_db"] for row in own}
    for name, row in {row["demodulator"]: row for row in rows}.items():
        needed_db = row["needed_ebn0_db"]
        interval = f"{decibels(row['needed_ebn0_low_db'])} to {decibels(row['needed_ebn0_high_db'])}"
        lowest = "-" if needed_db is None else _lowest(budget.lowest_elevation_deg(needed_db))
        margin_db = measured.get(name, None if needed_db is None else available_db - needed_db)
        lines.append(
            (f"simulated: {name}", decibels(needed_db), interval, decibels(margin_db, "+.2f"), lowest)
        )
    return lines


def show_validation(result: StudyResult) -> None:
    """The measurements at each elevation and attenuation, then each receiver's real needs."""
    from sdrsim.studies.link.study import stored_budget, swept_key

    budget, rows, key = stored_budget(result), result.rows(), swept_key(result)
    receiver = ("demodulator", "{demodulator}")
    plain = [row for row in rows if row["attenuator_db"] is None]
    if key == "elevation_deg":
        click.echo("At each elevation (Eb/N0 in dB):")
        print_rows(plain, (receiver, _ELEVATION_COLUMNS[0], *_MEASURED_COLUMNS))
    else:
        click.echo(f"At each {key}, at {budget.elevation_deg:g} degrees (Eb/N0 in dB):")
        print_rows(plain, (receiver, *_MEASURED_COLUMNS), {"key": key})
    click.echo(f"\nThrough an attenuator, at {budget.elevation_deg:g} degrees:")
    stepped = [row for row in rows if row["attenuator_db"] is not None]
    print_rows(stepped, (receiver, ("attenuator dB", "{attenuator_db:.2f}"), *_MEASURED_COLUMNS))
    click.echo(f"\n{ERROR_NOTE}\n\nFor a bit error rate of {budget.target_ber:g}:")
    margin = f"margin at {budget.elevation_deg:g} deg, dB"
    header = ("receiver", "needs Eb/N0 dB", "95 % interval", margin, "lowest elevation deg")
    print_table(header, _needs(budget, rows, key), left=(0,))
    if any(None in (row["needed_ebn0_db"], row["needed_ebn0_high_db"]) for row in rows):
        click.echo("A dash means that the sweep does not show that rate; more --trials reach lower rates.")
