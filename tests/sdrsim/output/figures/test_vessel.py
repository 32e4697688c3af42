from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from sdrsim.output.figures.chains import chains_figure
from sdrsim.output.figures.geography import LAND, SEA, draw_land
from sdrsim.output.figures.style import new_figure, save_figure
from sdrsim.output.figures.vessel import draw_map, draw_residuals, vessel_figure
from sdrsim.output.figures.vessel_map import satellite_styles
from support.verdicts import INSUFFICIENT, spoofed

pytestmark = pytest.mark.filterwarnings("error")


def drawn(draw, *args):
    ax = new_figure(5, 5).subplots()
    draw(ax, *args)
    return ax


@pytest.mark.parametrize("place", [(40, 10), (0, 179.999), (89.99, 0)])
@pytest.mark.parametrize("lie_km", [1, 1000])
def test_the_map_suits_the_lie_whatever_the_mirror(place, lie_km):
    verdict = spoofed(place, lie_km, mirror_km=-1200)
    ax = drawn(draw_map, verdict, (verdict.fix.lat_deg, verdict.fix.lon_deg))
    points = {line.get_label(): line.get_xydata().ravel() for line in ax.lines}
    assert np.hypot(*points["true"]) == pytest.approx(lie_km, rel=0.01, abs=0.1)
    left, right = ax.get_xlim()
    assert left < min(0, points["true"][0]) and max(0, points["true"][0]) < right < left + 3 * lie_km + 3
    assert len(ax.child_axes) == (lie_km == 1000)
    assert any("mirror" in label for label in points)


def test_large_residuals_do_not_flatten_the_small_ones():
    assert [drawn(draw_residuals, spoofed(lie_km=km)).get_yscale() for km in (1, 500)] == ["linear", "symlog"]


def test_awkward_names_stay_text(tmp_path):
    verdict = spoofed()
    rows = replace(verdict.details.rows, satellite=r"_$\nope$ Ø")
    details = replace(verdict.details, rows=rows)
    figure = vessel_figure(replace(verdict, details=details, reason=r"$\nope$"))
    save_figure(figure, tmp_path / "vessel.png")
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)


def test_an_unjudged_vessel_says_so():
    assert [ax.texts[0].get_text() for ax in vessel_figure(INSUFFICIENT).axes] == [
        "Too little data to draw"
    ] * 4


def colour_at(ax, east_km, north_km):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform((east_km, north_km))
    return to_hex(np.asarray(canvas.buffer_rgba())[-round(y), round(x)] / 255)


@pytest.mark.parametrize(
    ("place", "land_km", "sea_km"),
    [
        ((56, 3), (390, 60), (130, 60)),  # Jutland, and the North Sea
        ((-17.8, 177), (110, 10), (620, 240)),  # Viti Levu, and the ocean beyond 180°
        ((-40, -62), (-60, 190), (620, -130)),  # Argentina, whose antipode is in China
    ],
)
def test_the_map_of_a_large_lie_has_land_where_the_land_is_and_ticks_apart(place, land_km, sea_km):
    ax = drawn(draw_map, spoofed(place, 1000))
    assert (colour_at(ax, *land_km), colour_at(ax, *sea_km)) == (LAND, SEA)
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 3 and all(left.x1 + 5 < right.x0 for left, right in pairwise(boxes))


def test_land_round_the_antipode_does_not_flood_the_sea():
    ax = new_figure(4, 4).subplots(subplot_kw={"xlim": (-12e3, 12e3), "ylim": (-12e3, 12e3)})
    draw_land(ax, -45, -100, "wgs84")
    assert colour_at(ax, 0, 0) == SEA


@pytest.mark.parametrize("lie_km", [0.5, 3, 8, 14, 30, 300])
def test_the_marker_never_hides_the_ellipse(lie_km):
    ax = drawn(draw_map, spoofed(lie_km=lie_km))
    ax.figure.draw_without_rendering()
    closest = (ax.child_axes or [ax])[0]
    [marker] = [line for line in closest.lines if line.get_label().startswith("Doppler fix")]
    assert (
        max(closest.patches[0].get_window_extent().size) > 1.5 * marker.get_markersize() * ax.figure.dpi / 72
    )


def test_no_satellite_has_the_colour_of_a_place():
    verdict = spoofed(mirror_km=4)
    rows = verdict.details.rows
    rows = replace(rows, satellite=(np.arange(len(rows)) % 8).astype(str))
    styles = satellite_styles(replace(verdict, details=replace(verdict.details, rows=rows)))
    places = {
        to_hex(line.get_color())
        for line in drawn(draw_map, verdict, (-34.5, 138.5)).lines
        if line.get_marker() != "None"
    }
    assert len(places) == 4 and not places & {style["color"] for style in styles.values()}


def test_the_chains_have_a_figure_of_their_own():
    verdict = spoofed()
    assert "east (km)" not in [ax.get_ylabel() for ax in vessel_figure(verdict).axes]
    [ax] = chains_figure(verdict).axes
    assert ax.get_ylabel() == "east (km)"
    assert np.array_equal([line.get_ydata() for line in ax.lines], verdict.details.traces["east (km)"])
    assert chains_figure(INSUFFICIENT).axes[0].texts[0].get_text() == "Too little data to draw"
