"""The page as a user meets it, in headless Chromium."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from benchmarks import browser as chrome
from benchmarks.browser import complaints, open_report, requests, settle
from benchmarks.report import made_up_fleet, write_report
from sdrsim.output.report.page import ReportPage
from sdrsim.output.verdicts.summary import summarise
from support.verdicts import INSUFFICIENT

pytestmark = pytest.mark.skipif(
    not (chrome.PROGRAM and chrome.DRIVER), reason="needs chromium and chromedriver on PATH"
)

NAME = """</script><!--<b class="user">$$x$$ ${a} @y & 'Ø'</b><img class="user" src="picture.png">"""


def css(browser, selector):
    return browser.find_element("css selector", selector)


def column(browser, number):
    cells = f"document.querySelectorAll('tbody td:nth-child({number})')"
    return browser.execute_script(f"return [...{cells}].map(cell => cell.textContent)")


def drawn(browser, plot, name):
    return browser.execute_script(f"return report.{plot}.named(arguments[0]).data", name)


def view(browser, plot):
    ends = "[x_range.start, x_range.end, y_range.start, y_range.end]"
    return browser.execute_script(f"const {{x_range, y_range}} = report.{plot}.model; return {ends}")


def pixels_of(browser, selector, colour):
    settle(browser)
    picture = imread(io.BytesIO(css(browser, selector).screenshot_as_png))
    return (abs(picture[..., :3] - to_rgb(colour)).max(axis=-1) < 0.01).sum()


def point_at(browser, x, y):
    """Actions that begin with the pointer on a place of the fleet's map."""
    from selenium.webdriver import ActionChains

    scales = "const {frame} = Bokeh.index.get_one(report.chart.model)"
    sx, sy = browser.execute_script(
        f"{scales}; return [frame.x_scale.compute({x}), frame.y_scale.compute({y})]"
    )
    box = css(browser, "#fleet-map")
    return ActionChains(browser, 0).move_to_element_with_offset(
        box, sx - box.size["width"] / 2, sy - box.size["height"] / 2
    )


@pytest.fixture(scope="module")
def browser():
    with chrome.chromium() as started:
        yield started


def test_an_analyst_works_through_2000_vessels_across_the_antimeridian(browser, tmp_path):
    fleet = made_up_fleet(2000)
    by_mmsi = {f"{verdict.mmsi:09d}": verdict for verdict in fleet}
    path = write_report(
        tmp_path / "report.html", [*fleet, INSUFFICIENT], calibration=[["Heading.", "A finding."]]
    )
    open_report(browser, path)

    # The map holds the fleet in one piece, with Fiji, and the worst suspect is chosen.
    west, east, _, _ = view(browser, "chart")
    x = np.array(drawn(browser, "chart", "vessels")["x"])
    assert x.size == 2000 and west < x.min() < 180 < x.max() < east < west + 120
    for colour in ("#c1121f", "#d98e00", "#2a76b8", "#ddd6c1", "#8a6fb5"):
        assert pixels_of(browser, "#fleet-map", colour) > 30, colour
    worst = max((v for v in fleet if v.verdict == "spoofed"), key=lambda v: v.fix.offset_km)
    assert column(browser, 1)[0] == str(worst.mmsi) and str(worst.mmsi) in css(browser, "#headline").text
    assert set(column(browser, 2)) == {"spoofed"} and len(column(browser, 1)) < 100
    assert css(browser, "#calibration").text.splitlines()[1:] == ["Heading.", "A finding."]

    # Numbers sort as numbers, and blanks go last either way.
    offsets_km = sorted(verdict.fix.offset_km for verdict in fleet)
    for expected_km in (offsets_km, offsets_km[::-1]):
        css(browser, "th:nth-child(5)").click()
        assert list(map(float, column(browser, 5)[:10])) == pytest.approx(
            expected_km[:10], rel=0.01, abs=0.01
        )
    browser.execute_script("document.getElementById('table').scrollTop = 1e9")
    settle(browser)
    assert column(browser, 1)[-1] == "000008650"
    css(browser, "tbody tr:nth-last-child(2)").click()
    assert (
        css(browser, "#reason").text == INSUFFICIENT.reason and not css(browser, "#residuals").is_displayed()
    )

    # The filters act on the table and on the map.
    css(browser, "#show-genuine").click()
    assert css(browser, "#count").text == "201 of 2001 shown; 1 without a position"
    assert len(drawn(browser, "chart", "vessels")["x"]) == 200
    css(browser, "#search").send_keys("Number 27.")
    assert column(browser, 1) == ["219000028"]

    # The chosen vessel's own shapes and residuals are drawn, and the buttons frame them.
    chosen = by_mmsi["219000028"]
    assert (
        css(browser, "#reason").text == chosen.reason and "semi-axes 1.10" in css(browser, "#findings").text
    )
    assert drawn(browser, "panel.chart", "track")["y"] == pytest.approx(chosen.details.rows.lat_deg, abs=1e-5)
    assert drawn(browser, "panel.chart", "fix")["y"] == pytest.approx([chosen.fix.lat_deg], abs=1e-5)
    for name, residual_hz in (
        ("reported position", chosen.details.reported_residual_hz),
        ("Doppler fix", chosen.details.fitted_residual_hz),
    ):
        assert drawn(browser, "panel.residuals", name)["y"] == pytest.approx(residual_hz, abs=0.01)
    css(browser, "#frame-fix").click()
    assert pixels_of(browser, "#vessel-map", "#e2e2e2") > 3000  # the inside of the ellipse

    # It asked for nothing but itself. The log does show a request, and the page's policy does stop it.
    assert (requests(browser), complaints(browser)) == ([path.as_uri()], [])
    browser.execute_async_script("Object.assign(new Image(), {onerror: () => arguments[0](), src: 'a.png'})")
    assert requests(browser) == [(tmp_path / "a.png").as_uri()]
    assert "Content Security Policy" in complaints(browser)[0]


def test_users_names_stay_text_and_a_vessel_is_chosen_by_link_key_or_click(browser, tmp_path):
    fleet = []
    for verdict in made_up_fleet(3, (56.0, 3.0)):
        rows = replace(verdict.details.rows, satellite=NAME)
        fleet.append(replace(verdict, reason=NAME, details=replace(verdict.details, rows=rows)))
    path = write_report(
        tmp_path / "report.html", [*fleet, replace(INSUFFICIENT, reason=NAME)], NAME, [[NAME] * 2]
    )
    open_report(browser, path, "#219000002")
    assert "219000002" in css(browser, "#headline").text
    css(browser, "#table").send_keys("\ue015")  # the down arrow
    assert "219000003" in css(browser, "#headline").text
    marks = drawn(browser, "chart", "vessels")
    point_at(browser, marks["x"][-1], marks["y"][-1]).click().perform()
    settle(browser)
    assert "219000001" in css(browser, "#headline").text

    # The wheel zooms, and a change of the window's size does not undo that.
    from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

    _, _, south, north = view(browser, "chart")
    origin = ScrollOrigin.from_element(css(browser, "#fleet-map"))
    point_at(browser, marks["x"][-1], marks["y"][-1]).scroll_from_origin(origin, 0, -240).perform()
    browser.set_window_size(1400, 1100)
    settle(browser)
    assert np.ptp(view(browser, "chart")[2:]) < 0.8 * (north - south)

    assert browser.title == NAME
    for selector in ("#title", "#reason", "#pass", "#visits p", "#visits li", "tbody"):
        assert NAME in css(browser, selector).get_property("textContent"), selector
    css(browser, "#frame-satellites").click()
    settle(browser)
    track = drawn(browser, "chart", "satellites")
    point_at(browser, track["x"][0][2], track["y"][0][2]).perform()
    settle(browser)
    everything = """const all = root => [...root.querySelectorAll("*")]
        .flatMap(each => [each, ...each.shadowRoot ? all(each.shadowRoot) : []])"""
    tips = f"{everything}; return all(document).filter(e => e.matches(arguments[0])).map(e => e.textContent)"
    assert NAME in "".join(browser.execute_script(tips, ".bk-tooltip-content"))
    assert browser.execute_script(tips, ".user") == []
    assert (requests(browser), complaints(browser)) == ([path.as_uri()], [])


def test_a_run_in_which_nothing_was_heard(browser, tmp_path):
    report = ReportPage("Silence", made_up_fleet(1)[0].details.rows[:0], [])
    report.add(summarise(INSUFFICIENT))
    report.save(tmp_path / "report.html")
    open_report(browser, tmp_path / "report.html")
    assert css(browser, "#count").text == "1 of 1 shown; 1 without a position"
    assert css(browser, "#uncalibrated").is_displayed() and complaints(browser) == []
