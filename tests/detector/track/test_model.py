"""Verdicts on passes that were made without the project's physics."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import sdrsim
from benchmarks import fleets
from detector.geodesy import displace, offset_m
from detector.observations import Observations
from detector.track import TrackModel, TrackPrior
from support import commands
from support.shared import shared_file

CALM = TrackModel(TrackPrior(calm=True))


def judge(rows, model=None):
    return (model or TrackModel()).judge(rows, np.random.default_rng(0))


def ship(seed=0, *args, **settings):
    return fleets.vessel(np.random.default_rng(seed), *args, **settings)


def without_velocity(rows):
    return replace(rows, sog_kn=None, cog_deg=None)


def coarse(rows):
    return replace(
        rows, lat_deg=np.floor(600 * rows.lat_deg) / 600, lon_deg=np.floor(600 * rows.lon_deg) / 600
    )


def with_glitches(rows):
    rows.lat_deg[len(rows) // 2], rows.lon_deg[3], rows.sog_kn[7] = 0.0, 0.0, 90.0
    rows.lat_deg[[5, 14, 20]] += 0.004
    rows.cfo_hz[[0, 10, 11]] += 2400, -35, 1e6
    return rows


def with_poor_fixes(rows):
    _, burst = np.unique(rows.time_s, return_inverse=True)
    lat, lon = displace(
        rows.lat_deg, rows.lon_deg, *np.random.default_rng(0).normal(0, 120, (2, len(rows)))[:, burst]
    )
    return replace(rows, lat_deg=lat, lon_deg=lon)


def with_lost_fix(rows):
    rows.lat_deg[10:14] = rows.lon_deg[10:14] = 0
    return rows


def with_late_clock(rows):
    """Whole seconds, with the states that an ephemeris would give for them."""
    early_s = (rows.time_s % 1)[:, None]
    gravity = (
        -fleets.GM * rows.sat_position_m / np.linalg.norm(rows.sat_position_m, axis=1, keepdims=True) ** 3
    )
    return replace(
        rows,
        time_s=np.floor(rows.time_s),
        time_step_s=1.0,
        sat_position_m=rows.sat_position_m - early_s * (rows.sat_velocity_mps - early_s * gravity / 2),
        sat_velocity_mps=rows.sat_velocity_mps - early_s * gravity,
    )


HONEST = {
    "plain": ({}, None),
    "rough": ({"rough": True}, None),
    "drifting": ({"drift_hz_per_s": 0.3}, None),
    "solar maximum": ({"tecu": 100}, None),
    "overhead": ({"elevation_deg": 89.5}, None),
    "pole": ({"place": (89.999, 0)}, None),
    "antimeridian": ({"place": (-20, 180)}, None),
    "nearly noiseless": ({"sigma_hz": 0.01, "jitter_hz": 0}, None),
    "turning": ({"turn_deg_per_s": 2, "speed_kn": 20}, None),
    "turning, no velocity": ({"turn_deg_per_s": 0.5, "speed_kn": 20}, without_velocity),
    "stale velocity": ({}, lambda rows: replace(rows, sog_kn=18.0, cog_deg=10.0)),
    "no sigma": ({}, lambda rows: replace(rows, cfo_sigma_hz=None)),
    "boastful sigma": ({"jitter_hz": 1}, lambda rows: replace(rows, cfo_sigma_hz=0.01)),
    "message 27": ({}, coarse),
    "glitches": ({}, with_glitches),
    "poor GNSS": ({}, with_poor_fixes),
    "lost fix": ({}, with_lost_fix),
    "whole seconds": ({}, with_late_clock),
    "receiver offset": (
        {},
        lambda rows: replace(rows, cfo_hz=rows.cfo_hz + 150 * (rows.satellite == "SAT-2")),
    ),
    "poor orbit": (
        {"orbit_error_m": (20e3, -10e3, 15e3)},
        lambda rows: replace(rows, along_track_error_m=20e3, cross_track_error_m=20e3),
    ),
}


@pytest.mark.parametrize("satellites", [1, 2])
@pytest.mark.parametrize("case", HONEST)
def test_an_honest_vessel_is_genuine(case, satellites):
    settings, spoil = HONEST[case]
    for seed, model in enumerate([TrackModel(), CALM, CALM]):
        rows = ship(seed, satellites, **settings).rows
        assert judge(spoil(rows) if spoil else rows, model).verdict == "genuine"


@pytest.mark.parametrize("seed", [14, 21, 23])
def test_no_local_optimum_accuses_a_vessel_without_sigmas(seed):
    rng = np.random.default_rng(1)
    rows = [fleets.vessel(rng, 2).rows for _ in range(seed + 1)][-1]
    assert judge(replace(rows, cfo_sigma_hz=None)).verdict == "genuine"


@pytest.mark.parametrize(
    ("satellites", "lie_km", "settings", "within_km"),
    [
        (1, 4, {}, 1.5),
        (2, 1.5, {}, 0.5),
        (4, 0.7, {}, 0.3),
        (1, 30, {"rough": True}, 6),
        (1, 500, {}, 2),
        (2, 20_000, {}, 0.5),
        (2, 50, {"place": (89.9, 40)}, 0.5),
        (2, 3, {"place": (5, -179.999)}, 0.5),
    ],
)
def test_in_a_calm_world_a_lie_is_caught_and_the_vessel_found(satellites, lie_km, settings, within_km):
    for seed in range(3):
        liar = ship(seed, satellites, lie_km, **settings)
        verdict = judge(liar.rows, CALM)
        assert (verdict.verdict, verdict.converged) == ("spoofed", True)
        assert liar.error_km(verdict.fix) < within_km
        assert verdict.oscillator_offset_ppm == pytest.approx(liar.ppm, abs=0.05)


def test_the_circle_and_the_ellipse_hold_the_truth_nineteen_times_in_twenty():
    rng, in_circle, in_ellipse = np.random.default_rng(3), [], []
    for _ in range(60):
        liar = fleets.vessel(rng, 2, 5)
        fix = judge(liar.rows, replace(CALM, sweeps=200)).fix
        [true_m] = liar.track(np.array([fix.time_s - fleets.NOON]))
        miss_m = true_m - fleets.ecef(fix.lat_deg, fix.lon_deg)
        along_m, across_m = (
            miss_m @ fleets.heading(true_m, fix.major_bearing_deg + turn) for turn in (0, 90)
        )
        in_circle.append(np.linalg.norm(miss_m) / 1e3 / fix.radius_km)
        in_ellipse.append(np.hypot(along_m / fix.major_km, across_m / fix.minor_km) / 1e3)
    for share in (np.array(in_circle), np.array(in_ellipse)):
        assert np.mean(share < 1) > 0.86
        # Half of a Gaussian's draws lie within 0.48 of the size that holds 95 %.
        assert 0.3 < np.median(share) < 0.62


def test_the_offset_points_from_the_report_to_the_truth():
    verdict = judge(ship(1, 2, 8, bearing_deg=135).rows)
    assert verdict.fix.offset_km == pytest.approx(8, abs=0.3)
    assert verdict.fix.bearing_deg == pytest.approx(135, abs=3)
    assert "south-east of the reported position" in verdict.reason
    assert verdict.residual_rms_hz == pytest.approx(0.5, abs=0.12)


def test_a_nearly_overhead_pass_keeps_its_mirror():
    liar = ship(0, 1, 30, elevation_deg=85)
    verdict = judge(liar.rows)
    assert min(liar.error_km(verdict.fix), liar.error_km(verdict.mirror)) < 6
    assert max(liar.error_km(verdict.fix), liar.error_km(verdict.mirror)) > 50
    assert verdict.fix.probability + verdict.mirror.probability == pytest.approx(1)


@pytest.mark.parametrize("model", [CALM, TrackModel()], ids=["calm", "alone"])
def test_the_smallest_lie_is_caught_in_every_direction_and_a_third_of_it_is_not(model):
    honest = ship(5).rows
    smallest_km = judge(honest, model).smallest_lie_km

    def caught(distance_km):
        verdicts = []
        for bearing in np.radians(np.arange(0, 360, 30)):
            lat, lon = displace(
                honest.lat_deg, honest.lon_deg, *(1e3 * distance_km * f(bearing) for f in (np.sin, np.cos))
            )
            verdicts.append(judge(replace(honest, lat_deg=lat, lon_deg=lon), model).verdict == "spoofed")
        return sum(verdicts)

    assert caught(smallest_km) == 12
    assert caught(smallest_km / 3) < 12


def test_rounded_times_cost_nothing_beside_exact_states():
    rows = ship(0, 2, 3).rows
    assert judge(replace(rows, time_s=np.round(rows.time_s), time_step_s=1.0)).verdict == "spoofed"
    assert judge(with_late_clock(rows)).smallest_lie_km > 10


def test_order_repeats_and_incomplete_rows_change_nothing():
    rows = ship(2, 2, 3).rows
    broken = [
        replace(rows[:2], lat_deg=91.0),
        replace(rows[:3], cfo_hz=np.nan),
        replace(rows[:1], sat_position_m=None),
    ]
    messy = Observations.concatenate([rows, rows[:20], *broken])
    clean, verdict = judge(rows), judge(messy[np.random.default_rng(0).permutation(len(messy))])
    assert replace(verdict, reason="") == replace(clean, reason="")
    assert (
        "3 with no time, carrier or CFO, 2 with no position, 1 with no orbit, 20 with a repeated"
        in verdict.reason
    )


def test_each_pass_has_its_own_oscillator_and_one_lie_among_many_passes_is_caught():
    passes = [ship(seed, place=(10, 20)).rows for seed in range(6)] + [ship(6, 1, 50, place=(10, 20)).rows]
    passes = [replace(rows, time_s=rows.time_s + 5700 * k) for k, rows in enumerate(passes)]
    honest, lying = judge(Observations.concatenate(passes[:-1])), judge(Observations.concatenate(passes))
    assert (honest.verdict, honest.passes, lying.verdict, lying.passes) == ("genuine", 6, "spoofed", 7)
    assert lying.fix.time_s == pytest.approx(fleets.NOON + 6 * 5700, abs=100)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows[:1], "needs 2 messages"),
        (lambda rows: replace(rows, lat_deg=np.nan), "no position"),
        (lambda rows: replace(rows, cfo_hz=-rows.cfo_hz), "--swap-iq"),
        (lambda rows: replace(rows, cfo_hz=rows.cfo_hz / 1e3), "unit of cfo_hz"),
        (
            lambda rows: replace(rows, cfo_hz=np.random.default_rng(0).uniform(-4e3, 4e3, len(rows))),
            "fits the CFOs",
        ),
        (lambda rows: replace(rows[:5], cfo_sigma_hz=100.0), "too short or too noisy"),
    ],
)
def test_data_that_cannot_tell_is_insufficient_and_says_why(spoil, cause):
    verdict = judge(spoil(ship().rows))
    assert (verdict.verdict, verdict.p_spoof, verdict.fix) == ("insufficient", 0.01, None)
    assert cause in verdict.reason


def test_a_short_run_says_that_it_has_not_converged():
    verdict = judge(ship(0, 2, 3).rows, TrackModel(chains=2, sweeps=8))
    assert verdict.converged is False
    assert "not converged" in verdict.reason


def test_wild_tables_give_a_verdict_and_no_exception():
    rng = np.random.default_rng(8)
    columns = ("time_s", "cfo_hz", "cfo_sigma_hz", "lat_deg", "lon_deg", "sog_kn", "cog_deg", "carrier_hz")
    columns += (
        "sat_position_m",
        "sat_velocity_mps",
        "along_track_error_m",
        "position_sigma_m",
        "time_step_s",
    )
    for _ in range(120):
        rows = fleets.vessel(rng, rng.integers(1, 3), interval_s=30).rows
        for column in rng.choice(columns, 2):
            spoilt = rng.random(len(rows)) < rng.choice([0.1, 0.5, 1])
            getattr(rows, column)[spoilt] = rng.choice([0, np.nan, np.inf, -1, 1e-9, 7, 1e7, 1e300])
        verdict = judge(rows, TrackModel(chains=2, sweeps=20))
        assert 0 <= verdict.p_spoof <= 1
        assert verdict.fix is None or np.isfinite([verdict.fix.lat_deg, verdict.fix.radius_km]).all()


@pytest.mark.parametrize("fleet", ["one_satellite", "two_satellites", "rough"])
def test_the_independent_calm_fleets(fleet):
    with shared_file(f"synthetic/fleet_{fleet}.truth.csv").open() as file:
        lie_km = {int(row["mmsi"]): float(row["spoof_km"]) for row in csv.DictReader(file)}
    table = sdrsim.read_observations(shared_file(f"synthetic/fleet_{fleet}.csv"))
    verdicts = list(sdrsim.detect(table, 0, CALM))
    assert {v.verdict for v in verdicts if lie_km[v.mmsi] == 0} == {"genuine"}
    assert np.mean([v.verdict == "spoofed" for v in verdicts if lie_km[v.mmsi] > 0]) >= 0.9


@pytest.mark.parametrize("bearing_deg", [None, *range(0, 360, 45)])
def test_a_real_pass(bearing_deg):
    rows = sdrsim.read_observations(shared_file("real/smogp_pass.csv"))
    rows = sdrsim.with_orbits(rows, sdrsim.read_elements(shared_file("real/smogp.tle")), 20)
    station = rows.lat_deg[0], rows.lon_deg[0]
    if bearing_deg is not None:
        lat, lon = displace(
            *station, 300e3 * np.sin(np.radians(bearing_deg)), 300e3 * np.cos(np.radians(bearing_deg))
        )
        rows = replace(rows, lat_deg=lat, lon_deg=lon)
    verdict = judge(rows)
    assert verdict.verdict == ("genuine" if bearing_deg is None else "spoofed")
    error_km = np.hypot(*offset_m(*station, verdict.fix.lat_deg, verdict.fix.lon_deg)) / 1e3
    assert error_km < verdict.fix.radius_km and error_km < verdict.fix.major_km < 250


def test_a_real_pass_whose_element_set_is_30_km_wrong_is_not_spoofed():
    table, elements = shared_file("real/atl_pass.csv"), shared_file("real/atl.tle")
    assert commands.sdrsim("detect", table, "--tle", elements, "--json").json[0]["verdict"] == "genuine"


@pytest.mark.parametrize(
    "setting",
    [
        {"drift_hz_per_s": 0.1},
        {"drift_hz_per_s": (1, 0.1)},
        {"drift_hz_per_s": ((0.5, 0.1),)},
        {"tecu": ((1, 15),)},
        {"common_share": ((1, 1.0),)},
        {"orbit_error_m": np.nan},
        {"position_sigma_m": 0},
    ],
)
def test_a_prior_that_makes_no_sense_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        sdrsim.TrackPrior(**setting)


def test_expecting_unstable_transmitters_spares_the_wandering_ones(tmp_path):
    rng = np.random.default_rng(0)
    table = Observations.concatenate([fleets.vessel(rng, wander_hz=3, mmsi=k + 1).rows for k in range(25)])
    (tmp_path / "fleet.csv").write_text(sdrsim.observations_csv(table))
    calm, wary, usual = (
        sum(
            line["verdict"] != "genuine"
            for line in commands.sdrsim("detect", tmp_path / "fleet.csv", "--json", *flags).json
        )
        for flags in (["--calm"], ["--calm", "--unstable-transmitters"], ["--no-calibration"])
    )
    assert max(wary, usual) <= 1 < 4 <= calm


@pytest.mark.parametrize("seed", range(4))
def test_a_lie_in_the_last_four_reports_is_caught_and_sized(seed):
    rows = ship(seed, place=(10, 20)).rows
    rows.lat_deg[-4:] += 1
    verdict = judge(rows)
    assert verdict.verdict == "spoofed"
    assert "other reports lie up to 111 km off" in verdict.reason


def test_a_second_satellite_that_hears_one_burst_does_not_rule_out_steering():
    rows = ship(0, 2).rows
    assert "steered" not in judge(rows).reason
    assert "steered" in judge(rows[: np.count_nonzero(rows.satellite == "SAT-1") + 1]).reason


def test_the_reason_counts_outliers_and_names_a_hidden_satellite():
    rows = ship().rows
    rows.cfo_hz[[4, 20]] += 900
    assert f"Gross outliers: 2 of {len(rows)} CFOs" in judge(rows).reason
    assert "below the horizon" in judge(ship(0, 1, 6000).rows[:1]).reason


@pytest.mark.parametrize(("lie_km", "expected"), [(0, "genuine"), (3, "spoofed")])
def test_a_pass_under_a_hundred_satellites_is_thinned_and_says_so(lie_km, expected):
    rows = ship(0, 100, lie_km, interval_s=2).rows
    verdict = judge(rows, CALM if lie_km else None)
    assert len(rows) > 16_000
    assert (verdict.verdict, verdict.observations, verdict.satellites) == (expected, 800, 8)
    assert f"{len(rows) - 800} with no room in a pass of at most 800 rows" in verdict.reason


def test_a_carrier_for_every_row_leaves_eight_channels():
    rows = ship(0, interval_s=0.5).rows
    assert judge(replace(rows, carrier_hz=162e6 + 1e4 * np.arange(len(rows)))).observations == 8
