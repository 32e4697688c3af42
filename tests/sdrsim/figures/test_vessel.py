from dataclasses import replace

import numpy as np
import pytest

from sdrsim.figures.style import new_figure, save_figure
from sdrsim.figures.vessel import draw_map, draw_residuals, vessel_figure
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
