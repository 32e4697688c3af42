"""Cases stay apart unless the user gives them one name."""

from dataclasses import replace

import numpy as np
import pytest

import sdrsim
from support.own_parts import dead, delay_and_multiply, mean_turn

DEFAULT = sdrsim.load_scenario()
HIGH = replace(DEFAULT, satellites=[replace(own, altitude_km=800) for own in DEFAULT.satellites])


class Trusting:
    def __init__(self, p_spoof=0.0):
        self.p_spoof = p_spoof

    def judge(self, rows, rng):
        return sdrsim.Verdict(int(rows.mmsi[0]), "genuine", self.p_spoof, len(rows), "trusting", "")


def rows(*changes, sources="shortcut", **settings):
    common = {"model": Trusting(), "distances_km": 0, "bearings_deg": 0}
    cases = [sdrsim.DetectionCase(**common | change) for change in changes]
    return sdrsim.run_study(sdrsim.DetectionStudy(cases, 1, sources, **settings), workers=1).rows()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (({}, {"scenario": HIGH}, {}), [("altitude_km = 500", 2), ("altitude_km = 800", 1)]),
        (({}, {"scenario": "thesis-vessel-1"}), [("case 1", 1), ("case 2", 1)]),
        (({}, {"speeds_kn": (0, 5)}), [("case 1", 1), ("case 2", 1)]),
        (({}, {"model": Trusting(0.05)}), [("case 1", 1), ("case 2", 1)]),
        (({"name": "case 1"}, {}, {"speeds_kn": (0, 5)}), [("case 1", 1), ("case 1'", 1), ("case 2", 1)]),
        (({"name": "both"}, {"name": "both", "scenario": HIGH}), [("both", 2)]),
        (({}, {}), [("default", 2)]),
    ],
)
def test_cases_are_pooled_only_if_alike_or_named_alike(changes, expected):
    assert [(row["case"], row["trials"]) for row in rows(*changes)] == expected


def test_own_parts_reach_the_receiver_and_name_their_cases():
    mine = {"demodulator": delay_and_multiply, "estimator": mean_turn}
    plain, own, deaf = rows({}, mine, {"demodulator": lambda x: np.ones(9)}, sources="waveform")
    assert (own["case"], own["cfos"]) == ("demodulator = delay_and_multiply", "mean_turn")
    assert plain["mean_messages"] >= own["mean_messages"] > deaf["mean_messages"] == 0
    assert rows({"impairments": dead}, sources="waveform")[0]["mean_messages"] == 0


def test_one_name_cannot_hide_two_receivers():
    with pytest.raises(ValueError, match="give each its own name"):
        rows({"name": "a"}, {"name": "a", "impairments": sdrsim.Adc(4)})


def test_a_varied_key_acts_on_the_passes_and_has_a_column():
    low, high = rows({}, vary={"altitude_km": [400, 800]})
    assert (low["altitude_km"], high["altitude_km"], high["case"]) == (400, 800, "default, altitude_km = 800")
    assert high["mean_messages"] > 1.4 * low["mean_messages"]


def test_a_key_of_the_lie_reaches_vessels_that_the_scenario_leaves_honest():
    study = sdrsim.DetectionStudy(vary={"steer_frequency": [False, True]})
    lies = [case["scenario"]["vessels"][0]["lie"] for case in study.settings["cases"]]
    assert [lie["steer_frequency"] for lie in lies] == [False, True]


@pytest.mark.parametrize(
    "settings", [{"vary": {"distance_km": [1, 2]}}, {"vary": {"rx_gain_dbi": [0, 3]}, "ebn0_db": 10}]
)
def test_a_key_that_the_study_would_override_is_refused(settings):
    with pytest.raises(ValueError, match="cannot be varied here"):
        sdrsim.DetectionStudy(**settings)
