from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from detector.fisher import kappa_within
from detector.geodesy import lat_lon, offset_m, unit_vector
from detector.published.messages import common_messages
from sdrsim.simulation import observe_shortcut
from sdrsim.studies.detection.presets import preset
from sdrsim.studies.runner.run import run_study


@pytest.mark.parametrize(
    ("name", "kappa", "fewest", "most", "last_km"),
    [
        ("figure-10.4", 1442228, 29, 31, 100),
        ("figure-12.6", 19896862, 24, 27, 15),
        ("figure-12.14", 12036373, 22, 24, 35),
        ("figure-N.4", 9749462, 45, 47, 25),
        ("figure-N.5", 4333094, 64, 73, 35),
    ],
)
def test_a_preset_has_the_numbers_of_its_figure(name, kappa, fewest, most, last_km):
    [case], rng = preset(name).cases, np.random.default_rng(0)
    rows = observe_shortcut(case.plan(0, 0, rng), rng)
    assert fewest - 1 <= common_messages(rows)[0].shape[1] <= most + 1
    assert kappa_within(case.model.honest_radius_km / 6378.137) == pytest.approx(kappa, rel=1e-4)
    assert case.distances_km[-1] == last_km


def test_bearings_are_the_spoofing_angles_of_the_thesis():
    [case] = preset("figure-12.7").cases
    place = unit_vector(63, 75)
    axis = np.cross([0, 0, 1], place)
    carry = Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.arccos(place[2]))
    for k, bearing_deg in enumerate(case.bearings_deg):  # (6.26) and (10.1)
        reported = (carry * Rotation.from_euler("yz", [1e-3, 2 * np.pi * k / 10])).apply([0, 0, 1])
        assert np.degrees(np.arctan2(*offset_m(63, 75, *lat_lon(reported), "sphere"))) % 360 == pytest.approx(
            bearing_deg
        )


def test_figure_10_4_is_blind_where_the_thesis_is():
    study = preset("figure-10.4")
    study = replace(study, cases=[replace(study.cases[0], distances_km=(40,))], sources=("shortcut",))
    verdicts = np.array([row["spoofed"] for row in run_study(study, workers=1).rows()])
    assert not verdicts[[1, 6]].any()
    assert verdicts[[0, 3, 4, 5, 8, 9]].all()


def test_the_comparison_hides_the_oscillator_offset_from_track():
    cases = preset("thesis-comparison").cases
    offsets = {(case.estimator, case.scenario.vessels[0].transmitter.offset_ppm) for case in cases}
    assert offsets == {("fourth-power", 0), ("data-aided", None)}
    assert len({case.name for case in cases}) == 17 == len(cases) / 2


def test_the_search_has_ten_honest_runs_of_each_vessel():
    study = preset("kappa-search")
    assert len(study.points) == 10 + 4 * 40
    assert {point["distance_km"] for point in study.points} == {0}
    assert set(np.diff(study.honest_radii_km)) == {0.5}
