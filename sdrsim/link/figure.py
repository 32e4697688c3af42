"""The link budget's figures: margin against elevation, or against a varied row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sdrsim.link.budget import LinkBudget
from sdrsim.output.figures.style import key_axis, line_style, new_figure, reference_style

ELEVATION = "Elevation (degrees)"


def draw_margin(ax: Axes, budget: LinkBudget, places: ArrayLike, margins_db: ArrayLike) -> None:
    """The curve of the budget's margins, and the line at which the link closes."""
    ax.plot(places, margins_db, "k", label=f"budget, with {budget.required_ebn0_db:g} dB required")
    ax.axhline(0, **reference_style(0))
    ax.set_ylabel(f"Margin for BER {budget.target_ber:g} (dB)")


def draw_budget(budget: LinkBudget) -> Figure:
    """Margin against elevation, with the budget's own elevation marked."""
    figure = new_figure(6.5, 4.5)
    ax = figure.subplots()
    elevations_deg = np.linspace(0, 90, 181)
    draw_margin(ax, budget, elevations_deg, budget.margin_db(budget.slant_range_m(elevations_deg)))
    margin_db = budget.at_elevation(budget.elevation_deg)["margin_db"]
    ax.plot(budget.elevation_deg, margin_db, "ko", label=f"{margin_db:+.2f} dB at {budget.elevation_deg:g}°")
    ax.set(title="Link margin", xlabel=ELEVATION)
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def draw_varied(budgets: Sequence[LinkBudget], key: str, values: Sequence[float]) -> Figure:
    """Margin against the varied row, for budgets that differ in their elevation."""
    figure = new_figure(6.5, 4.5)
    ax, values = figure.subplots(), sorted(values)
    key_axis(ax, key, values)
    for series, budget in enumerate(budgets):
        varied = [replace(budget, **{key: value}) for value in values]
        label = f"at {budget.elevation_deg:g}° of elevation" * (key != "elevation_deg")
        margins_db = [each.at_elevation(each.elevation_deg)["margin_db"] for each in varied]
        ax.plot(values, margins_db, label=label or "budget", **line_style(series))
    ax.axhline(0, **reference_style(0))
    ax.set(title="Link margin", ylabel="Margin over the required Eb/N0 (dB)")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure
