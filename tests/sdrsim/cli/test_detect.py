import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleets import vessel
from detector.geodesy import SPEED_OF_LIGHT_MPS, to_earth_fixed, to_lat_lon
from detector.observations import Observations
from detector.orbits.elements import read_elements
from detector.tables.writing import ephemeris_csv, observations_csv
from support.commands import sdrsim
from support.element_sets import EPOCH_S, tle_text
from support.verdicts import report_data


@pytest.fixture(autouse=True)
def fleet(tmp_path, monkeypatch):
    """fleet.csv: vessels 1 and 3 are honest, 2 is 50 km out, and 4 was heard twice."""
    monkeypatch.chdir(tmp_path)
    tables = [vessel(np.random.default_rng(k), 2, 50.0 * (k == 2), mmsi=k).rows for k in (1, 2, 3, 4)]
    rows = Observations.concatenate([*tables[:3], tables[3][:2]])
    rows = replace(rows, satellite=np.char.add(rows.satellite, rows.mmsi.astype(str)))
    (tmp_path / "fleet.csv").write_text(observations_csv(rows))
    return rows


def test_json_gives_each_vessel_its_verdict_whatever_the_others():
    result = sdrsim("detect", "fleet.csv", "--json")
    assert [line["verdict"] for line in result.json] == ["genuine", "spoofed", "genuine", "insufficient"]
    assert result.json[1]["est_offset_km"] == pytest.approx(50, abs=2)
    assert sdrsim("detect", "fleet.csv", "--json", "--mmsi", 2).json == result.json[1:2]
    assert sdrsim("detect", "fleet.csv", "--json", "--mmsi", 2, "--seed", 1).json != result.json[1:2]


def test_several_files_saved_in_several_ways(tmp_path, fleet):
    (tmp_path / "a.csv").write_text(observations_csv(fleet[::2]))
    european = observations_csv(fleet[1::2]).replace(",", ";").replace(".", ",")
    (tmp_path / "b.csv").write_text("Tuesday\n" + european, "utf-16")
    assert sdrsim("detect", "b.csv", "a.csv", "a.csv", "--mmsi", 2).stdout.count("spoofed (") == 1
    assert sdrsim("detect", "b.csv", "a.csv", "--json").json == sdrsim("detect", "fleet.csv", "--json").json


def test_a_table_for_many_and_reasons_for_few():
    totals = "4 vessels: 1 spoofed, 2 genuine, 1 insufficient"
    skipped, _, *table = sdrsim("detect", "fleet.csv").stdout.splitlines()
    assert skipped.startswith("Not calibrated: 4 passes have too few other vessels")
    assert [int(row.split()[0]) for row in table[1:5]] == [2, 1, 3, 4] and table[-1] == totals
    assert "95 % ellipse" in sdrsim("detect", "fleet.csv", "--mmsi", 2).stdout
    in_full = sdrsim("detect", "fleet.csv", "--reasons", "--no-calibration").stdout
    assert in_full.count("MMSI") == 4
    assert in_full.startswith("MMSI 000000002: spoofed") and in_full.endswith(totals + "\n")


def test_suspects_alone_are_printed_and_all_are_counted():
    result = sdrsim("detect", "fleet.csv", "--suspects", "--json")
    assert [line["mmsi"] for line in result.json] == [2] and "4 vessels: 1 spoofed" in result.stderr
    lines = sdrsim("detect", "fleet.csv", "--suspects", "--mmsi", 1).stdout.splitlines()
    assert lines[2:] == ["No vessel is spoofed or uncertain.", "", "1 vessel: 1 genuine"]


def test_a_report_that_is_there_is_not_replaced(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    for command in (["detect", "fleet.csv"], ["run"]):
        result = sdrsim(*command, "-o", tmp_path)
        assert (result.exit_code, result.stdout) == (2, "") and "report.html exists" in result.stderr
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_vessel_of_wrong_rows_is_insufficient(tmp_path, fleet):
    broken = replace(fleet, lat_deg=np.where(fleet.mmsi == 1, 123.0, fleet.lat_deg))
    (tmp_path / "fleet.csv").write_text(observations_csv(broken))
    result = sdrsim("detect", "fleet.csv", "--json")
    assert [line["verdict"] for line in result.json] == ["insufficient", "spoofed", "genuine", "insufficient"]
    assert "Warning: fleet.csv, row 2, column lat_deg" in result.stderr


def test_orbits_from_element_sets_or_an_ephemeris(tmp_path):
    (tmp_path / "sets.tle").write_text(tle_text())
    elements = read_elements(tmp_path / "sets.tle")
    times_s = EPOCH_S + np.arange(0.123, 400, 10.01)
    nodes_s = EPOCH_S + np.arange(-60, 480, 60)
    (tmp_path / "orbit.csv").write_text(
        ephemeris_csv(nodes_s, "TESTSAT 1", *elements.states("90001", nodes_s)[:2])
    )
    lat, lon = to_lat_lon(elements.states("90001", [EPOCH_S + 200]).position_m[0])
    early_m, late_m = (
        np.linalg.norm(
            elements.states("90001", times_s + d).position_m - to_earth_fixed(lat, lon + 5), axis=1
        )
        for d in (-0.125, 0.125)
    )
    cfo_hz = -162e6 * (late_m - early_m) / 0.25 / SPEED_OF_LIGHT_MPS + np.random.default_rng(0).normal(
        90, 0.4, 40
    )
    tables = [Observations(times_s, "testsat-1", k, 162e6, cfo_hz, lat + k, lon + 5, 0.4) for k in (0, 1)]
    (tmp_path / "bare.csv").write_text(observations_csv(Observations.concatenate(tables)))
    radii_km = []
    for source in (
        ["--ephemeris", "orbit.csv"],
        ["--tle", "sets.tle"],
        ["--tle", "sets.tle", "--orbit-error-km", 5],
    ):
        honest, liar = sdrsim("detect", "bare.csv", "--json", "--calm", *source).json
        assert (honest["verdict"], liar["verdict"]) == ("genuine", "spoofed")
        radii_km.append(liar["est_major_km"])
    assert radii_km == sorted(set(radii_km))
    assert "give --tle FILE" in sdrsim("detect", "bare.csv").stderr


def test_the_published_model_and_its_offset():
    ask = ("detect", "fleet.csv", "--json", "--mmsi", 1, "--model", "published")
    (sampled,), (none,) = sdrsim(*ask).json, sdrsim(*ask, "--offset", "none").json
    assert (sampled["model"], sampled["verdict"]) == ("published", "genuine")
    assert sampled["oscillator_offset_ppm"] and not none["oscillator_offset_ppm"]


def test_output_files_appear_and_are_not_replaced(tmp_path):
    result = sdrsim("detect", "fleet.csv", "--json", "-o", "out", "--figures", "flagged", "--diagnostics")
    out = tmp_path / "out"
    assert sorted(path.name for path in out.iterdir()) == [
        "000000002-chains.png",
        "000000002.png",
        "report.html",
        "verdicts.csv",
        "verdicts.geojson",
    ]
    rows = list(csv.DictReader((out / "verdicts.csv").read_text("utf-8-sig").splitlines()))
    assert list(rows[1]) == list(result.json[1])
    assert (float(rows[1]["est_lat_deg"]), rows[3]["est_lat_deg"]) == (result.json[1]["est_lat_deg"], "")
    features = json.loads((out / "verdicts.geojson").read_text())["features"]
    assert {feature["properties"]["mmsi"] for feature in features} == {1, 2, 3, 4}
    vessels = report_data(out, "vessel")
    assert [(int(each["mmsi"]), "reported" in each) for each in vessels] == [(k, True) for k in (2, 1, 3, 4)]

    again = sdrsim("detect", "fleet.csv", "-o", "out", "--mmsi", 1)
    assert (again.exit_code, again.stdout, "--force" in again.stderr) == (2, "", True)
    assert sdrsim("detect", "fleet.csv", "-o", "out", "--mmsi", 1, "--force").exit_code == 0
    assert (out / "000000001.png").read_bytes().startswith(b"\x89PNG")
    assert len(report_data(out, "vessel")) == len(list(out.glob("*.png"))) == 1


def test_an_earlier_runs_figures_go_and_the_users_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "sdrsim.pipelines.detect.figures._png", lambda verdict, kind: verdict.verdict.encode()
    )
    out = tmp_path / "out"
    assert "Warning" not in sdrsim("detect", "fleet.csv", "-o", "out").stderr
    (out / "000000003.png").write_text("with my arrows on it")
    (out / "000000009.png").write_text("spoofed")
    again = sdrsim("detect", "fleet.csv", "-o", "out", "--mmsi", 1, "--figures", "flagged", "--force")
    assert sorted(path.name for path in out.glob("*.png")) == ["000000003.png", "000000009.png"]
    assert "000000003.png (and 1 more like it) is not from this run" in again.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tle", "fleet.csv", "--ephemeris", "fleet.csv"], "choose one"),
        (["--tle", "fleet.csv"], "holds no element sets"),
        (["--offset", "sigmoid"], "add --model published"),
        (["--diagnostics"], "give -o DIR"),
        (["--mmsi", 9], "no MMSI 9"),
        (["--orbit-error-km", "nan"], "not a finite number"),
        (["missing.csv"], "does not exist"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    result = sdrsim("detect", "fleet.csv", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_table_without_rows(tmp_path, fleet):
    (tmp_path / "none.csv").write_text(observations_csv(fleet[:0]))
    assert "none.csv has a header but no rows" in sdrsim("detect", "none.csv").stderr
