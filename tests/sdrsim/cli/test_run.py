import re

import numpy as np
import pytest
from matplotlib.image import imread

from sdrsim.tables.reading import read_observations
from support.commands import sdrsim
from support.verdicts import report_data

SCENARIO = "[[satellite]]\nname = '{name}'\nnode_lon_deg = -17\n[[vessel]]\nlat_deg = 56\nlon_deg = 3\n{more}"


def scenario_file(folder, more="", name="SAT"):
    (folder / "mine.toml").write_text(SCENARIO.format(name=name, more=more))
    return folder / "mine.toml"


def test_the_lines_say_the_verdict_and_the_truth():
    result = sdrsim("run", "--spoof-km", 3, "--spoof-bearing-deg", 90)
    assert result.exit_code == 0
    for words in ("Simulated pass", "219000001: spoofed", "bearing 2", "lying by up to 3.0 km", "Hz rms"):
        assert words in result.stdout


def test_one_seed_gives_one_line_of_json():
    first, again, other = (sdrsim("run", "--json", "--seed", seed) for seed in (5, 5, 6))
    assert first.stdout == again.stdout != other.stdout
    [line] = first.json
    assert (line["mmsi"], line["verdict"], line["lying"]) == (219000001, "genuine", False)
    assert line["p_spoof"] < 0.1 < line["cfo_rmse_hz"] < 0.4 and line["messages"] > 30
    assert line["est_time"].startswith("2026-06-14T12:1")
    assert line["position_error_km"] < 0.5 and line["est_radius_km"] < 0.5
    assert (line["est_lat_deg"], line["est_lon_deg"]) == pytest.approx((56, 3), abs=0.06)


def test_the_thesis_model_and_estimator_can_be_chosen():
    options = ("--model", "published", "--estimator", "fourth-power", "--spoof-km", 40, "--json")
    [line] = sdrsim("run", "thesis-vessel-2", *options).json
    assert (line["model"], line["verdict"]) == ("published", "spoofed")
    assert line["cfo_rmse_hz"] == pytest.approx(2.71, abs=0.5)


def test_the_table_gives_the_same_verdict_and_is_not_overwritten(tmp_path):
    scenario, out = scenario_file(tmp_path, name=r"=$\\a$"), tmp_path / "out"
    [line] = sdrsim("run", scenario, "--spoof-km", 40, "--seed", 3, "-o", out, "--json").json
    assert sorted(path.name for path in out.iterdir()) == ["observations.csv", "report.html", "run.png"]
    assert np.ptp(imread(out / "run.png")) == 1
    assert set(read_observations(out / "observations.csv").satellite) == {r"=$\\a$"}
    [again] = sdrsim("detect", out / "observations.csv", "--seed", 3, "--json").json
    assert again["verdict"] == line["verdict"] == "spoofed"
    assert again["est_lat_deg"] == pytest.approx(line["est_lat_deg"], abs=1e-3)

    before = (out / "observations.csv").read_bytes()
    refused = sdrsim("run", "-o", out)
    assert (refused.exit_code, refused.stdout) == (2, "") and "--force" in refused.stderr
    assert (out / "observations.csv").read_bytes() == before


def test_a_pass_without_messages_has_a_verdict_and_replaces_files_on_request(tmp_path):
    (tmp_path / "observations.csv").write_text("old")
    result = sdrsim(
        "run",
        scenario_file(tmp_path, "transmitter.power_w = 0.001"),
        "-o",
        tmp_path,
        "--force",
        "--diagnostics",
    )
    assert result.exit_code == 0 and "insufficient" in result.stdout
    assert (tmp_path / "observations.csv").read_text().startswith("time,")
    assert (tmp_path / "chains.png").exists() and len(report_data(tmp_path, "vessel")) == 1


def test_a_fleet_gets_a_table(tmp_path):
    lines = sdrsim("run", scenario_file(tmp_path, "count = 4")).stdout.splitlines()
    assert [line.split()[:2] for line in lines[-10:-6]] == [[f"21900000{k}", "genuine"] for k in (1, 2, 3, 4)]
    decoded = sum(int(re.search(r"(\d+)/\d+", line)[1]) for line in lines[-10:-6])
    assert lines[-3:] == [
        "Ships     4 in view, 4 heard, 4 verified, 0 accused",
        "Accused   0 of the 0 that lie, and 0 of the 4 honest",
        f"Messages  {decoded} of {decoded} decoded (100%)",
    ]


def test_a_fleets_liar_is_printed_alone_and_leads_its_report(tmp_path):
    liar = "count = 5\nspread_km = 200\n[[vessel]]\nlat_deg = 56\nlon_deg = 4\nlie.distance_km = 80"
    printed = sdrsim("run", scenario_file(tmp_path, liar), "--suspects", "-o", tmp_path).stdout
    assert re.findall(r"2190\d{5}", printed) == ["219000006"] and printed.splitlines()[-3].startswith(
        "Ships     6"
    )
    first, *others = report_data(tmp_path, "vessel")
    assert (first["mmsi"], len(others)) == ("219000006", 5)
    assert first["truth"]["x"] == pytest.approx([4], abs=0.1) and first["findings"][-1][0] == "Truth"
    [sentences] = report_data(tmp_path, "fleet")["calibration"]
    assert "\n  ".join(sentences) in printed


def test_a_fleets_table_says_why_a_vessel_was_not_judged(tmp_path):
    result = sdrsim("run", scenario_file(tmp_path, "count = 4\nreport_interval_s = 150"), "--calm")
    assert result.stdout.count("A pass needs 5 messages") == 4


def test_a_listed_scenario_can_be_copied_and_run(tmp_path):
    assert "lie-circle" in sdrsim("run", "--list").stdout
    (tmp_path / "copy.toml").write_text(sdrsim("run", "lie-circle", "--show").stdout)
    assert sdrsim("run", tmp_path / "copy.toml", "--json").json == sdrsim("run", "lie-circle", "--json").json


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["defualt"], "did you mean 'default'"),
        (["--spoof-km", "nan"], "--spoof-km"),
        (["--spoof-km", "-3"], "--spoof-km"),
        (["--spoof-bearing-deg", "3"], "add --spoof-km"),
        (["--show", "--spoof-km", "3"], "leave out"),
    ],
)
def test_bad_input_gets_one_message(args, message):
    result = sdrsim("run", *args)
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr
