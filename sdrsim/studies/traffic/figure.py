"""The figure of a traffic study: messages decoded, ships heard and ships verified."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrsim.output.figures.style import key_axis, new_figure, reference_style
from sdrsim.scenario.varying import varied_key
from sdrsim.studies.shared.plotting import (
    Rows,
    by_series,
    demodulator_series,
    draw_measured,
    finish,
)
from sdrsim.studies.study import StudyResult
from sdrsim.studies.traffic import table

_PANELS = {"decoded": "Messages decoded", "heard": "Ships heard", "verified": "Honest ships verified"}
# More rows of panels than this share its height, which matplotlib limits.
_MOST_ROWS = 100


def _draw_shares(ax: Axes, rows: Rows, share: str) -> None:
    """A demodulator keeps its colour and marker. One antenna is dashed, and two are solid."""
    keys = ["x", *(f"{share}_share{end}" for end in ("", "_low", "_high"))]
    for name, series in demodulator_series(rows).items():
        for antennas, own in by_series(by_series(rows, "demodulator")[name], "antennas").items():
            label = f"{name}, {'one antenna' if antennas == 1 else 'two antennas'}"
            draw_measured(ax, own, keys, series, label, linestyle="--" if antennas == 1 else "-")
    ax.set(ylim=(-0.03, 1.03), ylabel=f"{_PANELS[share]} (%)")
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.0f}")


def _draw_formula(ax: Axes, rows: Rows) -> None:
    """Every receiver at one place on the axis met the same passes."""
    most = {row["x"]: row for row in sorted(rows, key=lambda row: row["trials"])}
    values = [[most[x][key] for key in ("x", "formula_share", "clear_share")] for x in sorted(most)]
    x, formula, clear = np.array(values, float).reshape(-1, 3).T
    ax.plot(x, formula, marker="_", label="collision formula, exp(−G(1 + s))", **reference_style(0))
    ax.plot(x, clear, "x", color="0.4", label="bursts that overlap no other")


def draw(result: StudyResult) -> Figure:
    """Against the ships in view; or against the varied key, with a row of panels for each number of ships."""
    rows, key = table.rows(result), varied_key(result.settings)
    shares = [share for share in _PANELS if share != "verified" or result.settings["judged"]]
    by_ships = by_series(rows, "ships")
    # A log's ships change with some keys, and then each value has its own number of them.
    apart = key and any(len(by_series(own, key)) > 1 for own in by_ships.values())
    groups = list(by_ships.values()) if apart else [rows]
    figure = new_figure(4 * len(shares), 1.4 + 3.6 * min(len(groups), _MOST_ROWS))
    grid = figure.subplots(len(groups), len(shares), squeeze=False)
    for axes, own in zip(grid, groups, strict=True):
        for ax, share in zip(axes, shares, strict=True):
            if key and (apart or len(result.settings["vary"]["values"]) > 1):
                places = key_axis(ax, key, result.settings["vary"]["values"])
                placed = [row | {"x": places[row[key]]} for row in own]
                ax.set_title(f"{own[0]['ships']} ships" if apart else "", fontsize="medium")
            else:
                placed = [row | {"x": row["ships_in_view"]} for row in own]
                ax.set_xlabel("Ships in view")
            _draw_shares(ax, placed, share)
            if share == "decoded":
                _draw_formula(ax, placed)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside right center", fontsize="small")
    figure.set_figwidth(figure.get_figwidth() + 2)
    listen_s = result.settings["listen_s"]
    return finish(
        figure, result, f"Traffic in {f'up to {listen_s:g} s of a' if listen_s else 'a whole'} pass"
    )
