from dataclasses import replace

import numpy as np
import pytest

from detector.geodesy import offset_m
from detector.track import TrackModel, TrackPrior
from detector.verdict import Fix, Verdict
from receiver.options import ReceiverOptions
from sdrsim.pipelines.run.chain import run_scenario
from sdrsim.scenario import Channel, Satellite, Scenario, Transmitter, Vessel, load_scenario
from support.passes import ELEMENTS, with_vessel


def outcome(scenario, seed=0, estimator="data-aided"):
    [only] = run_scenario(scenario, np.random.default_rng(seed), ReceiverOptions(estimator)).outcomes
    return only


@pytest.mark.parametrize(
    ("estimator", "lie_km", "within_km"), [("data-aided", 3, 1.5), ("fourth-power", 10, 5)]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_default_vessel_is_genuine_and_its_lie_is_found(estimator, lie_km, within_km, seed):
    honest = outcome(load_scenario(), seed, estimator)
    assert (honest.verdict.verdict, honest.lying, honest.lie_km) == ("genuine", False, 0)
    spoofing = outcome(load_scenario().spoofed(lie_km), seed, estimator)
    assert (spoofing.verdict.verdict, spoofing.lying) == ("spoofed", True)
    assert spoofing.lie_km == pytest.approx(lie_km, abs=0.04)
    assert spoofing.position_error_km < within_km


@pytest.mark.parametrize(
    "lie", ["offset", "anchorage", "circle", "mid-pass", "mirror", "below-horizon", "steered"]
)
def test_each_lie_is_caught_and_the_vessel_placed(lie):
    found = outcome(load_scenario(f"lie-{lie}"))
    assert found.verdict.verdict == "spoofed"
    assert found.position_error_km < 0.5


def test_steering_fools_one_satellite_unless_it_times_the_bursts():
    steered = load_scenario("lie-steered")
    alone = replace(steered, satellites=steered.satellites[:1])
    [by_doppler] = run_scenario(alone, 0, model=TrackModel(TrackPrior(calm=True))).outcomes
    assert (by_doppler.verdict.verdict, outcome(alone).verdict.verdict) == ("genuine", "spoofed")


@pytest.mark.parametrize(
    "scenario",
    [
        load_scenario("rough-transmitter"),
        load_scenario("thesis-one-satellite"),
        replace(load_scenario(), channel=Channel(path="passband", filter_signal=True)),
        replace(load_scenario(), satellites=[Satellite(node_lon_deg=-17, along_track_error_m=3000)]),
        Scenario([Satellite(node_lon_deg=175)], [Vessel(0, 179.99, speed_kn=20, course_deg=90)]),
    ],
    ids=["rough", "sphere", "passband", "orbit error", "antimeridian"],
)
def test_honest_vessels_in_harder_passes_are_genuine(scenario):
    assert outcome(scenario).verdict.verdict == "genuine"


def test_a_lie_is_caught_from_real_elements(tmp_path):
    (tmp_path / "sets.tle").write_text(ELEMENTS)
    scenario = Scenario(
        [Satellite(elements=tmp_path / "sets.tle")], [Vessel(56, 3)], min_peak_elevation_deg=30
    )
    assert [outcome(scenario.spoofed(km)).verdict.verdict for km in (0, 300)] == ["genuine", "spoofed"]


def test_a_vessel_that_nobody_decodes_is_insufficient():
    faint = Vessel(56, 3, mmsi=7, transmitter=Transmitter(power_w=0.001))
    scenario = replace(load_scenario(), vessels=[Vessel(57, 3, mmsi=9), faint])
    lost, heard = run_scenario(scenario, np.random.default_rng(0)).outcomes
    assert (lost.verdict.mmsi, lost.verdict.verdict, lost.bursts_decoded) == (7, "insufficient", 0)
    assert lost.bursts_arrived > 60 and lost.cfo_rmse_hz is lost.position_error_km is None
    assert (heard.verdict.mmsi, heard.verdict.verdict) == (9, "genuine")


def test_a_users_model_gets_only_reports_and_is_scored_against_the_truth():
    class Credulous:
        def judge(self, rows, rng):
            fix = Fix(rows.time_s[9], rows.lat_deg[9], rows.lon_deg[9], *[0.0] * 6)
            return Verdict(int(rows.mmsi[0]), "genuine", 0.0, len(rows), "credulous", "", fix=fix)

    scenario = with_vessel(position_error_m=0).spoofed(7, bearing_deg=90)
    [found] = run_scenario(scenario, np.random.default_rng(0), model=Credulous()).outcomes
    fix = found.verdict.fix
    assert found.position_error_km == pytest.approx(7, abs=1e-3)
    assert offset_m(*found.true_position_deg, fix.lat_deg, fix.lon_deg) == pytest.approx((7000, 0), abs=1)
