"""One vessel's verdict: where it is, how well each place explains its CFOs, and how the sampler ran."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from detector.observations import Observations
from detector.tables.times import format_time
from detector.verdict import Verdict
from sdrsim.figures.style import line_style, literal, new_figure
from sdrsim.figures.vessel_map import draw_map, draw_overview, satellite_styles, say_nothing_to_draw
from sdrsim.verdict_output import headline
from sdrsim.verdict_shapes import split_passes

__all__ = ["draw_doppler", "draw_map", "draw_residuals", "vessel_figure"]

_PAUSE_S = 60.0  # drawn between passes, in place of the hours that lie there
_MOST_TRACES = 4
_MOST_DRAWS = 500


def vessel_figure(verdict: Verdict) -> Figure:
    """Maps above, CFOs and residuals in the middle, the chains' traces below."""
    traces = list(verdict.details.traces.items())[:_MOST_TRACES] if verdict.details else []
    figure = new_figure(10.5, 11.0 if traces else 9.0)
    figure.suptitle(literal("\n".join([headline(verdict), *textwrap.wrap(verdict.reason, 130)])), fontsize=10)
    bands = figure.subfigures(
        3 if traces else 2, 1, height_ratios=[5.4, 3, 2][: 3 if traces else 2], squeeze=False
    )
    maps, cfos = bands[0, 0].subplots(1, 2), bands[1, 0].subplots(1, 2)
    draw_overview(maps[0], verdict)
    draw_map(maps[1], verdict)
    draw_doppler(cfos[0], verdict)
    draw_residuals(cfos[1], verdict)
    if traces:
        for ax, (label, chains) in zip(
            bands[2, 0].subplots(1, len(traces), squeeze=False)[0], traces, strict=True
        ):
            _draw_trace(ax, label, chains)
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
        ax.plot(time_s[own], rows.cfo_hz[own] / 1e3, **dict(style, linestyle="", markersize=3))
        for indices in split_passes(rows):
            indices = indices[own[indices]]
            ax.plot(time_s[indices], predicted_khz[indices], color="0.45", linewidth=0.8, zorder=1)
    ax.plot([], [], color="0.45", linewidth=0.8, label="if at the reported position")
    ax.set_ylabel("CFO (kHz)")
    ax.legend(fontsize=8, loc="upper right")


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
        "at the Doppler fix": (details.fitted_residual_hz, {"color": "#d55e00", "markersize": 3}),
    }
    for label, (residual_hz, look) in series.items():
        for k, (name, style) in enumerate(satellite_styles(verdict).items()):
            own = details.rows.satellite == name
            ax.plot(
                time_s[own], residual_hz[own], **dict(style | look, linestyle="", label=None if k else label)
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
        ax.set_ylabel("CFO residual (Hz, symmetric log scale)")


def _draw_time_axis(ax: Axes, rows: Observations) -> np.ndarray:
    """Label the axis, and return each row's place on it."""
    time_s, passes = np.zeros(len(rows)), split_passes(rows)
    start_s = 0.0
    for indices in passes:
        if indices[0]:
            ax.axvline(start_s - _PAUSE_S / 2, color="0.6", linestyle="--", linewidth=0.8)
        time_s[indices] = start_s + rows.time_s[indices] - rows.time_s[indices[0]]
        start_s = time_s[indices[-1]] + _PAUSE_S
    first = format_time(rows.time_s[0])[:19].replace("T", " ")
    ax.set_xlabel(f"Time since {first} UTC (s{', gaps cut out' if passes[1:] else ''})")
    ax.grid(color="0.9")
    return time_s


def _draw_trace(ax: Axes, label: str, chains: np.ndarray) -> None:
    draws = np.arange(0, chains.shape[1], max(1, chains.shape[1] // _MOST_DRAWS))
    for k, chain in enumerate(chains):
        ax.plot(draws, chain[draws], **dict(line_style(k), marker="", linewidth=0.5, alpha=0.8))
    ax.set_xlabel(f"Draw ({len(chains)} chain{'s' * (len(chains) > 1)})", fontsize=9)
    ax.set_ylabel(literal(textwrap.fill(label, 24)), fontsize=9)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.tick_params(labelsize=8)
