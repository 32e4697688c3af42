"""The default model on fleets that were made without the project's physics."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

from benchmarks import fleets
from detector.fleet import calibration_report, detect, draw_entropy, for_batch, for_fleet, judge_vessel
from detector.observations import Observations
from detector.track import TrackModel
from detector.verdict import PRIOR_P_SPOOF
from support.sea import MIDDLE, sea

# The chance that a sound model fails one statistical check.
RISK = 0.002
HONEST, DISPLACED, AT_FALSE_ANCHOR = 44, 24, 8
SEAS = range(4)


@cache
def judged(seed):
    """A sea under one satellite or two, the model that is calibrated on it, and its verdicts.

    The honest vessels come first. The others lie as the prior expects, but for its far and steered lies.
    """
    rng, satellites, moving = np.random.default_rng(seed), 1 + seed % 2, HONEST + DISPLACED
    lies_km = rng.rayleigh(rng.choice([0.5, 2, 8, 32], DISPLACED + AT_FALSE_ANCHOR))
    settings = {"satellites": satellites, "interval_s": 25 * satellites, "wander_hz": 0.15}
    # One seed gives both the same orbits.
    made = sea(seed, [0] * HONEST + lies_km[:DISPLACED].tolist(), **settings)
    anchored, tables = sea(seed, lies_km[DISPLACED:], speed_kn=12, **settings), [made.rows]
    for number, vessel in anchored.vessels.items():
        rows, at = vessel.rows, abs(vessel.rows.time_s - fleets.NOON).argmin()
        made.vessels[moving + number] = vessel
        tables.append(
            replace(rows, mmsi=moving + number, lat_deg=rows.lat_deg[at], lon_deg=rows.lon_deg[at], sog_kn=0)
        )
    made = made._replace(rows=Observations.concatenate(tables))
    model = for_fleet(TrackModel(), made.rows)
    assert report_of(model).startswith("Calibrated")
    return made, model, list(detect(made.rows, 0, model))


def report_of(model):
    return " ".join(sentence for arc in calibration_report(model) for sentence in arc)


def in_the_ellipse(vessel, fix):
    middle_m, [true_m] = (
        fleets.ecef(fix.lat_deg, fix.lon_deg),
        vessel.track(np.array([fix.time_s - fleets.NOON])),
    )
    along_m, across_m = (
        (true_m - middle_m) @ fleets.heading(middle_m, fix.major_bearing_deg + b) for b in (0, 90)
    )
    return np.hypot(along_m / fix.major_km, across_m / fix.minor_km) < 1e3


def test_the_circle_and_the_ellipse_hold_a_liar_19_times_in_20():
    fixes = [
        (made.vessels[v.mmsi], v.fix) for made, _, verdicts in map(judged, SEAS) for v in verdicts[HONEST:]
    ]
    in_circles = sum(vessel.error_km(fix) < fix.radius_km for vessel, fix in fixes)
    in_ellipses = sum(in_the_ellipse(vessel, fix) for vessel, fix in fixes)
    least, most = stats.binom.interval(1 - 2 * RISK, len(fixes), 0.95)
    assert least <= in_circles <= most < len(fixes)
    assert least <= in_ellipses <= most


def test_an_honest_vessels_bayes_factor_exceeds_k_at_most_once_in_k():
    p_spoof = [verdict.p_spoof for seed in SEAS for verdict in judged(seed)[2][:HONEST]]
    factors = np.exp(logit(p_spoof) - logit(PRIOR_P_SPOOF))
    for k in (2, 5, 20, 100, 2000):
        assert np.count_nonzero(factors > k) <= stats.binom.isf(RISK, factors.size, 1 / k)
    assert factors.max() < factors.size / RISK


def test_only_the_chains_accuse_or_doubt():
    suspects = [verdict for seed in SEAS for verdict in judged(seed)[2] if verdict.verdict != "genuine"]
    assert {verdict.verdict for verdict in suspects} == {"spoofed", "uncertain"}
    assert all(verdict.sampled and verdict.r_hat for verdict in suspects)
    assert np.mean([verdict.sampled for seed in SEAS for verdict in judged(seed)[2][:HONEST]]) < 0.2


@pytest.mark.parametrize("seed", SEAS)
def test_sampling_every_vessel_changes_no_verdict(seed):
    made, model, verdicts = judged(seed)
    # Those that were cleared most narrowly, and those that were sampled with the least cause.
    by_doubt = sorted(verdicts, key=lambda verdict: verdict.p_spoof)
    some = [v for v in by_doubt if not v.sampled][-8:] + [v for v in by_doubt if v.sampled][:3]
    rows = made.rows[np.isin(made.rows.mmsi, [verdict.mmsi for verdict in some])]
    for thorough in detect(rows, 0, replace(model, sample_all=True)):
        quick = verdicts[thorough.mmsi - 1]
        assert thorough.sampled and thorough.verdict == quick.verdict
        assert thorough == quick or not quick.sampled
        assert logit(thorough.p_spoof) == pytest.approx(logit(quick.p_spoof), abs=1.2)
    assert {verdict.sampled for verdict in some} == {False, True}


@pytest.mark.parametrize("count", [1, 4, 8])
def test_a_table_of_a_few_vessels_is_always_sampled(count):
    made, _, verdicts = judged(0)
    assert not all(verdict.sampled for verdict in verdicts[:count])
    assert [verdict.sampled for verdict in detect(made.rows[made.rows.mmsi <= count], 0)] == [True] * count


@cache
def mixed_table():
    """Long passes and short ones, one satellite or two, with times of arrival or none, and a straggler."""
    made = sea(5, [0] * 14 + [2, 20], 2, interval_s=40)
    rows, place = made.rows, np.arange(len(made.rows))
    dropped = (rows.mmsi == 2) & (rows.satellite == "SAT-1") | (rows.mmsi == 3) & (place % 8 > 0)
    rows = replace(rows, toa_us=np.where(rows.mmsi == 4, np.nan, rows.toa_us))[~dropped]
    straggler = rows[(rows.mmsi == 5) & (rows.satellite == "SAT-2")]
    rows = Observations.concatenate([rows, replace(straggler, time_s=straggler.time_s + 7200)])
    model = for_fleet(TrackModel(), rows)
    return rows, model, [judge_vessel(own, model, draw_entropy(0)) for own in rows.by_mmsi()]


def test_detect_gives_each_vessel_the_very_verdict_of_plain_judge():
    rows, _, one_by_one = mixed_table()
    assert {verdict.sampled for verdict in one_by_one} == {False, True}
    assert list(detect(rows, 0)) == one_by_one


@pytest.mark.parametrize("mmsis", [(1, 15), (2, 4), (2, 3, 16), (4, 5, 6, 7), (5, 9, 15, 16)], ids=str)
def test_a_verdict_does_not_depend_on_its_batch(mmsis):
    rows, model, one_by_one = mixed_table()
    batch = rows[np.isin(rows.mmsi, mmsis)]
    prepared = for_batch(model, batch)
    assert prepared is not model
    found = [judge_vessel(own, prepared, draw_entropy(0)) for own in batch.by_mmsi()]
    assert found == [one_by_one[mmsi - 1] for mmsi in mmsis]


def several_passes(count, lies_km, bearings_deg):
    """Other satellites hear the fleet every two hours. Its first vessels tell the same lie each time."""
    tables = []
    for number in range(count):
        middle = fleets.ecef(*MIDDLE)
        orbits = [fleets.orbit_over(middle, np.random.default_rng(number), 45, 0)]
        for mmsi, (km, bearing_deg) in enumerate(zip(lies_km, bearings_deg, strict=True), 1):
            # The first vessels share a place, and so the smallest lie.
            place = tuple(MIDDLE + np.random.default_rng(mmsi).uniform(-2, 2, 2) * (mmsi > 7))
            rng = np.random.default_rng([number, mmsi])
            rows = fleets.vessel(
                rng,
                1,
                km,
                bearing_deg=bearing_deg,
                place=place,
                mmsi=mmsi,
                orbits=orbits,
                interval_s=30,
                speed_kn=0,
                tecu=25,
            ).rows
            tables.append(replace(rows, time_s=rows.time_s + 7200 * number))
    return Observations.concatenate(tables)


def test_the_smallest_lie_falls_with_more_passes_and_such_a_lie_is_caught():
    bearings_deg = 30.0 * np.arange(18)
    rows = several_passes(3, [0] * 18, bearings_deg)
    model, own = for_fleet(TrackModel(), rows), rows[rows.mmsi == 1]
    one, three = (model.judge(own[own.time_s < fleets.NOON + hours * 3600], 0) for hours in (1, 5))
    assert (one.passes, three.passes) == (1, 3) and one.verdict == three.verdict == "genuine"
    assert three.smallest_lie_km < one.smallest_lie_km / 1.3

    rows = several_passes(3, [three.smallest_lie_km] * 6 + [0] * 12, bearings_deg)
    verdicts = [v.verdict for v in detect(rows[rows.mmsi <= 7], 0, for_fleet(TrackModel(), rows))]
    # Nine times in ten in the worst direction, and more often in the others.
    assert verdicts[:6].count("spoofed") >= 5 and verdicts[6] == "genuine"


@pytest.mark.parametrize(("at_s", "step_hz"), [(-65, 12.0), (40, -25.0)])
def test_a_receivers_step_is_found_at_its_time_and_size(at_s, step_hz):
    rows = sea(6, [0] * 20, 2).rows
    stepped = (rows.satellite == "SAT-2") & (rows.time_s > fleets.NOON + at_s)
    rows = replace(rows, cfo_hz=rows.cfo_hz + step_hz * stepped)
    model = for_fleet(TrackModel(), rows)
    [(name, hz, *clock)] = re.findall(
        r"(\S+)'s oscillator steps by (\S+) Hz at (\d+):(\d+):(\d+)", report_of(model)
    )
    assert name == "SAT-2" and float(hz) == pytest.approx(step_hz, abs=0.7)
    # All vessels send within 2 s of every twentieth second, so the time is known only between two of those.
    found_s = np.array(clock, int) @ [3600, 60, 1] - fleets.NOON % 86400
    assert found_s // 20 == at_s // 20
    assert {verdict.verdict for verdict in detect(rows, 0, model)} == {"genuine"}


def two_camps(honest, displaced, apart_km, seed=7):
    """Under an element set whose error lies midway between what the two camps make of it."""
    rows = sea(seed, [0]).rows
    ahead_mps = rows.sat_velocity_mps[len(rows) // 2]
    bearing_deg = np.degrees(
        np.arctan2(*(ahead_mps @ fleets.heading(fleets.ecef(*MIDDLE), b) for b in (90, 0)))
    )
    lies_km, error_m = [0] * honest + [apart_km] * displaced, (-1e3 * apart_km / 2, 0, 0)
    rows = sea(seed, lies_km, bearing_deg=bearing_deg, orbit_error_m=error_m).rows
    return replace(rows, along_track_error_m=5000, cross_track_error_m=300)


@pytest.mark.parametrize(("honest", "displaced"), [(13, 11), (11, 13)])
def test_of_two_camps_that_the_data_cannot_tell_apart_neither_is_accused(honest, displaced):
    rows = two_camps(honest, displaced, 10)
    model = for_fleet(TrackModel(), rows)
    verdicts = list(detect(rows, 0, model))
    assert [verdict.verdict for verdict in verdicts] == ["uncertain"] * len(verdicts)
    assert all("either may be the displaced one" in verdict.reason for verdict in verdicts)
    apart_km = re.search(r"trusted ones by (\S+) km. Either group may be displaced alike", report_of(model))[
        1
    ]
    assert float(apart_km) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("late_s", [-8, 5, 18, 60])
def test_a_clock_that_is_seconds_wrong_accuses_nobody_in_a_fleet(late_s):
    rows = sea(1, [0] * 12, interval_s=40, late_s=late_s).rows
    model = for_fleet(TrackModel(), rows)
    assert {v.verdict for v in detect(rows[rows.mmsi <= 3], 0, model)} == {"genuine"}, report_of(model)
    assert float(re.search(r"clock is (\S+) s", report_of(model))[1]) == pytest.approx(abs(late_s), abs=0.2)


def test_the_report_says_when_there_are_too_few_vessels_to_calibrate_on():
    few = for_fleet(TrackModel(), sea(8, [0] * 3).rows)
    assert report_of(few) == "Not calibrated: 3 passes have too few other vessels under the same satellites."
    _, model, _ = mixed_table()
    skipped, calibrated = calibration_report(model)
    assert skipped[0].startswith("Not calibrated: 1 pass has") and calibrated[0].startswith("Calibrated on")


def test_the_report_says_when_too_few_vessels_agree_to_calibrate_on():
    model = for_fleet(TrackModel(), sea(8, [100, 150, 200, 250, 300, 350]).rows)
    assert re.fullmatch(
        r"Not calibrated: only [0-3] of 6 vessels .* each is judged alone\.", report_of(model)
    )
