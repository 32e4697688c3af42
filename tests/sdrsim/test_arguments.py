"""The public functions take what is natural, and otherwise name the argument, at the call."""

import numpy as np
import pytest

import sdrsim
from support.release import FILES
from support.toy_study import ToyStudy


@pytest.fixture(scope="module")
def rows():
    return sdrsim.read_observations(FILES / "observations.csv")


def test_a_seed_stands_for_its_generator(rows):
    by_generator = list(sdrsim.detect(rows, np.random.default_rng(3)))
    assert list(sdrsim.detect(rows, 3)) == by_generator != list(sdrsim.detect(rows, 4))
    model = sdrsim.PublishedModel(honest_radius_km=5, sweeps=4000, chains=1)
    assert model.judge(rows, 3) == model.judge(rows, np.random.default_rng(3))


def test_a_name_or_a_path_stands_for_its_scenario():
    assert sdrsim.DetectionCase(scenario="fleet").scenario == sdrsim.load_scenario("fleet")
    assert sdrsim.DetectionCase(scenario=FILES / "every-key.toml").scenario.duration_s == 90
    by_name = sdrsim.run_scenario("default", 1)
    assert by_name.outcomes == sdrsim.run_scenario(sdrsim.load_scenario(), np.random.default_rng(1)).outcomes


def test_one_value_stands_for_a_list_of_it():
    study = sdrsim.DetectionStudy(sdrsim.DetectionCase(distances_km=3, bearings_deg=90), sources="shortcut")
    assert [(point["distance_km"], point["bearing_deg"]) for point in study.points] == [(3, 90)]
    assert study.settings["sources"] == ["shortcut"]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("observations", lambda rows: sdrsim.detect("pass.csv", 0)),
        ("rng", lambda rows: sdrsim.detect(rows, "published")),
        ("rng", lambda rows: sdrsim.detect(rows, None)),
        ("rng", lambda rows: sdrsim.detect(rows, -1)),
        ("rng", lambda rows: sdrsim.detect(rows, 0.5)),
        ("model", lambda rows: sdrsim.detect(rows, 0, sdrsim.TrackModel)),
        ("model", lambda rows: sdrsim.detect(rows, 0, sdrsim.TrackPrior())),
        ("scenario", lambda rows: sdrsim.run_scenario({}, 0)),
        ("options", lambda rows: sdrsim.run_scenario("default", 0, "published")),
        ("name_or_path", lambda rows: sdrsim.load_scenario(3)),
        ("path", lambda rows: sdrsim.read_observations(rows)),
        ("source", lambda rows: sdrsim.with_orbits(rows, "orbits.tle")),
        ("observations", lambda rows: sdrsim.observations_csv([rows])),
        ("one of the tables", lambda rows: sdrsim.Observations.concatenate([rows, None])),
        ("one of the receptions", lambda rows: sdrsim.to_observations("pass.sigmf-meta", "A")),
        ("recording", lambda rows: sdrsim.replay_recording("pass.sigmf-meta")),
        ("name", lambda rows: sdrsim.DetectionCase(sdrsim.load_scenario())),
        ("one of the cases", lambda rows: sdrsim.DetectionStudy("default")),
        ("study", lambda rows: sdrsim.run_study(sdrsim.CfoStudy)),
        ("study", lambda rows: sdrsim.run_study(rows)),
        ("path", lambda rows: sdrsim.run_study(ToyStudy(), 3)),
        ("seed", lambda rows: sdrsim.run_study(ToyStudy(), seed=np.random.default_rng(0))),
        ("workers", lambda rows: sdrsim.run_study(ToyStudy(), workers="2")),
        ("result", lambda rows: sdrsim.draw_study(ToyStudy())),
    ],
)
def test_a_wrong_argument_is_named(name, call, rows):
    with pytest.raises(ValueError, match=f"^{name} (is|has) .*; give"):
        call(rows)
