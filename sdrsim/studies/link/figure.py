"""The figure of the link budget's check by simulation."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from sdrsim.link.figure import ELEVATION, draw_margin
from sdrsim.output.figures.style import key_axis, line_style, literal, new_figure
from sdrsim.studies.ber.figure import draw_rates, draw_theory
from sdrsim.studies.link import table
from sdrsim.studies.shared.plotting import by_series, demodulator_series, finish
from sdrsim.studies.study import StudyResult


def draw(result: StudyResult) -> Figure:
    """Measured Eb/N0, packet errors and true margins by elevation or a varied row; and the sweep."""
    budget, rows, key = table.stored_budget(result), table.rows(result), table.swept_key(result)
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
        key_axis(ax, ELEVATION if key == "elevation_deg" else key, values)

    level.plot(values, [row["ebn0_db"] for row in predicted], "k", label="budget")
    measured_db = np.array([row["measured_ebn0_db"] for row in plain], float)
    level.plot([row[key] for row in plain], measured_db, "kx", label="measured on the samples")
    level.set_ylabel("Eb/N0 (dB)")

    draw_rates(packets, plain, key, "per")

    draw_rates(sweep, [row for row in rows if row["attenuator_db"] is not None], "measured_ebn0_db", "ber")
    draw_theory(sweep)
    sweep.axhline(budget.target_ber, color="k", linewidth=0.8)
    sweep.set_xlabel("Measured Eb/N0, through the attenuator (dB)")

    draw_margin(margin, budget, values, [row["margin_db"] for row in predicted])
    series = demodulator_series(rows)
    for name, own in by_series(plain, "demodulator").items():
        if (needed_db := own[0]["needed_ebn0_db"]) is not None:
            margins_db = np.array([row["true_margin_db"] for row in own], float)
            label = literal(f"{name}, which needs {needed_db:.1f} dB")
            margin.plot([row[key] for row in own], margins_db, label=label, **line_style(series[name]))
    for ax in figure.axes:
        ax.legend(fontsize="small")
    return finish(figure, result, "The link budget, checked")
