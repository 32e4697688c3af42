"""Azimuthal equidistant maps about a vessel's reported position: distances and bearings from it are true."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from detector.geodesy import offset_m, to_lat_lon
from detector.observations import Observations
from detector.verdict import Fix, Verdict
from sdrsim.output.figures.geography import draw_land
from sdrsim.output.figures.style import line_style, literal
from sdrsim.output.verdicts.ellipse import ellipse_outline
from sdrsim.output.verdicts.passes import by_pass
from sdrsim.output.verdicts.text import place

Truth = tuple[ArrayLike, ArrayLike]  # latitudes and longitudes, of one place or of a track

# Each colour has one meaning: orange is the fix, green the truth, pink the mirror and grey the report.
FIX_COLOUR = "#d55e00"
_SATELLITE_COLOURS = ("#003f7d", "#56b4e9", "#000000", "#7b4fb0", "#6b4e16", "#a8a800")
_LEAST_HALF_WIDTH_KM = 0.05
_INSET_BELOW = 0.08  # the ellipse's share of the map's width
_REPORTED: dict[str, Any] = {"color": "0.45", "marker": ".", "markersize": 4, "linewidth": 0.8}
_TRUE: dict[str, Any] = {"color": "#009e73", "markeredgecolor": "black", "markeredgewidth": 0.5}
# Thin, so that the ellipse shows round them.
_FIX: dict[str, Any] = {"color": FIX_COLOUR, "marker": "+", "markersize": 7, "markeredgewidth": 1.3}
_MIRROR: dict[str, Any] = {"color": "#cc79a7", "marker": "x", "markersize": 6, "markeredgewidth": 1.3}


@dataclass(frozen=True)
class _Chart:
    """The pass that holds the fix. Points on the map are complex: east + j north, in kilometres."""

    rows: Observations
    lat_deg: float
    lon_deg: float

    @staticmethod
    def of(verdict: Verdict) -> "_Chart | None":
        if not verdict.details or not len(rows := verdict.details.rows):
            return None
        centre = int(np.abs(rows.time_s - verdict.fix.time_s).argmin()) if verdict.fix else len(rows) // 2
        return _Chart(rows, rows.lat_deg[centre], rows.lon_deg[centre])

    def at(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> np.ndarray:
        east_m, north_m = offset_m(self.lat_deg, self.lon_deg, lat_deg, lon_deg, self.rows.earth)
        return np.atleast_1d(east_m + 1j * north_m) / 1e3

    def outline(self, fix: Fix) -> np.ndarray:
        return self.at(*ellipse_outline(fix, self.rows.earth))


def draw_map(ax: Axes, verdict: Verdict, truth: Truth | None = None) -> None:
    """The reported track, the Doppler fix with its ellipse, and the truth if it is known.

    The scale suits the lie. An ellipse too small to see gets an inset, and a distant mirror an arrow.
    """
    if (chart := _Chart.of(verdict)) is None:
        say_nothing_to_draw(ax)
        return
    shown = [chart.at(chart.rows.lat_deg, chart.rows.lon_deg)]
    shown += [chart.outline(verdict.fix)] if verdict.fix else []
    shown += [chart.at(*truth)] if truth else []
    middle, half_km = _frame(np.concatenate(shown))
    mirror = verdict.mirror
    if mirror and abs(chart.at(mirror.lat_deg, mirror.lon_deg)[0] - middle) < 5 * half_km:
        middle, half_km = _frame(np.concatenate([*shown, chart.outline(mirror)]))
    elif mirror:
        _point_to(ax, chart.at(mirror.lat_deg, mirror.lon_deg)[0] - middle, mirror)
        mirror = None
    _draw_places(ax, chart, verdict.fix, mirror, truth)
    _finish(ax, chart, middle, half_km)
    if verdict.fix and verdict.fix.major_km < _INSET_BELOW * half_km:
        _draw_inset(ax, chart, verdict.fix, truth, middle)


def draw_overview(ax: Axes, verdict: Verdict) -> None:
    """The satellites' ground tracks, with the reported position and the solutions among them."""
    if (chart := _Chart.of(verdict)) is None:
        say_nothing_to_draw(ax)
        return
    shown = [np.zeros(1)] + [chart.at(f.lat_deg, f.lon_deg) for f in (verdict.fix, verdict.mirror) if f]
    for name, style in satellite_styles(verdict).items():
        if (own := chart.rows.satellite == name).any():
            track = chart.at(*to_lat_lon(chart.rows.sat_position_m[own], chart.rows.earth))
            for k, one in enumerate(by_pass(chart.rows.time_s[own])):
                part, label = track[one], None if k else style["label"]
                ax.plot(part.real, part.imag, **restyled(style, markersize=2.5, linewidth=0.8, label=label))
                if part.size > 1:
                    _arrow(ax, part[-1], 150 * _direction(part[-1] - part[0]), color=style["color"])
            shown.append(track)
    ax.plot(0, 0, "o", color=_REPORTED["color"], markersize=9, label="reported")
    _draw_solutions(ax, chart, verdict.fix, verdict.mirror, with_ellipses=False)
    _finish(ax, chart, *_frame(np.concatenate(shown)))


def satellite_styles(verdict: Verdict) -> dict[str, dict[str, Any]]:
    """Keywords of `plot` for each satellite, the same in every panel. Only the first few have a label."""
    names = np.unique(verdict.details.rows.satellite).tolist() if verdict.details else []
    return {
        name: restyled(
            line_style(k),
            color=_SATELLITE_COLOURS[k % len(_SATELLITE_COLOURS)],
            label=literal(name[:24]) if k < len(_SATELLITE_COLOURS) else None,
        )
        for k, name in enumerate(names)
    }


def restyled(style: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """Keywords of `plot`, with some changed."""
    return style | changes


def say_nothing_to_draw(ax: Axes) -> None:
    """Fill the panel of a vessel that was not judged."""
    ax.text(0.5, 0.5, "Too little data to draw", ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _draw_places(ax: Axes, chart: _Chart, fix: Fix | None, mirror: Fix | None, truth: Truth | None) -> None:
    reported = chart.at(chart.rows.lat_deg, chart.rows.lon_deg)
    ax.plot(reported.real, reported.imag, **_REPORTED)
    ax.plot(0, 0, **restyled(_REPORTED, marker="o", markersize=7), label="reported")
    if truth:
        true = chart.at(*truth)
        style: dict[str, Any] = (
            {"marker": "*", "markersize": 9, "linestyle": ""} if np.ptp(np.abs(true - true[0])) < 0.05 else {}
        )
        ax.plot(true.real, true.imag, **restyled(_TRUE | style, linewidth=1.5), label="true")
    if fix:
        there = chart.at(fix.lat_deg, fix.lon_deg)[0]
        ax.plot([0, there.real], [0, there.imag], ":", color="black", linewidth=0.8)
    _draw_solutions(ax, chart, fix, mirror, with_ellipses=True)


def _draw_solutions(
    ax: Axes, chart: _Chart, fix: Fix | None, mirror: Fix | None, with_ellipses: bool
) -> None:
    for solution, style, name in ((fix, _FIX, "Doppler fix"), (mirror, _MIRROR, "mirror")):
        if solution is None:
            continue
        there = chart.at(solution.lat_deg, solution.lon_deg)
        label = f"{name}, 95 % ellipse" if with_ellipses and solution is fix else name
        ax.plot(there.real, there.imag, **style, linestyle="", label=label, zorder=4)
        if with_ellipses:
            outline = chart.outline(solution)
            ax.fill(
                outline.real,
                outline.imag,
                facecolor=(style["color"], 0.15),
                edgecolor=style["color"],
                zorder=3,
            )


def _draw_inset(ax: Axes, chart: _Chart, fix: Fix, truth: Truth | None, middle: complex) -> None:
    """A close-up of the fix, in a corner that the line from the reported position leaves free."""
    centre, half_km = _frame(chart.outline(fix))
    side = centre - middle
    upright = abs(side.imag) > abs(side.real)
    right, top = (side.real > 0) != upright, (side.imag > 0) == upright
    inset = ax.inset_axes((0.66 if right else 0.02, 0.66 if top else 0.02, 0.32, 0.32), xticks=[], yticks=[])
    _draw_places(inset, chart, fix, None, truth)
    _set_view(inset, centre, 1.2 * half_km)
    across, backing = f"{2.4 * half_km:.3g} km across", {"color": "white", "pad": 1}
    inset.text(0.5, 0.04, across, ha="center", fontsize=8, bbox=backing, transform=inset.transAxes)


def _point_to(ax: Axes, towards: complex, mirror: Fix) -> None:
    direction = _direction(towards)
    tail = 0.5 + 0.5j + 0.4 * direction / max(abs(direction.real), abs(direction.imag))
    _arrow(ax, tail, 0.09 * direction, color=_MIRROR["color"], xycoords="axes fraction")
    label = f"towards the mirror, {mirror.offset_km:.0f} km away"
    ax.plot([], [], color=_MIRROR["color"], marker=">", markersize=5, linewidth=1, label=label)


def _arrow(ax: Axes, tail: complex, length: complex, color: str, xycoords: str = "data") -> None:
    head = tail + length
    style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (head.real, head.imag), (tail.real, tail.imag), xycoords=xycoords, arrowprops=style)


def _direction(step: complex) -> complex:
    return complex(np.exp(1j * np.angle(step)))


def _frame(points: np.ndarray) -> tuple[complex, float]:
    """The middle and half-width of a square that holds the points with room to spare."""
    points = points[np.isfinite(points)]
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    return (low + high) / 2, max(0.65 * (high - low).real, 0.65 * (high - low).imag, _LEAST_HALF_WIDTH_KM)


def _set_view(ax: Axes, middle: complex, half_km: float) -> None:
    ax.set_xlim(middle.real - half_km, middle.real + half_km)
    ax.set_ylim(middle.imag - half_km, middle.imag + half_km)
    ax.set_aspect("equal")


def _finish(ax: Axes, chart: _Chart, middle: complex, half_km: float) -> None:
    _set_view(ax, middle, half_km)
    ax.set(xlabel="East of the reported position (km)", ylabel="North of the reported position (km)")
    ax.set_title(f"Reported at {place(chart.lat_deg, chart.lon_deg, 2)}", fontsize=9)
    draw_land(ax, chart.lat_deg, chart.lon_deg, chart.rows.earth)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    ax.grid(color="black", alpha=0.08)
    ax.set_axisbelow(True)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize=8, frameon=False)
