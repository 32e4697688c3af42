"""One vessel's verdict: where it is, and how well each place explains its CFOs."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from detector.observations import Observations
from detector.tables.times import format_time
from detector.verdict import Verdict
from sdrsim.output.figures.style import literal, new_figure
from sdrsim.output.figures.vessel_map import (
    FIX_COLOUR,
    draw_map,
    draw_overview,
    restyled,
    satellite_styles,
    say_nothing_to_draw,
)
from sdrsim.output.verdicts.passes import by_pass, shown_pass
from sdrsim.output.verdicts.text import headline

__all__ = ["draw_doppler", "draw_map", "draw_residuals", "vessel_figure"]


def vessel_figure(verdict: Verdict) -> Figure:
    """Maps above, CFOs and residuals below."""
    figure = new_figure(10.5, 10)
    figure.set_layout_engine("none")  # working a layout out would double the time, for each of many vessels
    title = literal(f"{headline(verdict)}. {shown_pass(verdict)}")
    figure.text(0.5, 0.99, title, ha="center", va="top", fontsize=11)
    reason = textwrap.fill(verdict.reason, 150, max_lines=4)
    figure.text(0.5, 0.965, literal(reason), ha="center", va="top", fontsize=9)

    def pair(bottom: float, top: float) -> list[Axes]:
        return list(
            figure.subplots(
                1, 2, gridspec_kw={"left": 0.085, "right": 0.98, "bottom": bottom, "top": top, "wspace": 0.24}
            )
        )

    draw: Callable[[Axes, Verdict], None]
    panels = pair(0.47, 0.88) + pair(0.055, 0.32)
    for ax, draw in zip(panels, (draw_overview, draw_map, draw_doppler, draw_residuals), strict=True):
        draw(ax, verdict)
    return figure


def draw_doppler(ax: Axes, verdict: Verdict) -> None:
    """The measured CFOs, and the curves that the reported position predicts."""
    if not (details := verdict.details):
        say_nothing_to_draw(ax)
        return
    rows, time_s = details.rows, _draw_time_axis(ax, details.rows)
    predicted_khz = (rows.cfo_hz - details.reported_residual_hz) / 1e3
    for name, style in satellite_styles(verdict).items():
        own = rows.satellite == name
        ax.plot(time_s[own], rows.cfo_hz[own] / 1e3, **restyled(style, linestyle="", markersize=3))
        for one in by_pass(time_s[own]):
            ax.plot(time_s[own][one], predicted_khz[own][one], color=style["color"], linewidth=0.8, zorder=2)
    ax.plot([], [], color="0.45", linewidth=0.8, label="if at the reported position")
    ax.set_ylabel("CFO (kHz)")
    if len(by_pass(time_s)) > 1:
        ax.set_ylim(top=ax.get_ylim()[1] + 0.5 * np.ptp(ax.get_ylim()))  # no corner is free for the legend
    ax.legend(fontsize=8, loc="upper right", ncols=1 + len(satellite_styles(verdict)) // 3)


def draw_residuals(ax: Axes, verdict: Verdict) -> None:
    """Measured less predicted CFO, at the reported position and at the fix; one marker shape a satellite."""
    if not (details := verdict.details):
        say_nothing_to_draw(ax)
        return
    time_s = _draw_time_axis(ax, details.rows)
    series: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "at the reported position": (
            details.reported_residual_hz,
            {"color": "0.45", "markerfacecolor": "none"},
        ),
        "at the Doppler fix": (details.fitted_residual_hz, {"color": FIX_COLOUR, "markersize": 3}),
    }
    for label, (residual_hz, look) in series.items():
        for k, (name, style) in enumerate(satellite_styles(verdict).items()):
            own = details.rows.satellite == name
            ax.plot(
                time_s[own],
                residual_hz[own],
                **restyled(style | look, linestyle="", label=None if k else label),
            )
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel("CFO residual (Hz)")
    _fit_both_sizes(ax, details.fitted_residual_hz, details.reported_residual_hz)
    ax.legend(fontsize=8, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1.0), frameon=False)


def _fit_both_sizes(ax: Axes, fitted_hz: np.ndarray, reported_hz: np.ndarray) -> None:
    """Go logarithmic beyond the noise if a large lie, or an outlier, would flatten the noise to a line."""
    if not np.isfinite(fitted_hz).any():
        return
    noise_hz, largest_hz = np.nanmedian(np.abs(fitted_hz)), np.nanmax(np.abs([fitted_hz, reported_hz]))
    if largest_hz > 60 * noise_hz > 0:
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(2 * noise_hz, 1e-4 * largest_hz))))
        ax.set_ylim(-2 * largest_hz, 2 * largest_hz)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        ax.set_ylabel("CFO residual (Hz, symlog)")


def _draw_time_axis(ax: Axes, rows: Observations) -> np.ndarray:
    """Label the axis, and return each row's place on it."""
    first = format_time(rows.time_s[0])[:19].replace("T", " ")
    ax.set_xlabel(f"Time since {first} UTC (s)")
    ax.grid(color="0.9")
    return rows.time_s - rows.time_s[0]
