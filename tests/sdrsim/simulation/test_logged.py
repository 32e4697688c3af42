"""Vessels that follow an AIS log."""

import numpy as np
import pytest

import sdrsim
from detector.geodesy import offset_m
from detector.tables.times import format_time, parse_time
from support import commands
from support.shared import shared_file

NOON_S = parse_time("2024-05-01T12:00:00Z")
SATELLITE = "[[satellite]]\nnode_lon_deg = 5\nnode_time_s = 600\ninclination_deg = 90\n"
ALL = "[[vessel]]\nlog = 'ships.csv'\nposition_error_m = 0\n"


def latitude_deg(number, since_s):
    """Each ship sails north at 6 m/s."""
    return 0.1 * number + 6 * since_s / 110_574


@pytest.fixture
def scenario(tmp_path):
    """Four ships report for an hour; the last is silent for twenty minutes from the pass's middle."""
    rows = [
        f"{219_000_100 + k},{format_time(NOON_S + t)},{latitude_deg(k, t):.6f},1.0"
        for t in range(0, 3600, 30)
        for k in range(4)
        if not (k == 3 and 600 < t < 1800)
    ]
    (tmp_path / "ships.csv").write_text("\n".join(["MMSI,BaseDateTime,LAT,LON", *rows]))

    def written(text, top=""):
        (tmp_path / "mine.toml").write_text(top + SATELLITE + text)
        return tmp_path / "mine.toml"

    return written


pytestmark = pytest.mark.filterwarnings("ignore:.*gap")


def test_ships_sail_and_report_their_logged_tracks_at_their_logged_times(scenario):
    sent = sdrsim.plan_pass(scenario(ALL), 0).transmissions
    expected_deg = latitude_deg(sent.mmsi - 219_000_100, sent.time_s - NOON_S)
    assert np.hypot(*offset_m(expected_deg, 1.0, sent.reported_lat_deg, sent.reported_lon_deg)).max() < 0.3
    assert sent.reported_sog_kn == pytest.approx(6 * 3600 / 1852, abs=0.02)
    since_s = [sent.time_s[sent.mmsi == 219_000_100 + k] - NOON_S for k in (0, 3)]
    assert since_s[1].max() < 600 < 700 < since_s[0].max()


def test_some_are_given_lies_and_are_caught(scenario):
    one = ALL + "mmsi = 219000102\nlie = {distance_km = 30}\n"
    share = ALL + "log_share = 0.25\nlie = {distance_km = 50}\n"
    outcomes = sdrsim.run_scenario(scenario(ALL + share + one), 0).outcomes
    assert [round(outcome.lie_km) for outcome in outcomes] == [50, 0, 30, 0]
    assert [outcome.verdict.verdict for outcome in outcomes] == ["spoofed", "genuine", "spoofed", "genuine"]


def test_a_log_from_another_day_is_played_as_the_pass_begins(scenario):
    with pytest.warns(UserWarning, match="played from its beginning, 2024-05-01T12:00:00Z"):
        truth = sdrsim.plan_pass(scenario(ALL, top="start = 2026-01-01\nall_effects = true\n"), 0)
    sent = truth.transmissions
    expected_deg = latitude_deg(sent.mmsi - 219_000_100, sent.time_s - truth.begin_s)
    assert sent.true_lat_deg == pytest.approx(expected_deg, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ALL.replace("ships", "sheep"), "there is no log"),
        (ALL + "mmsi = 5", "no track of the mmsi 5; give one it has, such as 219000100"),
        (ALL + "speed_kn = 5", "speed_kn has no effect beside a log"),
        (ALL + ALL, "gets no ship"),
        (ALL + "[[vessel]]\nlat_deg = 0\nlon_deg = 0\nmmsi = 219000101", "2 vessels have the mmsi 219000101"),
        ("[[vessel]]\nlat_deg = 0\nlon_deg = 0\nlog_share = 0.5", "log_share has no effect without a log"),
    ],
)
def test_a_wrong_use_of_a_log_is_explained(scenario, text, cause):
    result = commands.sdrsim("run", scenario(text))
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.filterwarnings("ignore:.*solent")
def test_real_tracks_drive_a_pass_and_none_is_accused():
    ships = sdrsim.Vessel(log=shared_file("real/solent_tracks.csv"))
    run = sdrsim.run_scenario(sdrsim.Scenario([sdrsim.Satellite(node_lon_deg=-17)], [ships]), 0)
    assert run.totals.ships_verified > 30
    assert run.totals.ships_accused == 0
