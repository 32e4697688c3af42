"""The look that all figures share. Series differ in marker and dash, so that they read in grey."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrsim.output.text import shown

FORMATS = ("png", "pdf", "svg")

_COLOURS = ("#003f7d", "#d55e00", "#009e73", "#000000", "#cc79a7", "#56b4e9")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES = ("-", "--", "-.", ":")
# Values that span this ratio get a logarithmic axis.
_LOGARITHMIC = 50


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that needs no screen and touches none of pyplot's state."""
    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def line_style(series: int) -> dict[str, Any]:
    """Keywords of `plot` for the given series."""
    return {
        "color": _COLOURS[series % len(_COLOURS)],
        "marker": _MARKERS[series % len(_MARKERS)],
        "linestyle": _DASHES[series % len(_DASHES)],
        "markersize": 4,
        "linewidth": 1.3,
    }


def reference_style(series: int) -> dict[str, Any]:
    """Keywords of `plot` for a curve from theory."""
    return {"color": "0.4", "linewidth": 1, "linestyle": (":", "--", "-.")[series % 3], "zorder": 1}


def key_axis(ax: Axes, key: str, values: Sequence[Any]) -> dict[Any, float]:
    """Label the x axis with a varied key, and say where each value lies. Words stand side by side."""
    ax.set_xlabel(literal(key))
    if all(type(value) in (int, float) and math.isfinite(value) for value in values):
        if min(values) > 0 and max(values) >= _LOGARITHMIC * min(values):
            ax.set_xscale("log")
        return {value: value for value in values}
    ax.set_xticks(range(len(values)), [literal(shown(value)) for value in values])
    ax.set_xlim(-0.5, len(values) - 0.5)
    return {value: place for place, value in enumerate(values)}


def literal(text: str) -> str:
    """A user's text, made safe from matplotlib's reading of `$` as maths and of `_` as "no label"."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def check_figure_path(path: Path) -> None:
    """Raise unless the name says which format to write."""
    if path.suffix[1:].lower() not in FORMATS:
        raise ValueError(f"{path} does not name a figure format; end it in .png, .pdf or .svg")


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format that its name ends in. Wrap the call in `safe_write`."""
    check_figure_path(path)
    # Without a date and random ids, the same figure is the same file.
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
    with rc_context({"svg.hashsalt": "sdrsim"}):
        figure.savefig(path, metadata=undated.get(path.suffix.lower()))
