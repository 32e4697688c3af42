"""The link budget as tables, and as a JSON record."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from sdrsim.link.budget import LinkBudget
from sdrsim.output.text import rows_text, table_text

_ELEVATION_COLUMNS = (
    ("elevation deg", "{elevation_deg:g}"),
    ("range km", "{slant_range_km:.2f}"),
    ("path loss dB", "{path_loss_db:.2f}"),
    ("C/N0 dBHz", "{cn0_dbhz:.2f}"),
    ("Eb/N0 dB", "{ebn0_db:.2f}"),
    ("margin dB", "{margin_db:+.2f}"),
)


def budget_record(budget: LinkBudget) -> dict[str, Any]:
    """Every row by name, given or derived."""
    derived = ("tx_power_dbw", "eirp_dbw", "figure_of_merit_db_per_k", "required_cn0_dbhz")
    record = budget.at_elevation(budget.elevation_deg) | {name: getattr(budget, name) for name in derived}
    return record | asdict(budget)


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


def closes_from(budget: LinkBudget, needed_ebn0_db: float) -> str:
    """The lowest elevation that gives this Eb/N0, as a table's cell."""
    elevation_deg = budget.lowest_elevation_deg(needed_ebn0_db)
    return "none" if elevation_deg is None else f"{elevation_deg:.1f}"


def budget_text(budget: LinkBudget, elevations_deg: Sequence[float]) -> str:
    """Every row at the budget's elevation, then the margin at the others."""
    lowest_deg = budget.lowest_elevation_deg(budget.required_ebn0_db)
    closes = "at no elevation" if lowest_deg is None else f"from {lowest_deg:.1f} degrees of elevation up"
    whole = table_text(("parameter", "value", "unit"), _budget_lines(budget), left=(0, 2))
    margins = rows_text([budget.at_elevation(each) for each in elevations_deg], _ELEVATION_COLUMNS)
    return f"{whole}\n\n{margins}\n\nThe link closes {closes}."


def varied_text(budgets: Sequence[LinkBudget], key: str) -> str:
    """A line for each value of a row, at each elevation."""
    rows = [
        each.at_elevation(each.elevation_deg)
        | {key: getattr(each, key), "lowest": closes_from(each, each.required_ebn0_db)}
        for each in budgets
    ]
    columns = (*_ELEVATION_COLUMNS[key == "elevation_deg" :], ("closes from deg", "{lowest:s}"))
    return rows_text(rows, columns, key)
