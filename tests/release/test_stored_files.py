"""Whatever a release stored opens whole. Later releases may add keys, and may measure better."""

import filecmp
import io
import math
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest

import sdrsim
from support import commands
from support.release import FILES, RELEASES, STOPPED, STUDIES, released
from support.surface import plain

FINISHED = [(release, name) for release, names in STUDIES.items() for name in names]
every_release = pytest.mark.parametrize("release", RELEASES)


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


@pytest.mark.parametrize(("release", "name"), [*FINISHED, ("f2297ba", "unfinished")])
def test_a_study_gives_its_values_its_rows_and_its_figure(release, name):
    result = sdrsim.read_study(RELEASES[release] / f"{name}.h5")
    assert_holds(plain(result), released(release, name)["stored"])
    assert_holds(plain(result.rows()), released(release, name)["rows"], rel=1e-7)
    assert result.complete == (name != "unfinished")
    figure = sdrsim.draw_study(result)
    figure.savefig(io.BytesIO(), dpi=20)
    assert any(ax.has_data() for ax in figure.axes)


def test_a_result_can_be_built_from_its_released_fields():
    stored = sdrsim.read_study(FILES / "ber.h5")
    result = sdrsim.StudyResult(*(getattr(stored, name) for name in released("f2297ba", "ber")["stored"]))
    assert_holds(plain(result.rows()), released("f2297ba", "ber")["rows"], rel=1e-7)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def repeated(release, name, *options):
    return commands.sdrsim(*STUDIES[release][name].split(), "--seed", 7, *options)


@pytest.mark.parametrize(("release", "name"), FINISHED)
def test_the_command_of_a_finished_study_prints_it_again(release, name, here):
    path = shutil.copy(RELEASES[release] / f"{name}.h5", here)
    again = repeated(release, name, "--json", "-o", path, "--csv", "rows.csv")
    assert again.exit_code == 0 and again.json, again.stderr
    rows = pd.read_csv("rows.csv").astype(object).replace(math.nan, None).to_dict("records")
    assert_holds(rows, released(release, name)["rows"], rel=1e-7)
    assert filecmp.cmp(path, RELEASES[release] / f"{name}.h5", shallow=False)


def test_it_finds_the_study_under_its_default_name(here):
    names = released("5c2a23a", "default-names")
    for name, default in names.items():
        shutil.copy(RELEASES["5c2a23a"] / f"{name}.h5", default)
    for name, default in names.items():
        assert f"Stored in {default}" in repeated("5c2a23a", name).stderr


@pytest.mark.parametrize(
    "options",
    [("--calm",), ("--model", "published"), ("--vary", "oscillator_step_hz=5"), ("own/default",)],
    ids=lambda options: options[0],
)
def test_a_field_that_was_added_and_is_not_at_its_default_makes_a_different_study(options, here):
    path = shutil.copy(FILES / "detection.h5", here)
    text = commands.sdrsim("run", "--show").stdout
    (here / "own").mkdir()
    (here / "own/default").write_text(text.replace("[[satellite]]", "[[satellite]]\noscillator_step_hz = 5"))
    assert "different study" in repeated("f2297ba", "detection", "-o", path, *options).stderr


def test_an_earlier_releases_trials_are_not_mixed_with_this_ones(here):
    with h5py.File(path := shutil.copy(RELEASES["5c2a23a"] / "traffic.h5", here), "r+") as file:
        file["finished"][0] = file["chunks_done"][0] = 0
    assert "in another release" in repeated("5c2a23a", "traffic", "-o", path).stderr


@pytest.fixture
def stopped(here):
    """The outcome of repeating a stopped `detect -o`, and whether its journal is still as it was."""
    folder = RELEASES["5c2a23a"]
    shutil.copy(folder / "two-vessels.csv", here)
    (here / "out").mkdir()
    journal = Path(shutil.copy(folder / "unfinished.jsonl", "out"))
    outcome = commands.sdrsim(*STOPPED.split())
    return outcome, journal.exists() and filecmp.cmp(journal, folder / journal.name, shallow=False)


def test_a_journal_is_resumed_or_else_refused_and_kept(stopped):
    outcome, kept = stopped
    if outcome.exit_code:
        assert outcome.exit_code == 2 and "unfinished.jsonl" in outcome.stderr and kept
    else:
        assert "Going on from the 1 " in outcome.stderr and len(outcome.json) == 2


def test_a_journal_that_is_refused_is_said_to_be_perhaps_another_releases(stopped):
    outcome, _ = stopped
    assert not outcome.exit_code or "release" in outcome.stderr


@every_release
def test_every_key_of_a_scenario_keeps_its_value(release):
    scenario = sdrsim.load_scenario(RELEASES[release] / "every-key.toml")
    assert_holds(plain(scenario), released(release, "every-key"))


@pytest.mark.parametrize(
    ("release", "name"), [*((release, "observations") for release in RELEASES), ("5c2a23a", "two-vessels")]
)
def test_an_observation_table_gives_its_columns(release, name):
    assert_holds(plain(sdrsim.read_observations(RELEASES[release] / f"{name}.csv")), released(release, name))


@every_release
def test_an_observation_table_gives_its_verdict(release):
    [verdict] = commands.sdrsim("detect", RELEASES[release] / "observations.csv", "--json").json
    assert verdict["verdict"] == "spoofed"


@every_release
def test_an_ephemeris_gives_its_states(release):
    rows = sdrsim.read_observations(RELEASES[release] / "SAT-2.csv")
    rows = sdrsim.with_orbits(rows, sdrsim.read_ephemeris(FILES / "ephemeris.csv"))
    assert_holds(plain(rows), released(release, "ephemeris"), rel=1e-9)


def test_a_recording_gives_its_messages():
    messages = commands.sdrsim("replay", FILES / "SAT-2.sigmf-meta", "--json").json
    for now, then in zip(messages, released("f2297ba", "SAT-2")["messages"], strict=True):
        assert_holds(now, {key: then[key] for key in ("nmea", "mmsi", "channel")})
        assert now["time"][:19] == then["time"][:19]
        assert now["offset_s"] == pytest.approx(then["offset_s"], abs=1e-5)
        assert now["cfo_hz"] == pytest.approx(then["cfo_hz"], abs=3 * then["cfo_sigma_hz"])
