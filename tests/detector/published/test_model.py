from dataclasses import replace

import numpy as np
import pytest

from detector.geodesy import offset_m
from detector.observations import Observations
from detector.published.model import PublishedModel
from support.thesis_pass import NODES_DEG, VESSELS_DEG, thesis_pass

THESIS = PublishedModel("none", honest_radius_km=3.5, chains=1)


def rows_of(seed=0, **options):
    return thesis_pass(np.random.default_rng(seed), **options)


def judge(rows, model=None):
    return (model or PublishedModel()).judge(rows, np.random.default_rng(0))


@pytest.mark.parametrize(("vessel", "messages"), [(1, 14), (2, 27), (3, 23), (4, 28)])
def test_the_vessels_of_chapter_12(vessel, messages):
    honest, liar = (judge(rows_of(vessel=vessel, spoof_km=km, earth="sphere"), THESIS) for km in (0, 60))
    assert (honest.verdict, liar.verdict) == ("genuine", "spoofed")
    assert honest.messages == pytest.approx(messages, abs=1)
    assert honest.observations == 2 * honest.messages == len(honest.details.rows)
    assert honest.residual_rms_hz == pytest.approx(2.71, rel=0.4)
    error_m = np.hypot(*offset_m(*VESSELS_DEG[vessel], liar.fix.lat_deg, liar.fix.lon_deg))
    assert error_m < 1500 * liar.fix.radius_km


@pytest.mark.parametrize("spoof_km", [0, 50])
def test_the_sampled_offset_settles(spoof_km):
    """The case of section 13.2, in which the thesis's offset diverged."""
    rows = rows_of(offset_ppm=100 / 162, spoof_km=spoof_km)
    verdict = judge(rows, PublishedModel("sampled", honest_radius_km=3.0))
    assert np.abs(verdict.details.traces["oscillator offset (Hz)"] - 100).max() < 8
    assert verdict.oscillator_offset_ppm == pytest.approx(100 / 162, abs=0.02)
    assert verdict.verdict == ("spoofed" if spoof_km else "genuine")


@pytest.mark.parametrize(
    "options",
    [
        {"speed_mps": 7},
        {"speed_mps": 22, "vessel": 1, "interval_s": 6},
        {"nodes_deg": NODES_DEG[:1], "speed_mps": 7},
        {"nodes_deg": (*NODES_DEG, 10.0)},
        {"mask_deg": 0, "interval_s": 30},
        {"noise_hz": 5},
        {"carriers_hz": (162.025e6, 156.775e6)},
    ],
)
def test_the_default_clears_honest_ships_and_catches_liars(options):
    honest, liar = (judge(rows_of(offset_ppm=-2.9, spoof_km=km, **options)) for km in (0, 400))
    assert (honest.verdict, liar.verdict) == ("genuine", "spoofed")


@pytest.mark.parametrize("offset", ["none", "sigmoid"])
def test_an_offset_that_the_variant_misses_accuses_nobody(offset):
    assert judge(rows_of(vessel=3, offset_ppm=3), PublishedModel(offset)).verdict != "spoofed"


def test_the_sigmoid_variant_catches_a_liar():
    verdict = judge(rows_of(offset_ppm=2, spoof_km=150), PublishedModel("sigmoid"))
    assert verdict.verdict == "spoofed"
    assert verdict.oscillator_offset_ppm == pytest.approx(2, abs=0.2)


def test_chains_are_pooled_so_that_one_stray_accuses_nobody():
    model = PublishedModel("none", honest_radius_km=6.5, sweeps=4000, chains=24)
    verdict = judge(rows_of(nodes_deg=NODES_DEG[:1]), model)
    each = verdict.details.traces["spoofed (0 or 1)"].mean(axis=1)
    assert each.size == 24
    assert each.max() > 0.95 > verdict.p_spoof
    assert verdict.p_spoof == pytest.approx(each.mean(), abs=0.01)


def test_a_wild_first_cfo_is_left_out():
    rows = rows_of(nodes_deg=NODES_DEG[:1])
    rows.cfo_hz[0] += 2400
    verdict = judge(rows)
    assert (verdict.verdict, verdict.messages) == ("genuine", len(rows) - 1)
    assert "wild CFO: 1" in verdict.reason


def test_a_glitch_in_the_first_position_accuses_nobody():
    rows = rows_of(nodes_deg=NODES_DEG[:1])
    rows.lat_deg[0] = rows.lon_deg[0] = 1.0
    verdict = judge(rows)
    assert verdict.verdict == "genuine"
    assert "1 with a lone position" in verdict.reason


def test_a_stated_orbit_error_is_allowed_for():
    rows = rows_of()
    late = replace(rows, sat_position_m=rows.sat_position_m - 2 * rows.sat_velocity_mps)
    assert judge(late).verdict == "spoofed"
    assert judge(replace(late, along_track_error_m=10e3)).verdict == "genuine"


def test_a_lie_that_starts_mid_pass_is_caught():
    honest, liar = rows_of(), rows_of(spoof_km=50)
    later = honest.time_s > np.median(honest.time_s)
    assert judge(Observations.concatenate([honest[~later], liar[later]])).verdict == "spoofed"


def test_order_repeats_broken_rows_and_a_shorter_pass_change_nothing():
    rows = rows_of(spoof_km=5)
    broken = replace(
        rows[:4], lat_deg=np.array([91, np.nan, 45, 45]), cfo_hz=np.array([0, 0, np.nan, np.inf])
    )
    messy = Observations.concatenate(
        [rows, rows[:9], broken, replace(rows[:8], time_s=rows.time_s[:8] + 6000)]
    )
    verdict = judge(messy[np.random.default_rng(1).permutation(len(messy))], THESIS)
    assert "fullest of 2 passes" in verdict.reason
    assert replace(verdict, reason="") == replace(judge(rows, THESIS), reason="")


@pytest.mark.parametrize(
    ("change", "model", "cause"),
    [
        (
            lambda rows: replace(rows, time_s=rows.time_s + 5 * (rows.satellite == "SAT-1")),
            None,
            "all 2 satellites",
        ),
        (lambda rows: rows[:3], None, "has 3"),
        (lambda rows: replace(rows, sat_position_m=np.nan), None, "No row"),
        (lambda rows: replace(rows, cfo_hz=-rows.cfo_hz), None, "check their sign"),
        (lambda rows: replace(rows, cfo_hz=0.0), None, "No place in sight"),
        (lambda rows: rows_of(noise_hz=150), None, "would accuse honest vessels"),
        (lambda rows: replace(rows, sat_position_m=0.0, sat_velocity_mps=0.0), None, "No row"),
        (lambda rows: rows[:9], PublishedModel("sigmoid"), "closest approach"),
    ],
)
def test_data_outside_the_model_is_insufficient(change, model, cause):
    verdict = judge(change(rows_of()), model)
    assert (verdict.verdict, verdict.p_spoof, verdict.fix) == ("insufficient", 0.01, None)
    assert cause in verdict.reason


@pytest.mark.parametrize(
    "setting",
    [
        {"offset": "fitted"},
        {"honest_radius_km": 0},
        {"honest_radius_km": np.nan},
        {"sweeps": 1000},
        {"chains": 0},
    ],
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        PublishedModel(**setting)
