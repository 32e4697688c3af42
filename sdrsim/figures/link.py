"""The link budget's figures: margin against elevation, and the check by simulation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from receiver.options import DEMODULATORS
from sdrsim.figures.ber import draw_rates, draw_theory
from sdrsim.figures.curves import by_series, finish, reference_style
from sdrsim.figures.style import line_style, new_figure
from sdrsim.link_budget import LinkBudget
from sdrsim.runner.study import StudySums

_ELEVATION = "Elevation (degrees)"


def _draw_margin(ax: Axes, budget: LinkBudget) -> None:
    elevations_deg = np.linspace(0, 90, 181)
    label = f"budget, with {budget.required_ebn0_db:g} dB required"
    ax.plot(elevations_deg, budget.margin_db(budget.slant_range_m(elevations_deg)), "k", label=label)
    ax.axhline(0, **reference_style(0))
    ax.set(xlabel=_ELEVATION, ylabel=f"Margin for BER {budget.target_ber:g} (dB)")


def draw_budget(budget: LinkBudget) -> Figure:
    """Margin against elevation, with the budget's own elevation marked."""
    figure = new_figure(6.5, 4.5)
    ax = figure.subplots()
    _draw_margin(ax, budget)
    margin_db = budget.at_elevation(budget.elevation_deg)["margin_db"]
    ax.plot(budget.elevation_deg, margin_db, "ko", label=f"{margin_db:+.2f} dB at {budget.elevation_deg:g}°")
    ax.set_title("Link margin")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def draw(result: StudySums) -> Figure:
    """Measured Eb/N0 and packet errors by elevation, the attenuator sweep, and the true margins."""
    from sdrsim.studies.link import LinkStudy, stored_budget

    budget, rows = stored_budget(result), LinkStudy.rows(result)
    plain = [row for row in rows if row["attenuator_db"] is None]
    figure = new_figure(10, 8)
    (level, packets), (sweep, margin) = figure.subplots(2, 2)

    elevations_deg = np.linspace(0, 90, 181)
    level.plot(elevations_deg, budget.ebn0_db(budget.slant_range_m(elevations_deg)), "k", label="budget")
    measured_db = np.array([row["measured_ebn0_db"] for row in plain], float)
    level.plot([row["elevation_deg"] for row in plain], measured_db, "kx", label="measured on the samples")
    level.set(xlabel=_ELEVATION, ylabel="Eb/N0 (dB)")

    draw_rates(packets, plain, "elevation_deg", "per")
    packets.set_xlabel(_ELEVATION)

    draw_rates(sweep, [row for row in rows if row["attenuator_db"] is not None], "measured_ebn0_db", "ber")
    draw_theory(sweep)
    sweep.axhline(budget.target_ber, color="k", linewidth=0.8)
    sweep.set_xlabel("Measured Eb/N0, through the attenuator (dB)")

    _draw_margin(margin, budget)
    for name, own in by_series(plain, "demodulator").items():
        if (needed_db := own[0]["needed_ebn0_db"]) is not None:
            margins_db = np.array([row["true_margin_db"] for row in own], float)
            style, label = line_style(DEMODULATORS.index(name)), f"{name}, which needs {needed_db:.1f} dB"
            margin.plot([row["elevation_deg"] for row in own], margins_db, label=label, **style)
    for ax, place in ((level, "lower"), (packets, "upper"), (sweep, "upper"), (margin, "lower")):
        ax.legend(fontsize="small", loc=f"{place} right")
    return finish(figure, result, "The link budget, checked")
