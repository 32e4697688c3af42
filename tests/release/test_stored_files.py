"""Whatever the release stored opens whole. Later releases may add keys, and may measure better."""

import io
import shutil

import pytest

import sdrsim
from support import commands
from support.release import FILES, released
from support.surface import plain

STUDIES = ["cfo", "ber", "link-budget", "detection", "unfinished"]


def assert_holds(now, then, rel=0.0, where=""):
    """Every value of `then` is in `now`, in the same place."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            assert_holds(now[key], value, rel, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_holds(now[index], value, rel, f"{where}/{index}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=rel, abs=0, nan_ok=True), where
    else:
        assert now == then, where


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_values_its_rows_and_its_figure(name):
    result = sdrsim.read_study(FILES / f"{name}.h5")
    assert_holds(plain(result), released(name)["stored"])
    assert_holds(plain(result.rows()), released(name)["rows"], rel=1e-7)
    assert result.complete == (name != "unfinished")
    figure = sdrsim.draw_study(result)
    figure.savefig(io.BytesIO(), dpi=20)
    assert any(ax.has_data() for ax in figure.axes)


def test_a_result_can_be_built_from_its_released_fields():
    stored = sdrsim.read_study(FILES / "ber.h5")
    result = sdrsim.StudyResult(*(getattr(stored, name) for name in released("ber")["stored"]))
    assert_holds(plain(result.rows()), released("ber")["rows"], rel=1e-7)


def test_the_command_of_a_finished_study_prints_it_again(tmp_path):
    path = shutil.copy(FILES / "cfo.h5", tmp_path)
    settings = ("--ebn0", "6,13.6", "--trials", 200, "--seed", 7)
    again = commands.sdrsim("montecarlo", "cfo", *settings, "--json", "-o", path)
    assert_holds(again.json, released("cfo")["rows"], rel=1e-7)


def test_every_key_of_a_scenario_keeps_its_value():
    assert_holds(plain(sdrsim.load_scenario(FILES / "every-key.toml")), released("every-key"))


def test_an_observation_table_gives_its_columns_and_its_verdict():
    assert_holds(plain(sdrsim.read_observations(FILES / "observations.csv")), released("observations"))
    [verdict] = commands.sdrsim("detect", FILES / "observations.csv", "--json").json
    assert verdict["verdict"] == "spoofed"


def test_an_ephemeris_gives_its_states():
    rows = sdrsim.read_observations(FILES / "SAT-2.csv")
    rows = sdrsim.with_orbits(rows, sdrsim.read_ephemeris(FILES / "ephemeris.csv"))
    assert_holds(plain(rows), released("ephemeris"), rel=1e-9)


def test_a_recording_gives_its_messages():
    messages = commands.sdrsim("replay", FILES / "SAT-2.sigmf-meta", "--json").json
    for now, then in zip(messages, released("SAT-2")["messages"], strict=True):
        assert_holds(now, {key: then[key] for key in ("nmea", "mmsi", "channel")})
        assert now["time"][:19] == then["time"][:19]
        assert now["offset_s"] == pytest.approx(then["offset_s"], abs=1e-5)
        assert now["cfo_hz"] == pytest.approx(then["cfo_hz"], abs=3 * then["cfo_sigma_hz"])
