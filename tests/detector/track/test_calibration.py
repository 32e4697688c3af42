"""What a fleet shows of its satellites, and what that does to verdicts."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

import sdrsim
from detector.doppler import coast
from detector.track import TrackModel, TrackPrior
from detector.track.calibration.arcs import group_into_arcs
from detector.track.calibration.fleet import calibrate_arc
from detector.track.model.choices import OUTLIER
from detector.track.model.measurements import CFO, Measurements
from detector.track.model.passes import cut_into_passes
from support import commands
from support.sea import sea
from support.shared import shared_file


def passes_of(rows):
    return cut_into_passes(rows, TrackPrior().position_sigma_m).passes


def arc_sizes(rows):
    return [[visit.numbers.size for visit in arc] for arc in group_into_arcs(passes_of(rows))]


def surroundings_of(rows):
    [arc] = group_into_arcs(passes := passes_of(rows))
    return calibrate_arc(passes, arc, TrackPrior()).surroundings[passes.keys[0]]


def verdicts(model, rows, mmsis):
    return [model.judge(rows[rows.mmsi == mmsi], 0) for mmsi in mmsis]


def found(model, pattern):
    [sentences] = model.calibration_report()
    return float(re.search(pattern, " ".join(sentences))[1])


def test_receivers_that_drift_apart_are_found_and_accuse_nobody():
    rows = sea(0, [2, 2] + [0] * 28, satellites=2, drifts_hz_per_s=(0.06, -0.04)).rows
    model = TrackModel().calibrated_on(rows)
    assert found(model, r"SAT-1's oscillator moves every CFO by (\S+)") == pytest.approx(0.06, abs=0.02)
    assert found(model, r"SAT-2's oscillator moves every CFO by (\S+)") == pytest.approx(-0.04, abs=0.02)
    assert [v.verdict for v in verdicts(model, rows, range(1, 7))] == ["spoofed"] * 2 + ["genuine"] * 4
    assert "spoofed" in {v.verdict for v in verdicts(TrackModel(TrackPrior(calm=True)), rows, range(3, 7))}


@pytest.mark.parametrize("late_s", [0.3, -2.0])
def test_a_wrong_clock_is_found_though_three_in_ten_tell_the_same_lie(late_s):
    made = sea(1, [15] * 12 + [0] * 28, late_s=late_s, bearing_deg=40)
    model = TrackModel().calibrated_on(made.rows)
    word = "late" if late_s > 0 else "early"
    assert found(model, rf"SAT-1's clock is (\S+) s {word}") == pytest.approx(abs(late_s), abs=0.15)
    judged = verdicts(model, made.rows, range(9, 17))
    assert [v.verdict for v in judged] == ["spoofed"] * 4 + ["genuine"] * 4
    assert all(made.vessels[v.mmsi].error_km(v.fix) < 1.5 * v.fix.radius_km for v in judged[:4])


def test_satellites_that_are_as_stated_need_no_correction():
    [sentences] = TrackModel().calibrated_on(sea(2, [0] * 20).rows).calibration_report()
    assert "SAT-1's orbit, clock and oscillator need no correction." in sentences


def test_taking_a_vessel_back_out_is_the_same_as_never_having_heard_it():
    rows = sea(3, [0] * 10).rows
    # Just enough to move the fit, and not to be distrusted.
    bent_hz = (rows.mmsi == 1) * 0.6 * np.sin(rows.time_s / 60)
    inside, outside = [], []
    for cfo_hz in (rows.cfo_hz, rows.cfo_hz + bent_hz):
        found, own = surroundings_of(replace(rows, cfo_hz=cfo_hz)), passes_of(rows[rows.mmsi == 1])
        [cavity] = [each for key, each in found.cavities.items() if key.mmsi == 1]
        measurements = Measurements.of(own, TrackPrior().timed_bursts)
        [site] = replace(found, cavities={}).sites(measurements, own.reported_m)
        (_, less_known), *_ = site.tracks.values()
        inside.append(less_known[measurements.is_cfo])
        outside.append((less_known - cavity.shift)[measurements.is_cfo])
    assert np.std(np.subtract(*outside)) < 0.2 * np.std(np.subtract(*inside))


def test_the_smallest_lie_falls_as_the_fleet_grows():
    rows = sea(4, [0] * 60).rows
    [one], [four], [ten], [sixty] = (
        verdicts(TrackModel().calibrated_on(rows[rows.mmsi <= count]), rows, [1]) for count in (1, 4, 10, 60)
    )
    assert {v.verdict for v in (one, four, ten, sixty)} == {"genuine"}
    assert one.smallest_lie_km == four.smallest_lie_km > ten.smallest_lie_km > sixty.smallest_lie_km


@pytest.mark.parametrize(("jitter_hz", "least", "most"), [(0.3, 0, 5), (4.0, 80, 100)])
def test_the_transmitters_are_learnt(jitter_hz, least, most):
    model = TrackModel().calibrated_on(sea(5, [0] * 25, jitter_hz=jitter_hz).rows)
    assert least <= found(model, r"(\d+)% jitter") <= most


def test_small_visits_share_a_calibration_within_the_hour_and_no_longer():
    rows = sea(6, [0] * 6).rows
    later = replace(rows, time_s=rows.time_s + 5700)
    assert arc_sizes(type(rows).concatenate([rows, later])) == [[6], [6]]
    assert arc_sizes(type(rows).concatenate([rows, replace(rows, time_s=rows.time_s + 1800)])) == [[6, 6]]


def test_the_command_calibrates_on_all_vessels_unless_told_not_to(tmp_path):
    (tmp_path / "sea.csv").write_text(sdrsim.observations_csv(sea(7, [0] * 20, late_s=0.5).rows))
    together, alone = (
        commands.sdrsim("detect", tmp_path / "sea.csv", "--mmsi", 3, "--json", *flag)
        for flag in ([], ["--no-calibration"])
    )
    assert "SAT-1's clock is 0." in together.stderr and "clock" not in alone.stderr
    assert together.json[0]["verdict"] == alone.json[0]["verdict"] == "genuine"
    assert together.json[0]["smallest_lie_km"] < alone.json[0]["smallest_lie_km"] / 1.5


@pytest.mark.parametrize(
    ("name", "lie_km"), [("one_satellite", 10), ("two_satellites", 2), ("wrong_orbit", 50), ("steered", 50)]
)
def test_some_vessels_of_the_independent_seas(name, lie_km):
    with shared_file(f"synthetic/sea_{name}.truth.csv").open() as file:
        lies_km = {int(row["mmsi"]): float(row["spoof_km"]) for row in csv.DictReader(file)}
    rows = sdrsim.read_observations(shared_file(f"synthetic/sea_{name}.csv"))
    model = TrackModel().calibrated_on(rows)
    for km, expected in ((0, "genuine"), (lie_km, "spoofed")):
        some = [mmsi for mmsi in lies_km if lies_km[mmsi] == km][:3]
        found = verdicts(model, rows, some)
        # A lie below the smallest that a pass is sure to show may be left in doubt, but not cleared.
        excused = [v for v in found if v.verdict == "uncertain" and 0 < km < v.smallest_lie_km]
        assert len(excused) <= 1 and sum(v.verdict == expected for v in found) == 3 - len(excused)


@pytest.mark.parametrize("share", [0.0, 0.06])
def test_the_share_of_stray_rows_is_learnt(share):
    rows, rng = sea(8, [0] * 40).rows, np.random.default_rng(0)
    strays_hz = (rng.random(len(rows)) < share) * rng.uniform(-2400, 2400, len(rows))
    population = surroundings_of(replace(rows, cfo_hz=rows.cfo_hz + strays_hz)).population
    faults = population.faults[CFO]
    wild = (faults["kind"] == OUTLIER) & (faults["factor"] + faults["added_variance"] > 20**2)
    far = population.rates[CFO, wild].sum()
    assert far == pytest.approx(share, abs=0.004 + 3 * np.sqrt(share / len(rows)))


def test_passes_on_another_element_set_are_calibrated_apart():
    rows = sea(6, [0] * 10).rows
    rows = replace(rows, orbit_epoch_s=np.where(rows.mmsi <= 4, 1e9, 2e9))
    assert sorted(arc_sizes(rows)) == [[4], [6]]


def test_a_fleet_does_not_vouch_for_a_satellite_that_it_hardly_heard():
    rows = sea(9, [0] * 30, satellites=2).rows
    rows = rows[(rows.satellite == "SAT-1") | (rows.mmsi == 1)]
    wrong = (rows.satellite == "SAT-2")[:, None]
    position_m, velocity_mps = coast(rows.sat_position_m, rows.sat_velocity_mps, 0.6 * wrong[:, 0])
    rows = replace(rows, sat_position_m=position_m, sat_velocity_mps=velocity_mps)
    model = TrackModel().calibrated_on(rows)
    assert (
        "SAT-2 heard too few trusted vessels to be sure of its orbit and clock."
        in model.calibration_report()[0]
    )
    assert verdicts(model, rows, [1])[0].verdict != "spoofed"
