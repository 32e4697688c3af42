"""Real oscillators, spoofed areas and misleading tables, judged with default options."""

import csv
import re
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

import sdrsim
from benchmarks.recorded import DELFI_LIE_KM, as_one_vessel, judge_triples, moved, read_recorded
from detector.observations import POSITION_DOUBTS
from support.shared import shared_file


@pytest.fixture(scope="module")
def delfi():
    return read_recorded(shared_file("real/delfi_passes.csv"))


@pytest.fixture(scope="module")
def doris():
    return read_recorded(shared_file("real/doris_beacons.csv"))


def tally(verdicts):
    return Counter(verdict.verdict for verdict in verdicts)


def accused(verdicts):
    return [verdict.mmsi for verdict in verdicts if verdict.verdict == "spoofed"]


def honest_and_lying(case, column):
    """The verdicts on a shared case, parted by a column of its truth."""
    with shared_file(f"cases/{case}.truth.csv").open() as file:
        lying = {int(row["mmsi"]) for row in csv.DictReader(file) if float(row[column])}
    verdicts = list(sdrsim.detect(sdrsim.read_observations(shared_file(f"cases/{case}.csv.gz")), 0))
    return [v for v in verdicts if v.mmsi not in lying], [v for v in verdicts if v.mmsi in lying]


def lone_verdict(name, ephemeris):
    rows = sdrsim.read_observations(shared_file(f"forms/{name}"))
    [verdict] = sdrsim.detect(sdrsim.with_orbits(rows, sdrsim.read_ephemeris(ephemeris)), 0)
    return verdict


def test_real_passes_are_not_accused(delfi):
    verdicts = list(sdrsim.detect(delfi, 0))
    assert accused(verdicts) == []
    assert tally(verdicts)["genuine"] >= 0.9 * len(verdicts)


def test_one_odd_pass_among_many_does_not_condemn_a_vessel(delfi):
    [verdict] = sdrsim.detect(as_one_vessel(delfi), 0)
    assert verdict.verdict == "genuine", verdict.reason


def test_real_passes_that_are_moved_are_caught(delfi):
    some = np.unique(delfi.mmsi)[::10]
    rows = moved(delfi[np.isin(delfi.mmsi, some)], some, DELFI_LIE_KM, np.random.default_rng(0))
    assert accused(sdrsim.detect(rows, 0)) == some.tolist()


def test_real_beacons_are_not_accused(doris):
    assert accused(sdrsim.detect(doris, 0)) == []


def test_beacons_far_apart_calibrate_the_orbit_for_each_other(doris):
    liars, others = judge_triples(doris, 5, 0)
    assert accused(others) == []
    # A detector that catches 75 % catches 9 or more of 15 with a chance of 94 %.
    assert len(accused(liars)) >= 9


@pytest.mark.parametrize("case", ["restless", "restarts"])
def test_oscillators_that_swing_step_or_restart_accuse_nobody_and_hide_few_lies(case):
    honest, lying = honest_and_lying(case, "spoof_km")
    assert accused(honest) == []
    # A detector that catches 85 % catches 11 or more of 15 with a chance of 94 %.
    assert len(accused(lying)) >= 11


@pytest.mark.parametrize("case", ["area_moved", "area_one_place"])
def test_a_displaced_majority_does_not_turn_the_verdicts_over(case):
    honest, displaced = honest_and_lying(case, "in_event")
    assert accused(honest) == []
    assert tally(displaced)["genuine"] <= 0.1 * len(displaced)


@pytest.mark.parametrize(("name", "code", "lie_km"), [("dead_reckoning", 62, 20), ("repeated", 3, 40)])
def test_a_position_that_is_no_live_fix_is_doubted_but_not_accused(name, code, lie_km):
    verdict = lone_verdict(f"{name}.nm4", shared_file("forms/ephemeris.csv"))
    assert verdict.verdict == "uncertain", verdict.reason
    assert POSITION_DOUBTS[code] in verdict.reason
    distances_km = [float(number) for number in re.findall(r"(\d+(?:\.\d+)?) km", verdict.reason)]
    assert pytest.approx(lie_km, rel=0.25) in distances_km, verdict.reason


def test_an_ephemeris_in_gps_time_is_named_as_the_cause(tmp_path):
    in_utc, in_gps_time = shared_file("forms/ephemeris.csv"), tmp_path / "ephemeris.csv"
    header, *states = in_utc.read_text().splitlines()
    ahead = [
        f"{(datetime.fromisoformat(time) + timedelta(seconds=18)).isoformat()},{state}"
        for time, state in (line.split(",", 1) for line in states)
    ]
    in_gps_time.write_text("\n".join([header, *ahead]))
    right, wrong = (lone_verdict("pass.csv", ephemeris) for ephemeris in (in_utc, in_gps_time))
    assert right.verdict == "genuine" and "GPS time" not in right.reason
    assert wrong.verdict != "spoofed", wrong.reason
    assert "GPS time" in wrong.reason
