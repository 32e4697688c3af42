"""`detect` on satellites' feeds, and on what `replay --tag-blocks` prints."""

import gzip
import io
import json

import numpy as np
import pytest

from benchmarks.fleets import vessel
from detector.orbits.elements import read_elements
from detector.tables.writing import ephemeris_csv
from receiver.nmea import sentences, tag_block
from sdrsim.tables.reading import read_observations
from support.commands import sdrsim
from support.element_sets import EPOCH_S, tle_lines, tle_text
from support.recordings import harbour, save_raw
from support.shared import shared_file
from waveforms.ais.position_report import position_report

ROWS = vessel(np.random.default_rng(5), mmsi=219000001).rows


def log(source="provider", is_satellite=False, repeat=0, north_deg=0.0):
    text = ""
    for row in (ROWS[k] for k in range(len(ROWS))):
        payload = position_report(219000001, row.lat_deg[0] + north_deg, row.lon_deg[0])
        [sentence] = sentences(bytes([payload[0] | repeat]) + payload[1:], "C")  # which leaves it empty
        text += tag_block(row.time_s[0], source, row.cfo_hz[0], is_satellite) + sentence + "\n"
    return text


@pytest.fixture(autouse=True)
def ephemerides(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one, other = (
        ephemeris_csv(ROWS.time_s, name, ROWS.sat_position_m, ROWS.sat_velocity_mps)
        for name in ("EV1", "EV2")
    )
    (tmp_path / "one.csv.gz").write_bytes(gzip.compress(one.encode()))
    (tmp_path / "two.csv").write_text(one + other)


def detect(text, *options, orbits="one.csv.gz"):
    return sdrsim("detect", "-", "--ephemeris", orbits, "--json", *options, stdin=text)


@pytest.mark.parametrize(("north_deg", "verdict"), [(0, "genuine"), (1, "spoofed")])
def test_a_log_is_judged_with_the_only_satellite(north_deg, verdict):
    result = detect(gzip.compress(log(north_deg=north_deg).encode()))
    assert [line["verdict"] for line in result.json] == [verdict]
    for note in ("F: is in millihertz", "name no channel", "taken to be EV1"):
        assert note in result.stderr


def test_repeats_are_left_out_and_counted():
    [line] = detect(log(repeat=1, north_deg=1)).json
    assert line["verdict"] == "insufficient" and f"{len(ROWS)} with a position that is not" in line["reason"]


@pytest.mark.parametrize(
    ("source", "is_satellite", "orbits", "cause"),
    [
        ("EV7", True, "one.csv.gz", "no satellite 'EV7'"),
        ("43574", False, "one.csv.gz", "no satellite '43574'"),
        ("receiver", False, "two.csv", "give --satellite with one of two.csv: 'EV1', 'EV2'"),
    ],
)
def test_a_satellite_in_doubt_is_never_guessed(source, is_satellite, orbits, cause):
    result = detect(log(source, is_satellite), orbits=orbits)
    assert result.exit_code == 2 and cause in result.stderr
    assert detect(log(source, is_satellite)[:1000], "--satellite", "ev-1", orbits=orbits).exit_code == 0


def test_the_options_reach_the_reader():
    text = "t,mmsi,df,lat,lon\n" + "".join(
        f"{t:.6f},1,{hz},{lat},{lon}\n"
        for t, hz, lat, lon in zip(ROWS.time_s, ROWS.cfo_hz, ROWS.lat_deg, ROWS.lon_deg, strict=True)
    )
    assert (
        detect(text, "--column", "time=t", "--column", "cfo_hz=df", "--carrier", "162M").json[0]["verdict"]
        == "genuine"
    )
    assert "NAME=TITLE" in detect(text, "--column", "df").stderr


def test_tag_blocks_hold_what_the_table_does(tmp_path):
    path, name = save_raw(tmp_path, harbour()), "A-satellite-of-a-long-name"
    options = ("--start-time", "2026-06-01T12:00:00.912345Z", "--satellite", name, "--tag-blocks")
    result = sdrsim("replay", path, *options, "-o", "table.csv")
    with pytest.warns(UserWarning, match="positions .* are rounded"):
        found = read_observations(io.StringIO(result.stdout))
    expected = read_observations("table.csv")
    for column, step in {"time_s": 1e-6, "cfo_hz": 1e-3, "carrier_hz": 0, "mmsi": 0, "lat_deg": 1e-6}.items():
        np.testing.assert_allclose(getattr(found, column), getattr(expected, column), 0, step)
    assert found.satellite.tolist() == 3 * [name] and "Warning" not in result.stderr
    assert "--orbit-error-km 7.6" in sdrsim("replay", path, *options, "--clock-error", 1).stderr


@pytest.mark.parametrize("wrap", [list, lambda sets: {"count": 2, "results": sets}, lambda sets: sets[0]])
def test_element_sets_as_satnogs_gives_them(wrap):
    sets = [
        dict(zip(("tle0", "tle1", "tle2"), (f"0 TESTSAT {k}", *tle_lines(90000 + k)), strict=True))
        for k in (1, 2)
    ]
    found, expected = (read_elements(io.StringIO(text)) for text in (json.dumps(wrap(sets)), tle_text()))
    np.testing.assert_array_equal(found.states("TESTSAT 1", EPOCH_S)[0], expected.states("90001", EPOCH_S)[0])
    sets[0]["tle2"] = sets[0]["tle2"].replace("97.5", "97.6")
    with pytest.warns(UserWarning, match="object 1, line 2: the checksum"):
        assert read_elements(io.StringIO(json.dumps(sets))).names == ("TESTSAT 2",)


@pytest.mark.parametrize("name", ["millihertz.nm4", "hertz.nm4", "sentinel1.txt"])
def test_the_check_feeds(name):
    result = sdrsim(
        "detect", shared_file(f"field/{name}"), "--ephemeris", shared_file("field/ephemeris.csv"), "--json"
    )
    assert {line["mmsi"]: line["verdict"] for line in result.json} == {
        219000001: "genuine",
        219000002: "spoofed",
    }
