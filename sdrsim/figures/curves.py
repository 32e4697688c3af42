"""Measured points with their confidence intervals, as every study draws them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrsim.figures.style import line_style, literal
from sdrsim.runner.study import StudySums

Rows = Sequence[Mapping[str, Any]]

# Beyond this many points, markers and error bars would hide the curve.
_CROWDED = 40


def reference_style(series: int) -> dict[str, Any]:
    """Keywords of `plot` for a curve from theory."""
    return {"color": "0.4", "linewidth": 1, "linestyle": (":", "--", "-.")[series % 3], "zorder": 1}


def by_series(rows: Rows, key: str) -> dict[str, Rows]:
    """The rows that share each value of `key`, in the order of first appearance."""
    return {name: [row for row in rows if row[key] == name] for name in dict.fromkeys(r[key] for r in rows)}


def draw_measured(
    ax: Axes, rows: Rows, keys: Sequence[str], series: int, label: str, joined: bool = True
) -> None:
    """One series; `keys` name its x, its y, and y's lower and upper limits.

    On a logarithmic axis, a point without events is a hollow marker at its upper limit.
    """
    values = np.array([[row[key] for key in keys] for row in rows], float).reshape(-1, 4)
    x, y, low, high = values[np.argsort(values[:, 0])].T
    style, crowded = line_style(series), len(rows) > _CROWDED
    none_seen = (y == 0) & (ax.get_yscale() == "log")
    y = np.where(none_seen, np.nan, y)
    if joined:
        style["markevery"] = 10 if crowded else 1
    else:
        style |= {"linestyle": "none", "markersize": 2 if crowded else 4}
    ax.plot(x, y, label=literal(label), **style)
    if crowded:
        ax.fill_between(x, low, high, where=~np.isnan(y), color=style["color"], alpha=0.25, linewidth=0)
    else:
        ax.vlines(x[~none_seen], low[~none_seen], high[~none_seen], color=style["color"], linewidth=1)
    if none_seen.any():
        hollow = {"color": style["color"], "markerfacecolor": "none", "markersize": 5, "linestyle": "none"}
        ax.plot(
            x[none_seen], high[none_seen], marker=style["marker"], markevery=5 if crowded else 1, **hollow
        )


def finish(figure: Figure, result: StudySums, title: str) -> Figure:
    """Add the grids, the title and a line on how to read the points."""
    for ax in figure.axes:
        ax.grid(alpha=0.3)
    figure.suptitle(f"{title} (simulated{'' if result.complete else ', unfinished'})")
    note = "Bars and bands are 95 % intervals. A hollow marker is the upper limit of a point with no events."
    figure.supxlabel(note, fontsize="small")
    return figure
