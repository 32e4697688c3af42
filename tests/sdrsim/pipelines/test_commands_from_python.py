"""Each pipeline gives what its command gives, and prints nothing."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sdrsim
from support import commands
from support.release import FILES
from support.sea import sea

SHORT = "duration_s = 70\n" + commands.sdrsim("run", "--show").stdout


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("short.toml").write_text(SHORT)
    yield
    assert capsys.readouterr() == ("", "")


@pytest.fixture(scope="module")
def fleet():
    return sea(0, [0, 40, 0, 0], interval_s=60).rows


def contents(folder):
    """The report is left out, for its title and its plots' ids differ."""
    return {path.name: path.suffix == ".html" or path.read_bytes() for path in Path(folder).iterdir()}


def test_simulate():
    stages = {}
    recorded = sdrsim.record_scenario(
        "short.toml", 7, "python", progress=lambda stage, *counts: stages.update({stage: counts})
    )
    commands.sdrsim("simulate", "short.toml", "--seed", 7, "-o", "command")
    assert contents("python") == contents("command")
    assert list(recorded.recordings) == recorded.truth.hearing
    assert recorded.ephemeris.is_file() and recorded.truth_table.is_file()
    sizes = [path.with_suffix(".sigmf-data").stat().st_size for path in recorded.recordings.values()]
    assert stages["writing bytes"] == (sum(sizes), recorded.sample_bytes) == (sum(sizes),) * 2
    with pytest.raises(FileExistsError):
        sdrsim.record_scenario("short.toml", 7, "python")


def test_run():
    rng = np.random.default_rng(7)
    written = sdrsim.save_run(sdrsim.run_scenario("short.toml", rng), rng, "python")
    commands.sdrsim("run", "short.toml", "--seed", 7, "-o", "command")
    assert contents("python") == contents("command")
    assert sorted(written) == sorted(Path("python").iterdir())


def test_detect(fleet):
    for name, rows in (("a.csv", fleet[::2]), ("b.csv", fleet[1::2])):
        Path(name).write_text(sdrsim.observations_csv(rows))
    loaded = sdrsim.load_observations(["a.csv", io.StringIO(Path("b.csv").read_text())])
    found = sdrsim.detect_fleet(loaded, 7, output="python", figures="none")
    printed = commands.sdrsim("detect", "a.csv", "b.csv", "--seed", 7, "--figures", "none", "-o", "command")
    assert contents("python") == contents("command")
    assert found.verdicts == list(sdrsim.detect(loaded, 7))
    assert all(line in printed.stdout for visit in found.calibration for line in visit)
    assert sdrsim.detect_fleet(loaded, 7, mmsis=[2]).verdicts == found.verdicts[1:2]


def test_one_file_and_the_only_satellite_of_its_orbits():
    rows, notes = sdrsim.read_observations(FILES / "SAT-2.csv"), []
    lines = (FILES / "ephemeris.csv").read_text().splitlines(keepends=True)
    orbits = sdrsim.read_ephemeris(io.StringIO("".join(line for line in lines if "SAT-1" not in line)))
    unnamed = io.StringIO(sdrsim.observations_csv(replace(rows, satellite="")))
    loaded = sdrsim.load_observations(unnamed, orbits, tell=notes.append)
    np.testing.assert_array_equal(loaded.sat_position_m, sdrsim.with_orbits(rows, orbits).sat_position_m)
    assert len(notes) == 1 and "taken to be SAT-2" in notes[0]


class Counting:
    """A user's own model. Its repr holds an address, which differs between two runs."""

    def __init__(self, word):
        self.word = word

    def judge(self, rows, rng):
        print(rows.mmsi[0], end="")
        return sdrsim.Verdict(int(rows.mmsi[0]), self.word, 0.0, len(rows), "counting", "")


def test_a_stopped_detection_goes_on_with_an_equal_model_and_generator(fleet, capsys):
    def stop(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    def detect(word, **more):
        return sdrsim.detect_fleet(fleet, np.random.default_rng(7), Counting(word), output="out", **more)

    with pytest.raises(KeyboardInterrupt):
        detect("genuine", progress=stop)
    with pytest.raises(FileExistsError, match="another job"):
        detect("uncertain")
    assert [verdict.mmsi for verdict in detect("genuine").verdicts] == [1, 2, 3, 4]
    assert capsys.readouterr().out == "1234"
    assert contents("out").keys() == {"report.html", "verdicts.csv", "verdicts.geojson"}


def test_a_study():
    printed = commands.sdrsim("montecarlo", "cfo", "--ebn0", 14, "--trials", 5, "--workers", 1, "-o", "s.h5")
    assert sdrsim.describe_study("s.h5") + "\n" == printed.stdout
    assert sdrsim.describe_study(sdrsim.run_study(sdrsim.CfoStudy(14, 5), workers=1)) in printed.stdout


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rows: sdrsim.record_scenario("default", 0, None), "output .*give a path"),
        (lambda rows: sdrsim.save_run(rows, 0, "out"), "run .*what run_scenario returned"),
        (lambda rows: sdrsim.load_observations([]), "at least one table"),
        (lambda rows: sdrsim.load_observations(3), "a file's name"),
        (lambda rows: sdrsim.load_observations("a.csv", "a.tle"), "orbits .*read_elements"),
        (lambda rows: sdrsim.detect_fleet("a.csv", 0), "observations"),
        (lambda rows: sdrsim.detect_fleet(rows[:0], 0), "no rows"),
        (lambda rows: sdrsim.detect_fleet(rows, 0, mmsis=2), "a list of MMSIs"),
        (lambda rows: sdrsim.detect_fleet(rows, 0, mmsis=[9]), "no MMSI 9; .* such as 1, 2, 3"),
        (lambda rows: sdrsim.detect_fleet(rows, 0, output="out", figures="some"), "all, flagged or none"),
        (lambda rows: sdrsim.describe_study(rows), "what run_study returned"),
    ],
)
def test_a_wrong_argument_is_named_with_its_remedy(call, message, fleet):
    with pytest.raises(ValueError, match=message):
        call(fleet)
    assert not Path("out").exists()
