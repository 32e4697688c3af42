import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleets import ecef
from detector.observations import Observations
from sdrsim.output.coastlines import Box
from sdrsim.output.report.contents import fleet_box, ground_tracks, land, placed, vessel_data
from sdrsim.output.verdicts.summary import summarise
from support.verdicts import INSUFFICIENT, spoofed

pytestmark = pytest.mark.filterwarnings("error")


def at(lat_deg, lon_deg):
    return Observations(1.78e9 + np.arange(len(lon_deg)), "S", 1, 162e6, 0.0, lat_deg, lon_deg)


def data_of(verdict):
    rows = verdict.details.rows
    return vessel_data(summarise(verdict), rows, fleet_box(rows))


@pytest.mark.parametrize("seed", range(20))
def test_a_fleets_box_is_as_narrow_as_the_fleet_wherever_it_is(seed):
    rng = np.random.default_rng(seed)
    lon_deg = rng.uniform(100, 260) + rng.uniform(0, rng.uniform(1, 170), 30)
    box = fleet_box(at(10.0, (lon_deg + 180) % 360 - 180))
    assert box.east - box.west < np.ptp(lon_deg) + 2
    assert ((lon_deg - box.west) % 360 <= box.east - box.west).all()


@pytest.mark.parametrize("place", [(40, 10), (0, 179.999), (-17, -179.999), (70, 178)])
@pytest.mark.parametrize("lie_km", [0.1, 300])
def test_a_vessels_shapes_stay_together_and_keep_their_size(place, lie_km):
    data = data_of(spoofed(place, lie_km))
    reported, fix, ellipse = (
        ecef(s["y"], s["x"]) for s in (data["reported"], data["fix"], data["fix"]["ellipse"])
    )
    assert np.linalg.norm(fix - reported) / 1e3 == pytest.approx(lie_km, rel=0.005, abs=0.08)
    reach_km = np.linalg.norm(ellipse - fix, axis=1) / 1e3
    assert (reach_km.max(), reach_km.min()) == pytest.approx((0.6, 0.2), abs=0.003)
    assert np.ptp(data["track"]["x"] + data["fix"]["x"] + data["fix"]["ellipse"]["x"]) < 0.3 + lie_km / 35


def test_an_ellipse_round_the_pole_is_closed_over_it():
    ellipse = data_of(spoofed((89.99, 0), 0.1, major_km=30, minor_km=20))["fix"]["ellipse"]
    assert ellipse["y"][-2:] == [90, 90] and abs(ellipse["x"][-1] - ellipse["x"][-2]) == pytest.approx(360)


def test_what_is_not_known_is_left_out():
    verdict = spoofed(major_km=np.inf)
    verdict.details.fitted_residual_hz[0] = np.nan
    data = json.loads(json.dumps(data_of(verdict), allow_nan=False))
    assert data["pass"]["fitted_hz"][0] is None and "ellipse" not in data["fix"]


def test_a_vessel_that_was_not_judged_is_at_its_last_real_report():
    rows = at(np.array([50.0, 51, 52, 0, np.nan]), np.array([1.0, 2, 3, 0, np.nan]))
    rows = placed(replace(rows, sent_elsewhere=np.array([0.0, 0, 1, 0, 0])))
    assert vessel_data(summarise(INSUFFICIENT), rows, fleet_box(rows))["reported"] == {"x": [2], "y": [51]}
    assert "reported" not in vessel_data(summarise(INSUFFICIENT), rows[:0], fleet_box(rows[:0]))


def test_ground_tracks_break_between_passes_and_at_the_maps_edge_alone():
    lon_deg = np.r_[np.linspace(170, 190, 300), np.linspace(160, 165, 100)]
    rows = at(0.0, lon_deg)
    later_s = 6000 * (np.arange(400) >= 300)
    rows = replace(rows, time_s=rows.time_s + later_s, sat_position_m=1.08 * ecef(0 * lon_deg, lon_deg))[::-1]
    ends = [(track["x"][0], track["x"][-1]) for track in ground_tracks(rows, Box(175, 185))]
    assert ends == [(170, 190), (160, 165)]
    assert [np.ptp(track["x"]) < 10 for track in ground_tracks(rows, Box(-5, 5))] == [True] * 3


def test_land_from_both_sides_of_the_antimeridian_meets():
    rings = land(Box(178, 182, 65, 68))["rings"]
    spans = {
        (min(r["x"]) + s, max(r["x"]) + s) for r in rings for s in r["shifts"] if 70.7 < min(r["y"]) < 71
    }
    wrangel_island = sorted(span for span in spans if 180 in span)
    assert np.ravel(wrangel_island) == pytest.approx([178.6, 180, 180, 182.5], abs=0.2)
