"""The report's three plots, without their data. The page's scripts find each source by its name."""

from typing import Any

from bokeh.embed import json_item
from bokeh.models import (
    AdaptiveTicker,
    ColumnDataSource,
    CompositeTicker,
    CustomJS,
    CustomJSTickFormatter,
    DataRange1d,
    HoverTool,
    MetricLength,
    Range1d,
    ScaleBar,
    Span,
    TapTool,
    WheelZoomTool,
)
from bokeh.plotting import figure

_SATELLITE, _REPORTED, _FIX, _MIRROR, _TRUE = "#8a6fb5", "#737373", "#111111", "#cc79a7", "#009e73"
# A longitude beyond ±180 gets the name that it has on the globe.
_DEGREES = """
if (sides === "NS" && Math.abs(tick) > 90) return ""
const angle = +(tick - 360 * Math.round(tick / 360)).toFixed(6), size = Math.abs(angle)
return `${size}°` + (size % 180 ? " " + sides[+(angle < 0)] : "")
"""


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in ("x", "y", *columns)}, name=name)


def _tell(event: str) -> CustomJS:
    """Passes a change in a plot on to the page."""
    return CustomJS(code=f"document.dispatchEvent(new CustomEvent('{event}', {{detail: cb_obj}}))")


def _plot(tools: str, **options: Any) -> figure:
    plot = figure(tools=tools, sizing_mode="stretch_both", min_border=6, **options)
    plot.toolbar.logo = None
    plot.axis.axis_label_text_font_style = "normal"
    return plot


def _map() -> figure:
    plot = _plot("pan,zoom_in,zoom_out", x_range=(-180, 180), y_range=(-90, 90))
    plot.min_border_left = 76  # so that longer labels do not change the scale
    plot.add_tools(wheel := WheelZoomTool(zoom_on_axis=False, visible=False))
    plot.toolbar.active_scroll = wheel
    for axis, grid, sides in ((plot.xaxis, plot.xgrid, "EW"), (plot.yaxis, plot.ygrid, "NS")):
        axis.formatter = CustomJSTickFormatter(args={"sides": sides}, code=_DEGREES)
        axis.ticker = grid.ticker = CompositeTicker(
            tickers=[
                AdaptiveTicker(max_interval=20, num_minor_ticks=0),
                AdaptiveTicker(mantissas=[3, 6], min_interval=30, max_interval=60, num_minor_ticks=0),
            ],
            desired_num_ticks=5,
        )
        grid.update(grid_line_color="black", grid_line_alpha=0.07)
    across = Range1d(start=0, end=1, name="metres across")
    units = MetricLength(
        include=["m", "km"], ticks=[step * 10**power for power in range(4) for step in (1, 2, 5)]
    )
    plot.add_layout(
        ScaleBar(range=across, dimensional=units, location="bottom_right", background_fill_alpha=0.6)
    )
    for each in (plot.x_range, plot.y_range):
        each.js_on_change("end", _tell("map-moved"))
    for side in ("inner_width", "inner_height"):
        plot.js_on_change(side, _tell("map-resized"))
    plot.patches(
        "x", "y", source=_source("land", "colour"), color="colour", level="image", name="land renderer"
    )
    return plot


def _add_chosen_vessel(plot: figure) -> None:
    for name, colour in (("mirror", _MIRROR), ("fix", _FIX)):
        plot.patch("x", "y", source=_source(f"{name} ellipse"), color=colour, fill_alpha=0.12)
    plot.line("x", "y", source=_source("offset"), color=_FIX, line_dash="dotted")
    plot.line("x", "y", source=(track := _source("track")), color=_REPORTED)
    plot.scatter("x", "y", source=track, color=_REPORTED, size=3)
    for name, marker, size, colour in (
        ("reported", "circle", 16, _REPORTED),
        ("truth", "star", 14, _TRUE),
        ("mirror", "diamond", 12, _MIRROR),
        ("fix", "cross", 12, _FIX),
    ):
        hollow: dict[str, Any] = {"line_color": colour, "fill_color": None, "line_width": 2}
        halo = {"line_color": "white", "line_width": 5, "line_alpha": 0.8}  # to stand out in a crowd
        source = _source(name)
        for look in (hollow | halo, hollow):
            plot.scatter("x", "y", source=source, marker=marker, size=size, **look)


def _fleet_map() -> figure:
    plot = _map()
    tracks = plot.multi_line("x", "y", source=_source("satellites", "name"), color=_SATELLITE, alpha=0.6)
    plot.multi_line("x", "y", source=_source("pass"), color=_SATELLITE, line_width=3)
    plot.multi_line("x", "y", source=_source("lies", "colour"), color="colour", alpha=0.6)
    vessels = _source("vessels", "headline", "marker", "size", "colour")
    look: dict[str, Any] = {"marker": "marker", "size": "size", "fill_color": "colour", "line_color": "white"}
    marks = plot.scatter("x", "y", source=vessels, line_width=0.5, **look)
    marks.nonselection_glyph = None
    vessels.selected.js_on_change("indices", _tell("vessel-tapped"))
    _add_chosen_vessel(plot)
    plot.scatter("x", "y", source=_source("chosen", "headline", "marker", "size", "colour"), **look)
    # Bokeh shows a column's values as text.
    plot.add_tools(
        TapTool(renderers=[marks], mode="replace", visible=False),
        HoverTool(renderers=[marks], tooltips="@headline", limit=5, visible=False),
        HoverTool(renderers=[tracks], tooltips="@name", line_policy="interp", limit=1, visible=False),
    )
    return plot


def _vessel_map() -> figure:
    _add_chosen_vessel(plot := _map())
    return plot


def _residuals() -> figure:
    plot = _plot(
        "box_zoom,reset",
        y_range=DataRange1d(only_visible=True),
        x_axis_label="Time since the first message (s)",
        y_axis_label="CFO residual (Hz)",
    )
    plot.add_layout(Span(location=0, dimension="width", line_width=0.6))
    for name, line, fill, size in (("reported position", _REPORTED, None, 7), ("Doppler fix", _FIX, _FIX, 4)):
        look: dict[str, Any] = {"marker": "marker", "size": size, "line_color": line, "fill_color": fill}
        # Without a point, Bokeh warns that it has no range to draw.
        source = ColumnDataSource({"x": [0], "y": [0], "marker": ["dot"], "satellite": [""]}, name=name)
        plot.scatter("x", "y", source=source, legend_label=f"at the {name}", **look)
    plot.add_tools(HoverTool(tooltips="@satellite: @y{0.00} Hz", limit=3, visible=False))
    plot.legend.update(
        click_policy="hide", orientation="horizontal", border_line_color=None, padding=0, margin=2
    )
    plot.add_layout(plot.legend[0], "above")
    return plot


def empty_plots() -> dict[str, Any]:
    """What BokehJS embeds, by the id of the page's element that takes it."""
    plots = {"fleet-map": _fleet_map(), "vessel-map": _vessel_map(), "residuals": _residuals()}
    return {target: json_item(plot) for target, plot in plots.items()}
