"""The figure of a detection study that varies a key."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from sdrsim.output.figures.style import key_axis, literal, new_figure
from sdrsim.studies.detection import curves
from sdrsim.studies.detection.tally import Cell, grouped
from sdrsim.studies.shared.plotting import by_series, draw_measured, finish
from sdrsim.studies.study import StudyResult

_MOST_COLUMNS = 3
_RATE = ("x", "spoofed_rate", "spoofed_rate_low", "spoofed_rate_high")


def draw_varied(result: StudyResult, measured: Sequence[Cell]) -> Figure:
    """A panel for each case and series, in which each distance of the lie is a curve against the key."""
    key, values = result.settings["vary"]["key"], result.settings["vary"]["values"]
    panels = grouped(measured, "family", "series")
    distances_km = sorted({cell.distance_km for cell in measured})
    columns = max(min(len(panels), _MOST_COLUMNS), 1)
    lines = math.ceil(len(panels) / columns)
    figure = new_figure(2 + 4.5 * columns, 0.8 + 3.8 * lines)
    legend = {}
    for number, ((family, series), own) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(lines, columns, number)
        places = key_axis(ax, key, values)
        rows = [
            row | {"x": places[one[0].varied[key]]}
            for one in grouped(own, "case").values()
            for row in curves.by_distance(one)
        ]
        for km, at_distance in by_series(rows, "distance_km").items():
            label = f"lie of {km:g} km" if km else "honest"
            draw_measured(ax, at_distance, _RATE, distances_km.index(km), label)
            legend[km] = ax.lines[-1]
        ax.set(ylim=(-0.03, 1.03), ylabel="Called spoofed (%)")
        ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.0f}")
        ax.set_title(literal(f"{family}: {curves.label(series)}"), fontsize="medium")
    figure.legend(handles=[legend[km] for km in distances_km], loc="outside right center", fontsize="small")
    return finish(figure, result, "Spoofing detection")
