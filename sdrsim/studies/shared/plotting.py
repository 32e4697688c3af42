"""Measured points with their confidence intervals, as every study draws them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from receiver.options import DEMODULATORS
from sdrsim.output.figures.style import line_style, literal
from sdrsim.studies.study import StudyResult

Rows = Sequence[dict[str, Any]]

# Beyond this many points, markers and error bars would hide the curve.
_CROWDED = 40


def by_series(rows: Rows, key: str) -> dict[Any, Rows]:
    """The rows that share each value of `key`, in the order of first appearance."""
    return {name: [row for row in rows if row[key] == name] for name in dict.fromkeys(r[key] for r in rows)}


def demodulator_series(rows: Rows) -> dict[str, int]:
    """A built-in demodulator looks the same in every figure, and a user's own follow them."""
    names = by_series(rows, "demodulator")
    order = list(dict.fromkeys([*DEMODULATORS, *names]))
    return {name: order.index(name) for name in names}


def rate_axis(ax: Axes, rows: Rows, rate: str) -> None:
    """Make y logarithmic, with a row beneath a break for the points that had no events."""
    known = [row for row in rows if row[rate] is not None]
    least = min((row[rate] or row[f"{rate}_high"] for row in known), default=0.1)
    lowest = min(math.floor(math.log10(least / 1.5)), -1)
    if all(row[rate] for row in known):
        ax.set(yscale="log", ylim=(10.0**lowest, 1.5))
        return
    # The gap, in decades, is a like share of the height however many decades there are.
    gap = -lowest / 8
    ax.set_yscale("symlog", linthresh=10.0**lowest, linscale=0.9 * gap)
    decades = range(0, lowest - 1, -1)
    ax.set_yticks([0, *(10.0**k for k in decades)], ["0", *(f"$10^{{{k}}}$" for k in decades)])
    ax.set_yticks([m * 10.0**k for k in decades[1:] for m in range(2, 10)], minor=True)
    ax.set_ylim(-0.4 * 10.0**lowest, 1.5)
    ax.axhspan(0.45 * 10.0**lowest, 0.65 * 10.0**lowest, color="0.85", linewidth=0, zorder=0.5)


def draw_measured(
    ax: Axes, rows: Rows, keys: Sequence[str], series: int, label: str, joined: bool = True, **changes: Any
) -> None:
    """One series; `keys` name its x, its y, and y's lower and upper limits. `changes` alter its style."""
    values = np.array([[row[key] for key in keys] for row in rows], float).reshape(-1, 4)
    x, y, low, high = values[np.argsort(values[:, 0])].T
    style, crowded = line_style(series) | changes, len(rows) > _CROWDED
    if joined:
        style["markevery"] = 10 if crowded else 1
    else:
        style |= {"linestyle": "none", "markersize": 2 if crowded else 4}
    # On a `rate_axis` no line leads to zero, as its slope would mean nothing.
    none_seen = (y == 0) & (high > 0) & (ax.get_yscale() == "symlog") & joined
    ax.plot(x, np.where(none_seen, np.nan, y), label=literal(label), **style)
    if crowded:
        ax.fill_between(x, low, high, color=style["color"], alpha=0.25, linewidth=0)
    else:
        ax.vlines(x, low, high, color=style["color"], linewidth=1, alpha=np.where(none_seen, 0.3, 1))
    if none_seen.any():
        hollow: dict[str, Any] = {
            "markerfacecolor": "none",
            "markersize": 5,
            "linestyle": "none",
            "markevery": 5 if crowded else 1,
        }
        ax.plot(x[none_seen], y[none_seen], **style | hollow)


def finish(figure: Figure, result: StudyResult, title: str) -> Figure:
    """Add the grids, the title and a line on how to read the points."""
    for ax in figure.axes:
        ax.grid(alpha=0.3)
    figure.suptitle(f"{title} (simulated{'' if result.complete else ', unfinished'})")
    note = "Bars and bands are 95 % intervals."
    if any(line.get_markerfacecolor() == "none" for ax in figure.axes for line in ax.lines):
        note += " A hollow marker, at 0 beneath the grey break in the scale, is a point with no events."
    figure.supxlabel(note, fontsize="small")
    return figure
