import csv
import shutil

import numpy as np
import pytest
from sigmf import sigmffile

from detector.tables.times import parse_time
from sdrsim.pipelines.run.chain import plan_with_noise
from sdrsim.scenario import load_scenario
from sdrsim.simulation.sampling.mixing import mix_all
from sdrsim.simulation.sampling.stretches import compact
from sdrsim.tables.reading import read_observations
from support.commands import sdrsim

OVERHEAD = (
    "[[satellite]]\nnode_lon_deg = 0\n{}\n[[vessel]]\nlat_deg = 0\nlon_deg = 2\nreport_interval_s = 1\n"
)


def scenario_file(folder, top="", satellite="", vessel=""):
    (folder / "mine.toml").write_text(f"{top}\n{OVERHEAD.format(satellite)}{vessel}")
    return folder / "mine.toml"


def validated(path):
    recording = sigmffile.fromfile(path)
    recording.validate()
    return recording


def test_a_compact_recording_is_valid_sigmf_of_the_samples_that_run_receives(tmp_path):
    assert sdrsim("simulate", "--seed", 4, "-o", tmp_path).exit_code == 0
    truth, noise = plan_with_noise(load_scenario(), np.random.default_rng(4))
    for name in ("SAT-1", "SAT-2"):
        recording, wanted = validated(tmp_path / f"{name}.sigmf-meta"), compact(truth, name)
        np.testing.assert_array_equal(
            recording.read_samples(),
            np.concatenate([block[0] for blocks in mix_all(truth, name, wanted, noise) for block in blocks]),
        )
        captures = [(c["core:frequency"], parse_time(c["core:datetime"])) for c in recording.get_captures()]
        np.testing.assert_allclose(
            captures, [(c.center_hz, c.start_time_s) for c in wanted], rtol=0, atol=3e-7
        )


@pytest.mark.parametrize(
    ("scenario", "spoof_km", "verdict"),
    [
        ("default", 0, "genuine"),
        ("default", 3, "spoofed"),
        ("thesis-vessel-2", 0, "genuine"),
        (None, 0, "genuine"),
    ],
)
def test_simulate_replay_and_detect_give_the_verdict_of_run(scenario, spoof_km, verdict, tmp_path):
    scenario = scenario or scenario_file(tmp_path, "duration_s = 300", "along_track_error_m = 5000")
    chosen = (scenario, "--spoof-km", spoof_km, "--seed", 2)
    sdrsim("simulate", *chosen, "-o", tmp_path)
    for recording in tmp_path.glob("*.sigmf-meta"):
        assert sdrsim("replay", recording, "-o", recording.with_suffix(".obs.csv")).exit_code == 0
    tables = sorted(tmp_path.glob("*.obs.csv"))
    [apart] = sdrsim("detect", *tables, "--ephemeris", tmp_path / "ephemeris.csv", "--seed", 2, "--json").json
    [whole] = sdrsim("run", *chosen, "--json").json
    assert apart["verdict"] == whole["verdict"] == verdict
    assert apart["observations"] == whole["observations"]
    assert apart["residual_rms_hz"] == pytest.approx(whole["residual_rms_hz"], rel=0.05)
    assert apart["est_lat_deg"] == pytest.approx(whole["est_lat_deg"], abs=whole["est_radius_km"] / 111 / 4)


def test_a_continuous_recording_replays_as_the_truth_says(tmp_path):
    scenario = scenario_file(tmp_path, "duration_s = 30", vessel="count = 12")
    out = tmp_path / "out"
    assert sdrsim("simulate", scenario, "--continuous", "-o", out).exit_code == 0
    recording = validated(out / "SAT-1.sigmf-meta")
    [capture] = recording.get_captures()
    assert (recording.get_global_field("core:sample_rate"), capture["core:frequency"]) == (96_000, 162e6)
    with (out / "truth.csv").open() as file:
        truth = list(csv.DictReader(file))
    heard = sdrsim("replay", out / "SAT-1.sigmf-meta", "--json").json
    assert len(heard) == len(truth) > 150
    times_s = np.array([parse_time(row["time"]) for row in truth])
    assert (abs((times_s + 0.5) % 1 - 0.5) < 0.01).any(), "no burst lies across two blocks"
    truth, heard = (sorted(rows, key=lambda row: (int(row["mmsi"]), row["time"])) for rows in (truth, heard))
    for column, tolerance in (("mmsi", 0), ("cfo_hz", 2), ("ebn0_db", 2)):
        np.testing.assert_allclose(
            [r[column] for r in heard], [float(r[column]) for r in truth], 0, tolerance
        )
    np.testing.assert_allclose(*([parse_time(r["time"]) for r in rows] for rows in (heard, truth)), 0, 2e-5)


def test_satellite_names_become_safe_and_distinct_file_names(tmp_path):
    scenario = scenario_file(
        tmp_path, satellite="name = '../a b'\n[[satellite]]\nnode_lon_deg = 1\nname = 'A/B'"
    )
    sdrsim("simulate", scenario, "-o", tmp_path / "out")
    names = {
        p.name: validated(p).get_global_field("sdrsim:satellite") for p in tmp_path.rglob("*.sigmf-meta")
    }
    assert names == {"a_b.sigmf-meta": "../a b", "A_B_.sigmf-meta": "A/B"}


def test_nothing_is_replaced_without_force(tmp_path):
    (tmp_path / "truth.csv").write_text("mine")
    refused = sdrsim("simulate", "-o", tmp_path)
    assert refused.exit_code == 2 and "--force" in refused.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert sdrsim("simulate", "-o", tmp_path, "--force").exit_code == 0
    assert (tmp_path / "truth.csv").read_text().startswith("time,satellite,mmsi")


def test_a_recording_too_large_for_the_disk_is_refused_before_it_starts(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**8))
    result = sdrsim("simulate", "--continuous", "-o", tmp_path / "out")
    assert result.exit_code == 2 and "has 100 MB free" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_pass_without_bursts_is_explained(tmp_path):
    (tmp_path / "mine.toml").write_text("duration_s = 1\n" + OVERHEAD.format("").replace("= 1\n", "= 3600\n"))
    result = sdrsim("simulate", tmp_path / "mine.toml", "-o", tmp_path / "out")
    assert result.exit_code == 2 and "longer duration_s" in result.stderr


@pytest.mark.parametrize("touch", ["nothing", "name", "samples", "annotations"])
def test_an_earlier_recording_goes_unless_it_was_touched(touch, tmp_path):
    def simulate(name):
        scenario = scenario_file(tmp_path, "duration_s = 15", f"name = '{name}'")
        return sdrsim("simulate", scenario, "-o", tmp_path / "out", "--force")

    assert simulate("OLD 1").stderr == ""
    meta, data = (tmp_path / f"out/OLD_1.sigmf-{part}" for part in ("meta", "data"))
    if touch == "name":
        meta, data = (path.rename(path.with_stem("keep")) for path in (meta, data))
    elif touch == "samples":
        data.write_bytes(bytes(8))
    elif touch == "annotations":
        assert sdrsim("replay", meta, "--annotations", meta, "--force").exit_code == 0
    warned = "is not from this run" in simulate("NEW").stderr
    assert meta.exists() == data.exists() == warned == (touch != "nothing")
    assert (tmp_path / "out/NEW.sigmf-data").exists()


@pytest.mark.parametrize("form", ["--compact", "--continuous"])
def test_crossed_antennas_are_recorded_together_and_each_message_is_replayed_once(form, tmp_path):
    scenario = scenario_file(tmp_path, "duration_s = 40", "antennas = 'crossed'", "count = 3")
    assert sdrsim("simulate", scenario, form, "-o", tmp_path).exit_code == 0
    assert validated(tmp_path / "SAT-1.sigmf-meta").read_samples().shape[1] == 2
    with (tmp_path / "truth.csv").open() as file:
        truth = list(csv.DictReader(file))
    outputs = ("-o", tmp_path / "one.csv", "--spectrogram", tmp_path / "one.png")
    replayed = sdrsim("replay", tmp_path / "SAT-1.sigmf-meta", "--json", *outputs)
    heard = sorted(replayed.json, key=lambda line: line["time"])
    assert "2 antennas" in replayed.stderr
    assert [line["cfo_hz"] for line in heard] == pytest.approx([float(row["cfo_hz"]) for row in truth], abs=2)
    # The training sequence leaves 8 bits into its slot, and the ionosphere delays it by 2 or 3 µs.
    expected_us = [1e6 * (8 / 9600 + float(row["range_m"]) / 299_792_458) + 2.5 for row in truth]
    assert [line["toa_us"] for line in heard] == pytest.approx(expected_us, abs=4)
    assert np.sort(read_observations(tmp_path / "one.csv").toa_us) == pytest.approx(
        np.sort(expected_us), abs=4
    )
