"""The tables of the link budget's check: measured Eb/N0 and errors, and what each receiver really needs."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from sdrsim.link.budget import LinkBudget
from sdrsim.link.table import closes_from
from sdrsim.output.text import rows_text, table_text
from sdrsim.scenario.varying import varied_key
from sdrsim.studies.ber.packets import error_rates
from sdrsim.studies.ber.table import ERROR_COLUMNS, ERROR_NOTE
from sdrsim.studies.link.threshold import needed_ebn0_db
from sdrsim.studies.shared import theory
from sdrsim.studies.study import StudyResult
from waveforms.ais import BIT_RATE, SAMPLE_RATE_HZ

_DEMODULATOR = ("demodulator", "{demodulator}")
_MEASURED_COLUMNS = (
    ("budget Eb/N0", "{ebn0_db:.2f}"),
    ("measured", "{measured_ebn0_db:.2f}"),
    *ERROR_COLUMNS,
)


def rows(result: StudyResult) -> list[dict[str, Any]]:
    """Each point, followed by what its demodulator's attenuator sweep implies there."""
    budget = stored_budget(result)
    rows = [_row(budget, point, sums) for point, sums in result.begun()]
    for name in {row["demodulator"] for row in rows}:
        own = [row for row in rows if row["demodulator"] == name]
        needed_db, low_db, high_db = needed_ebn0_db(
            [row for row in own if row["attenuator_db"] is not None], budget.target_ber
        )
        for row in own:
            measured_db = row["measured_ebn0_db"]
            row["needed_ebn0_db"], row["needed_ebn0_low_db"] = needed_db, low_db
            row["needed_ebn0_high_db"] = high_db
            row["true_margin_db"] = None if None in (needed_db, measured_db) else measured_db - needed_db
            row["lowest_elevation_deg"] = (
                None if needed_db is None else budget_at(budget, row).lowest_elevation_deg(needed_db)
            )
    return rows


def text(result: StudyResult) -> str:
    """The measurements at each elevation and attenuation, then each receiver's real needs."""
    budget, points, key = stored_budget(result), rows(result), swept_key(result)
    plain = [row for row in points if row["attenuator_db"] is None]
    stepped = [row for row in points if row["attenuator_db"] is not None]
    elevation = f"{budget.elevation_deg:g}"
    if key == "elevation_deg":
        columns = (_DEMODULATOR, ("elevation deg", "{elevation_deg:g}"), *_MEASURED_COLUMNS)
        lines = ["At each elevation (Eb/N0 in dB):", rows_text(plain, columns)]
    else:
        table = rows_text(plain, (_DEMODULATOR, *_MEASURED_COLUMNS), key)
        lines = [f"At each {key}, at {elevation} degrees (Eb/N0 in dB):", table]
    margin = f"margin at {elevation} deg, dB"
    header = ("receiver", "needs Eb/N0 dB", "95 % interval", margin, "lowest elevation deg")
    lines += [
        f"\nThrough an attenuator, at {elevation} degrees:",
        rows_text(stepped, (_DEMODULATOR, ("attenuator dB", "{attenuator_db:.2f}"), *_MEASURED_COLUMNS)),
        f"\n{ERROR_NOTE}\n\nFor a bit error rate of {budget.target_ber:g}:",
        table_text(header, _needs(budget, points, key), left=(0,)),
    ]
    if any(None in (row["needed_ebn0_db"], row["needed_ebn0_high_db"]) for row in points):
        lines.append("A dash means that the sweep does not show that rate; more --trials reach lower rates.")
    return "\n".join(lines)


def budget_at(budget: LinkBudget, values: Mapping[str, Any]) -> LinkBudget:
    """With whichever of its rows these values hold."""
    return replace(budget, **{name: values[name] for name in asdict(budget) if name in values})


def stored_budget(result: StudyResult) -> LinkBudget:
    """The budget that a study checked."""
    return budget_at(LinkBudget(), result.settings)


def swept_key(result: StudyResult) -> str:
    """The row that differs between the points outside the attenuator's sweep."""
    return varied_key(result.settings) or "elevation_deg"


def _row(budget: LinkBudget, point: dict[str, Any], sums: dict[str, float]) -> dict[str, Any]:
    predicted = budget_at(budget, point).at_elevation(point["elevation_deg"])
    loss_db = point["attenuator_db"] or 0.0
    for name in ("cn0_dbhz", "ebn0_db", "margin_db"):
        predicted[name] -= loss_db
    noise_w = sums["gap_power_w"] / sums["gap_samples"]
    signal_w = sums["burst_power_w"] / sums["burst_samples"] - noise_w
    ebn0 = (signal_w / BIT_RATE) / (noise_w / SAMPLE_RATE_HZ)
    return {
        "demodulator": point["demodulator"],
        "attenuator_db": point["attenuator_db"],
        **{name: point[name] for name in asdict(budget) if name in point},
        **predicted,
        "measured_ebn0_db": 10 * math.log10(ebn0) if ebn0 > 0 else None,
        **error_rates(sums),
    }


def _needs(budget: LinkBudget, rows: list[dict[str, Any]], key: str) -> list[tuple[str, ...]]:
    """What theory, the budget and each simulated receiver need, and what follows from that."""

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
        (name, f"{db:.2f}", "", f"{available_db - db:+.2f}", closes_from(budget, db))
        for name, db in assumed.items()
    ]
    own = (row for row in rows if row["attenuator_db"] is None and row[key] == getattr(budget, key))
    measured = {row["demodulator"]: row["true_margin_db"] for row in own}
    for name, row in {row["demodulator"]: row for row in rows}.items():
        needed_db = row["needed_ebn0_db"]
        interval = f"{decibels(row['needed_ebn0_low_db'])} to {decibels(row['needed_ebn0_high_db'])}"
        lowest = "-" if needed_db is None else closes_from(budget, needed_db)
        margin_db = measured.get(name, None if needed_db is None else available_db - needed_db)
        lines.append(
            (f"simulated: {name}", decibels(needed_db), interval, decibels(margin_db, "+.2f"), lowest)
        )
    return lines
