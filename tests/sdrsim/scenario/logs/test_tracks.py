"""Cleaned tracks against the voyages that their logs were made from."""

import csv
import warnings

import numpy as np
import pytest

from detector.geodesy import KNOT_MPS, displace, offset_m
from sdrsim.scenario.logs import read_log
from support.shared import shared_file

START_S = 1780574400


def voyage(time_s, speed_kn, north_m=0.0, stamps_s=None, lon_deg=3.0):
    """Rows of time, latitude and longitude for a ship that sails east."""
    east_m, north_m = np.broadcast_arrays(speed_kn * KNOT_MPS * time_s, north_m)
    stamps_s = time_s if stamps_s is None else stamps_s
    return np.column_stack([START_S + stamps_s, *displace(55.0, lon_deg, east_m, north_m)])


def speeds_kn(track):
    lat, lon = track.lat_deg, track.lon_deg
    return np.hypot(*offset_m(lat[:-1], lon[:-1], lat[1:], lon[1:])) / np.diff(track.time_s) / KNOT_MPS


def rows_of(track):
    return np.column_stack([track.time_s, track.lat_deg, track.lon_deg]).tolist()


@pytest.fixture
def clean(tmp_path):
    def clean(*voyages):
        rows = [f"219000001,{time},{lat},{lon}\n" for time, lat, lon in np.concatenate(voyages).tolist()]
        (tmp_path / "log.csv").write_text("mmsi,time,lat,lon\n" + "".join(rows))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            [track] = read_log(tmp_path / "log.csv").values()
        assert len(caught) <= 1
        return track, "".join(str(warning.message) for warning in caught)

    return clean


@pytest.mark.parametrize("speed_kn", [0, 12, 55])
@pytest.mark.parametrize("interval_s", [10, 180, 900])
def test_a_sound_voyage_is_kept_whole_even_across_the_antimeridian(clean, speed_kn, interval_s):
    rows = voyage(interval_s * np.arange(40), speed_kn, lon_deg=179.99)
    track, warning = clean(rows)
    assert (rows_of(track), warning) == (rows.tolist(), "")
    assert not track.gap_after[:-1].any()


def test_a_ferry_keeps_its_stops_and_turns(clean):
    time_s = np.arange(0, 7200, 60)
    rows = voyage(time_s, 0, north_m=np.interp(time_s % 1800, [300, 900, 1200, 1800], [0, 9000, 9000, 0]))
    track, warning = clean(rows)
    assert (rows_of(track), warning) == (rows.tolist(), "")


@pytest.mark.parametrize("step_s, error", [(1, 0.1), (7, 0.2), (30, 0.1), (60, 0.1)])
def test_rounded_or_bunched_times_give_the_true_speed(clean, step_s, error):
    time_s = np.arange(0, 1800, 2.13)
    track, warning = clean(voyage(time_s, 25, stamps_s=step_s * np.floor(time_s / step_s)))
    assert speeds_kn(track)[1:-1] == pytest.approx(25, rel=error)
    assert np.ptp(track.time_s) >= 1800 - 2 * max(step_s, 10) and not track.gap_after[:-1].any()
    assert warning == ""


def test_the_order_of_rows_does_not_matter(clean):
    rows = voyage(np.arange(0, 600, 3), 12)
    track, warning = clean(rows[::-1])
    assert rows_of(track) == rows_of(clean(rows)[0])
    assert "Sorted: rows out of order (199," in warning


@pytest.mark.parametrize("wrong", [0, 1, 20, 39])
@pytest.mark.parametrize("interval_s, jump_m", [(10, 250), (10, 1e6), (180, 4000), (400, 5e4)])
def test_a_lone_jump_is_left_out(clean, wrong, interval_s, jump_m):
    rows = voyage(interval_s * np.arange(40), 10, north_m=jump_m * (np.arange(40) == wrong))
    track, warning = clean(rows)
    assert rows_of(track) == np.delete(rows, wrong, axis=0).tolist()
    assert f"lone jumps (1, at line {wrong + 2})" in warning


@pytest.mark.parametrize("interval_s, apart_m", [(10, 2000), (10, 1e6), (180, 1000), (180, 1e5)])
def test_of_two_ships_on_one_mmsi_the_fuller_is_kept(clean, interval_s, apart_m):
    time_s = interval_s * np.arange(100)
    first, second = voyage(time_s, 8), voyage(time_s[10:80] + interval_s / 2, 8, north_m=apart_m)
    track, warning = clean(first, second)
    assert rows_of(track) == first.tolist()
    assert "second ship on one MMSI (70," in warning


def test_a_long_run_of_wrong_positions_becomes_a_gap(clean):
    time_s = np.arange(0, 6000, 10)
    wrong = (time_s >= 2000) & (time_s < 3000)
    rows = voyage(time_s, 10, north_m=5e5 * wrong)
    track, warning = clean(rows)
    assert rows_of(track) == rows[~wrong].tolist()
    assert (track.time_s[track.gap_after] - START_S).tolist() == [1990, 5990]
    assert "gaps (1, at line 201)" in warning


def test_a_sudden_shift_is_not_bridged(clean):
    time_s = np.arange(0, 12000, 300)
    track, _ = clean(voyage(time_s, 0, north_m=5000.0 * (time_s > 6000)))
    assert (track.time_s[track.gap_after] - START_S).tolist() == [6000, 11700]


@pytest.mark.parametrize("seed", range(5))
def test_no_leg_is_too_fast_or_too_short_whatever_the_log(clean, seed):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.choice([0, 1, 10, 60, 1000], 500, p=[0.2, 0.3, 0.3, 0.18, 0.02]))
    track, _ = clean(voyage(time_s, 15, north_m=30 * rng.standard_cauchy(500)))
    assert speeds_kn(track).max() <= 60.01 and np.diff(track.time_s).min() >= 10
    assert np.diff(track.time_s)[~track.gap_after[:-1]].max() <= 900


def test_real_tracks_keep_the_speeds_that_their_ships_reported():
    path = shared_file("real/solent_tracks.csv")
    with pytest.warns(UserWarning, match="gaps") as caught:
        tracks = read_log(path)
    top_kn = {}
    for row in csv.DictReader(path.read_text().splitlines()):
        top_kn[int(row["MMSI"])] = max(top_kn.get(int(row["MMSI"]), 0), float(row["SOG_knots"] or 0))
    assert len(caught) == 1 and list(tracks) == sorted(tracks) and len(tracks) > 0.9 * len(top_kn)
    for mmsi, track in tracks.items():
        # Two seconds of delay and 20 m of noise, on a leg of ten seconds.
        assert speeds_kn(track)[~track.gap_after[:-1]].max() < 1.2 * top_kn[mmsi] + 4
