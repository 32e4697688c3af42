"""The figure of an error-rate study: BER beside theory, and the packet error rate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrsim.output.figures.style import new_figure, reference_style
from sdrsim.studies.ber import table
from sdrsim.studies.shared.plotting import (
    Rows,
    by_series,
    demodulator_series,
    draw_measured,
    finish,
    rate_axis,
)
from sdrsim.studies.shared.theory import coherent_ber, thesis_ber
from sdrsim.studies.study import StudyResult


def draw_rates(ax: Axes, rows: Rows, x_key: str, rate: str) -> None:
    """The `rate` ("ber" or "per") of each demodulator, which looks the same in every figure."""
    ax.set_ylabel({"ber": "Bit error rate", "per": "Packet error rate"}[rate])
    rate_axis(ax, rows, rate)
    series = demodulator_series(rows)
    for name, own in by_series(rows, "demodulator").items():
        draw_measured(ax, own, [x_key, rate, f"{rate}_low", f"{rate}_high"], series[name], name)


def draw_theory(ax: Axes) -> None:
    """The two theoretical bit error rates, across the axes as they stand."""
    ax.set_xlim(ax.get_xlim())
    span_db = np.linspace(*ax.get_xlim(), 200)
    lowest = min(tick for tick in ax.get_yticks() if tick > 0)
    curves = {"coherent bound": coherent_ber, "the thesis's (J.12)": thesis_ber}
    for series, (label, curve) in enumerate(curves.items()):
        rates = np.array([curve(level_db) for level_db in span_db])
        ax.plot(span_db, np.where(rates >= lowest, rates, np.nan), label=label, **reference_style(series))


def draw(result: StudyResult) -> Figure:
    """Bit errors on the left, packet errors on the right."""
    rows = table.rows(result)
    figure = new_figure(10, 5)
    bits, packets = figure.subplots(1, 2, sharex=True)
    for ax, rate in ((bits, "ber"), (packets, "per")):
        draw_rates(ax, rows, "ebn0_db", rate)
        ax.set_xlabel("Eb/N0 (dB)")
    draw_theory(bits)
    bits.legend(fontsize="small", loc="upper right")
    sync = "ideal" if result.settings["ideal_sync"] else "real"
    return finish(figure, result, f"Error rates after NRZI decoding, with {sync} synchronisation")
