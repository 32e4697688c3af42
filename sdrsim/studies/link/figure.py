"""The link budget's figures: margin against elevation, and the check by simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sdrsim.link.budget import LinkBudget
from sdrsim.output.figures.style import line_style, literal, new_figure
from sdrsim.scenario.varying import Variation
from sdrsim.studies.ber.figure import draw_rates, draw_theory
from sdrsim.studies.plotting import by_series, demodulator_series, finish, key_axis, reference_style
from sdrsim.studies.runner.study import StudySums

_ELEVATION = "Elevation (degrees)"


def _draw_margin(ax: Axes, budget: LinkBudget, places: ArrayLike, margins_db: ArrayLike) -> None:
    ax.plot(places, margins_db, "k", label=f"budget, with {budget.required_ebn0_db:g} dB required")
    ax.axhline(0, **reference_style(0))
    ax.set_ylabel(f"Margin for BER {budget.target_ber:g} (dB)")


def draw_budget(budget: LinkBudget) -> Figure:
    """Margin against elevation, with the budget's own elevation marked."""
    figure = new_figure(6.5, 4.5)
    ax = figure.subplots()
    elevations_deg = np.linspace(0, 90, 181)
    _draw_margin(ax, budget, elevations_deg, budget.margin_db(budget.slant_range_m(elevations_deg)))
    margin_db = budget.at_elevation(budget.elevation_deg)["margin_db"]
    ax.plot(budget.elevation_deg, margin_db, "ko", label=f"{margin_db:+.2f} dB at {budget.elevation_deg:g}°")
    ax.set(title="Link margin", xlabel=_ELEVATION)
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def draw_varied(budgets: Sequence[LinkBudget], variation: Variation) -> Figure:
    """Margin against the varied row, for budgets that differ in their elevation."""
    figure = new_figure(6.5, 4.5)
    ax, values = figure.subplots(), sorted(variation.values)
    key_axis(ax, variation.key, values)
    for series, budget in enumerate(budgets):
        varied = replace(variation, values=tuple(values)).applied(budget)
        label = f"at {budget.elevation_deg:g}° of elevation" * (variation.key != "elevation_deg")
        margins_db = [each.at_elevation(each.elevation_deg)["margin_db"] for each in varied]
        ax.plot(values, margins_db, label=label or "budget", **line_style(series))
    ax.axhline(0, **reference_style(0))
    ax.set(title="Link margin", ylabel="Margin over the required Eb/N0 (dB)")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def draw(result: StudySums) -> Figure:
    """Measured Eb/N0, packet errors and true margins by elevation or a varied row; and the sweep."""
    from sdrsim.studies.link.study import LinkStudy, stored_budget, swept_key

    budget, rows, key = stored_budget(result), LinkStudy.rows(result), swept_key(result)
    plain = sorted((row for row in rows if row["attenuator_db"] is None), key=lambda row: row[key])
    figure = new_figure(10, 8)
    (level, packets), (sweep, margin) = figure.subplots(2, 2)

    values = (
        np.linspace(0, 90, 181).tolist()
        if key == "elevation_deg"
        else sorted(result.settings["vary"]["values"])
    )
    budgets = [replace(budget, **{key: value}) for value in values]
    predicted = [each.at_elevation(each.elevation_deg) for each in budgets]
    for ax in (level, packets, margin):
        key_axis(ax, _ELEVATION if key == "elevation_deg" else key, values)

    level.plot(values, [row["ebn0_db"] for row in predicted], "k", label="budget")
    measured_db = np.array([row["measured_ebn0_db"] for row in plain], float)
    level.plot([row[key] for row in plain], measured_db, "kx", label="measured on the samples")
    level.set_ylabel("Eb/N0 (dB)")

    draw_rates(packets, plain, key, "per")

    draw_rates(sweep, [row for row in rows if row["attenuator_db"] is not None], "measured_ebn0_db", "ber")
    draw_theory(sweep)
    sweep.axhline(budget.target_ber, color="k", linewidth=0.8)
    sweep.set_xlabel("Measured Eb/N0, through the attenuator (dB)")

    _draw_margin(margin, budget, values, [row["margin_db"] for row in predicted])
    series = demodulator_series(rows)
    for name, own in by_series(plain, "demodulator").items():
        if (needed_db := own[0]["needed_ebn0_db"]) is not None:
            margins_db = np.array([row["true_margin_db"] for row in own], float)
            label = literal(f"{name}, which needs {needed_db:.1f} dB")
            margin.plot([row[key] for row in own], margins_db, label=label, **line_style(series[name]))
    for ax in figure.axes:
        ax.legend(fontsize="small")
    return finish(figure, result, "The link budget, checked")
