"""The tables of a detection study: a row for each point, rates by distance, and the least lies found."""

from collections.abc import Sequence
from typing import Any

from detector.fisher import kappa_within
from detector.geodesy import EQUATORIAL_RADIUS_M
from sdrsim.output.text import rows_text, table_text
from sdrsim.studies.detection import curves
from sdrsim.studies.detection.tally import Cell, cells, grouped, pooled
from sdrsim.studies.study import StudyResult

_COLUMNS = (
    ("lie (km)", "{distance_km:g}"),
    ("trials", "{trials:d}"),
    ("spoofed", "{spoofed:d}"),
    ("uncertain", "{uncertain:d}"),
    ("insufficient", "{insufficient:d}"),
    ("rate", "{spoofed_rate:.1%}"),
    ("95 % interval", "{spoofed_rate_low:.1%} to {spoofed_rate_high:6.1%}"),
    ("messages", "{mean_messages:.0f}"),
)
_SEARCHES = ("case", "series.cfos", "series.ebn0_db")


def rows(result: StudyResult) -> list[dict[str, Any]]:
    """A row for each case, series, distance and bearing."""
    groups = grouped(list(cells(result)), "case", "series", "distance_km", "bearing_deg")
    return [
        {
            "case": case,
            **own[0].varied,
            **series._asdict(),
            "distance_km": distance_km,
            "bearing_deg": bearing_deg,
            **pooled(own),
        }
        for (case, series, distance_km, bearing_deg), own in groups.items()
    ]


def records(result: StudyResult) -> list[dict[str, Any]]:
    """One for each case, series and distance, with what the case and series came to."""
    measured, found = list(cells(result)), []
    searches = grouped(measured, *_SEARCHES) if result.settings["honest_radii_km"] else {}
    quiet_km = {key: curves.quiet_radius_km(own) for key, own in searches.items()}
    for (case, series), own in grouped(measured, "case", "series").items():
        outcome = {
            "every_direction_km": curves.every_direction_km(own),
            "quiet_radius_km": quiet_km.get((case, series.cfos, series.ebn0_db)),
            "thesis": own[0].thesis,
        }
        found += [
            {"case": case, **own[0].varied, **series._asdict(), **outcome, **row}
            for row in curves.by_distance(own)
        ]
    return found


def text(result: StudyResult) -> str:
    """The rates of each case, then the least lies found; or else the outcome of the search for kappa_NS."""
    measured = list(cells(result))
    if result.settings["honest_radii_km"]:
        return _search(measured)
    tables = []
    for (case, series), own in grouped(measured, "case", "series").items():
        rates = curves.by_distance(own)
        table = _grid(rates) if own[0].thesis else rows_text(rates, _COLUMNS)
        tables.append(f"{case}: {curves.label(series)}\n{table}")
    return "\n\n".join([*tables, _least_lies(measured)])


def _grid(rows: Sequence[dict[str, Any]]) -> str:
    """The mean p_spoof in per cent, laid out as in the thesis."""
    bearings = [f"{one['bearing_deg']:.0f}°" for one in rows[0]["by_direction"]]
    lines = [
        [
            f"{row['distance_km']:g}",
            *(f"{100 * one['mean_p_spoof']:.1f}" for one in row["by_direction"]),
            f"{row['spoofed']}/{row['trials']}",
            f"{row['spoofed_rate_low']:.0%} to {row['spoofed_rate_high']:4.0%}",
        ]
        for row in rows
    ]
    return table_text(["lie (km)", *bearings, "spoofed", "95 % interval"], lines)


def _least_lie(own: Sequence[Cell]) -> str:
    km = curves.every_direction_km(own)
    return f"{km:g}" if km else f"over {max(cell.distance_km for cell in own):g}"


def _least_lies(measured: Sequence[Cell]) -> str:
    series, lines = grouped(measured, "series"), []
    thesis = any(cell.thesis for cell in measured)
    for case, own in grouped(measured, "case").items():
        least = {key: _least_lie(one) for key, one in grouped(own, "series").items()}
        lines.append([case, *[own[0].thesis or "-"] * thesis, *(least.get(key, "-") for key in series)])
    honest = [curves.by_distance(own)[0] for own in series.values()]
    alarms = [f"{row['spoofed']}/{row['trials']}" if row["distance_km"] == 0 else "-" for row in honest]
    lines.append(["honest called spoofed", *[""] * thesis, *alarms])
    header = ["case", *["thesis"] * thesis, *map(curves.label, series)]
    return f"Least lie detected in every direction (km)\n{table_text(header, lines, left=[0])}"


def _search(measured: Sequence[Cell]) -> str:
    lines = []
    for (case, _, _), own in grouped(measured, *_SEARCHES).items():
        km, (last_km, (_, runs)) = curves.quiet_radius_km(own), curves.alarms_by_radius(own).popitem()
        kappa = f"{kappa_within(1000 * km / EQUATORIAL_RADIUS_M):.0f}" if km else "-"
        found = f"{km:g}" if km else f"over {last_km:g}"
        lines.append([case, curves.label(own[0].series), str(runs), own[0].thesis or "-", found, kappa])
    header = ["case", "detector", "runs", "thesis (km)", "found (km)", "kappa_NS"]
    return (
        f"Least radius at which no honest run has p_spoof over 0.1\n{table_text(header, lines, left=[0, 1])}"
    )
