"""The figure of a CFO study: rms error, bias, outliers and missed bursts against Eb/N0."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from receiver.fourth_power import FLOOR_HZ
from sdrsim.output.figures.style import new_figure, reference_style
from sdrsim.studies.cfo import table
from sdrsim.studies.shared.plotting import Rows, by_series, draw_measured, finish, rate_axis
from sdrsim.studies.shared.theory import cramer_rao_hz
from sdrsim.studies.study import StudyResult


def _draw_limits(ax: Axes, rows: Rows) -> None:
    levels_db = [row["ebn0_db"] for row in rows]
    span_db = np.array([min(levels_db) - 0.5, max(levels_db) + 0.5])
    ax.plot(span_db, [FLOOR_HZ] * 2, label=f"{FLOOR_HZ:.2f} Hz floor of the FFT", **reference_style(0))
    for series, known in ((1, False), (2, True)):
        label = f"Cramér–Rao bound, index {'known' if known else 'unknown'}"
        ax.plot(span_db, [cramer_rao_hz(db, known) for db in span_db], label=label, **reference_style(series))


def draw(result: StudyResult) -> Figure:
    """Four panels that share the Eb/N0 axis."""
    rows = table.rows(result)
    figure = new_figure(10, 7)
    (rms, outliers), (bias, missed) = figure.subplots(2, 2, sharex=True, height_ratios=(3, 2))
    rms.set(yscale="log", ylabel="rms error (Hz)")
    bias.set_yscale("symlog", linthresh=0.1)
    bias.set(ylabel="Bias (Hz)", xlabel="Eb/N0 (dB)")
    outliers.set(ylabel=f"Share of estimates over {result.settings['outlier_hz']:g} Hz off")
    missed.set(ylabel="Share of bursts missed", xlabel="Eb/N0 (dB)")
    rate_axis(outliers, rows, "outlier_rate")
    rate_axis(missed, rows, "missed_rate")
    panels = {"rmse{}_hz": rms, "bias{}_hz": bias, "outlier_rate{}": outliers, "missed_rate{}": missed}
    for series, (name, own) in enumerate(by_series(rows, "estimator").items()):
        for pattern, ax in panels.items():
            keys = ["ebn0_db", *map(pattern.format, ("", "_low", "_high"))]
            draw_measured(ax, own, keys, series, name, joined=ax is not bias)
    _draw_limits(rms, rows)
    bias.axhline(0, **reference_style(0))
    rms.legend(fontsize="small")
    return finish(figure, result, "CFO estimation")
