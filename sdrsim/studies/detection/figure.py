"""The figure of a detection study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from sdrsim.output.figures.style import line_style, literal, new_figure
from sdrsim.studies.detection import curves
from sdrsim.studies.detection.figure_varied import draw_varied
from sdrsim.studies.detection.tally import Cell, Series, cells, grouped
from sdrsim.studies.study import StudyResult

_RATE_LIMITS = (-3, 103)
_MOST_TICKS = 12


def draw(result: StudyResult) -> Figure:
    """Rates by distance and direction, or the least lie found in each case, with ROC and calibration."""
    measured = list(cells(result))
    state = "" if result.complete else " (unfinished)"
    if result.settings["honest_radii_km"]:
        figure = new_figure(8, 5)
        figure.suptitle(f"Simulated false alarms of the published model{state}")
        _draw_search(figure.add_subplot(), measured)
        return figure
    if "vary" in result.settings:
        return draw_varied(result, measured)
    series, cases = grouped(measured, "series"), grouped(measured, "case")
    figure = new_figure(11, 8)
    if len(cases) == 1:
        axes = figure.subplot_mosaic([["distance", "direction"], ["roc", "calibration"]])
        _draw_rates(axes["distance"], series)
        _draw_directions(axes["direction"], *next(iter(series.items())))
        figure.suptitle(f"Simulated spoofing detection: {literal(measured[0].case)}{state}")
    else:
        axes = figure.subplot_mosaic([["least", "roc"], ["least", "calibration"]])
        _draw_least_lies(axes["least"], cases, list(series))
        figure.suptitle(f"Simulated spoofing detection{state}")
    _draw_curves(axes["roc"], axes["calibration"], series)
    axes["roc"].set_title(f"ROC, all {'cases and ' * (len(cases) > 1)}distances together")
    return figure


def _draw_rates(ax: Axes, series: dict[Series, list[Cell]]) -> None:
    for number, (key, own) in enumerate(series.items()):
        rows = curves.by_distance(own)
        distance_km = np.array([row["distance_km"] for row in rows])
        rate, low, high = (
            100 * np.array([r[f"spoofed_rate{end}"] for r in rows]) for end in ("", "_low", "_high")
        )
        label = literal(curves.label(key))
        ax.errorbar(
            distance_km, rate, [rate - low, high - rate], capsize=2, label=label, **line_style(number)
        )
    lies_km = distance_km[distance_km > 0]
    if lies_km.size > 1 and np.ptp(np.diff(lies_km)) > lies_km[-1] / 4:  # the steps grow
        ax.set_xscale("symlog", linthresh=lies_km[0], linscale=0.3)
        shown_km = distance_km[:: 1 + distance_km.size // _MOST_TICKS]
        ax.set_xticks(shown_km, [f"{km:g}" for km in shown_km])
        ax.set_xticks([], minor=True)
    ax.set(xlabel="Distance of the lie (km); 0 gives the false-alarm rate", ylabel="Called spoofed (%)")
    ax.set(title="All directions, with 95 % intervals", ylim=_RATE_LIMITS)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")


def _draw_directions(ax: Axes, key: Series, own: Sequence[Cell]) -> None:
    rows, bearings_deg = curves.by_distance(own), sorted({cell.bearing_deg for cell in own})
    rates = np.full((len(rows), len(bearings_deg)), np.nan)
    for k, row in enumerate(rows):
        for one in row["by_direction"]:
            rates[k, bearings_deg.index(one["bearing_deg"])] = 100 * one["spoofed_rate"]
    ax.set_facecolor("0.6")  # shows where a cell has no trials yet; white is 0 %
    image = ax.imshow(rates, cmap="Blues", vmin=0, vmax=100, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Called spoofed (%)")
    for axis, values in ((ax.xaxis, bearings_deg), (ax.yaxis, [row["distance_km"] for row in rows])):
        places = range(0, len(values), 1 + len(values) // _MOST_TICKS)
        axis.set_ticks(places, [f"{values[k]:.4g}" for k in places], fontsize="small")
    ax.set(xlabel="Bearing of the lie (degrees)", ylabel="Distance of the lie (km)")
    ax.set_title(f"By direction: {literal(curves.label(key))}")


def _draw_least_lies(ax: Axes, cases: dict[str, list[Cell]], series: Sequence[Series]) -> None:
    """A result beyond the last distance tried is only an arrow from there: a marker would read as found."""
    found: dict[str, list[tuple[int, float, bool]]] = {}
    for row, own in enumerate(cases.values()):
        if thesis := own[0].thesis:
            found.setdefault("thesis", []).append((row, float(thesis.split()[-1]), thesis.startswith("over")))
        for key, one in grouped(own, "series").items():
            km, last_km = curves.every_direction_km(one), max(cell.distance_km for cell in one)
            if last_km:
                found.setdefault(curves.label(key), []).append((row, km or last_km, km is None))
    for number, name in enumerate([*map(curves.label, series), "thesis"]):
        if name not in found:
            continue
        places, distances_km, beyond = map(np.array, zip(*found[name], strict=True))
        places = places + 0.5 * (number / len(series) - 0.5)
        style = line_style(number)
        style.update(linestyle="none", markersize=6)
        ax.plot(distances_km[~beyond], places[~beyond], label=literal(name), **style)
        ax.update_datalim(np.column_stack([distances_km, places]))
        for km, place in zip(distances_km[beyond], places[beyond], strict=True):
            ax.annotate(
                "",
                (1.5 * km, place),
                (km, place),
                arrowprops={"arrowstyle": "->", "color": style["color"], "shrinkA": 0},
            )
    if found:
        ax.set_xscale("log")
        ax.set_xlim(right=1.5 * ax.get_xlim()[1])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2)
    ax.set_yticks(range(len(cases)), [literal(name) for name in cases])
    ax.set(xlabel="Least lie detected in every direction (km)", ylim=(len(cases) - 0.5, -0.5))
    ax.grid(alpha=0.3, which="both")


def _draw_curves(roc_ax: Axes, calibration_ax: Axes, series: dict[Series, list[Cell]]) -> None:
    for number, (key, own) in enumerate(series.items()):
        rates, fit, style = curves.roc(own), curves.calibration(own), line_style(number)
        if rates is None or fit is None:
            continue
        roc_ax.plot(*100 * rates, label=literal(curves.label(key)), **style)
        calibration_ax.plot(100 * fit.stated, 100 * fit.observed, **style)
        areas = 15 + 200 * fit.verdicts / fit.verdicts.sum()
        calibration_ax.scatter(
            100 * fit.stated, 100 * fit.observed, areas, style["color"], marker=style["marker"]
        )
    if roc_ax.lines:
        roc_ax.legend(fontsize="small", loc="lower right")
    roc_ax.set(xlabel="False alarms (%)", ylabel="Detections (%)")
    calibration_ax.set(title="Calibration; a larger mark holds more verdicts")
    calibration_ax.set(
        xlabel="Stated probability of spoofing, at even prior odds (%)", ylabel="Share that lied (%)"
    )
    for ax in (roc_ax, calibration_ax):
        if not ax.lines:
            ax.text(50, 80, "needs honest and lying vessels", ha="center")
        ax.plot([0, 100], [0, 100], color="grey", linewidth=0.7, zorder=0)
        ax.set(xlim=_RATE_LIMITS, ylim=_RATE_LIMITS)
        ax.grid(alpha=0.3)


def _draw_search(ax: Axes, measured: Sequence[Cell]) -> None:
    for number, (case, own) in enumerate(grouped(measured, "case").items()):
        for (cfos, ebn0_db), one in grouped(own, "series.cfos", "series.ebn0_db").items():
            alarms = curves.alarms_by_radius(one)
            style = line_style(number)
            style["linestyle"] = ":" if cfos == "shortcut" else "-"
            level = "" if ebn0_db is None else f" at {ebn0_db:g} dB"
            rates = [100 * raised / trials for raised, trials in alarms.values()]
            ax.plot(list(alarms), rates, label=literal(f"{case}, {cfos}{level}"), **style)
    ax.set(
        xlabel="Radius that holds 95 % of $\\kappa_{NS}$ (km)",
        ylabel="Honest vessels with p_spoof over 0.1 (%)",
    )
    ax.set_ylim(_RATE_LIMITS)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
