"""`detect` on several workers, stopped, and run again."""

import json
import signal
import subprocess
import sys

import pytest

from detector.fleet import detect
from detector.tables.writing import observations_csv
from sdrsim.jobs import judging
from sdrsim.tables.reading import read_observations
from support.commands import sdrsim
from support.sea import sea

SAVING = ("detect", "sea.csv", "--json", "--figures", "flagged", "--workers", 1, "-o")


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sea.csv").write_text(observations_csv(sea(0, [0, 40] + [0] * 24, interval_s=60).rows))


@pytest.fixture
def judged(monkeypatch):
    """The MMSIs that have been judged. Ctrl-C comes at the first try of vessel 6."""
    seen, judge_vessel = [], judging.judge_vessel

    def counted(rows, *more):
        seen.append(rows.mmsi[0])
        if seen.count(6) == 1 and seen[-1] == 6:
            raise KeyboardInterrupt
        return judge_vessel(rows, *more)

    monkeypatch.setattr(judging, "judge_vessel", counted)
    return seen


def test_any_number_of_workers_gives_the_verdicts_of_python():
    one, three = (sdrsim("detect", "sea.csv", "--json", "--seed", 4, "--workers", n).json for n in (1, 3))
    assert one == three
    expected = [verdict.p_spoof for verdict in detect(read_observations("sea.csv"), 4)]
    assert [record["p_spoof"] for record in one] == pytest.approx(expected, rel=1e-3)


def test_ctrl_c_prints_what_is_finished(judged):
    result = sdrsim("detect", "sea.csv", "--workers", 1)
    assert result.exit_code == 130 and "Stopped after 5 of 26 vessels." in result.stderr
    assert result.stdout.endswith("5 vessels: 1 spoofed, 4 genuine\n")


def test_a_stopped_command_goes_on_to_the_same_files(tmp_path, judged):
    stopped = sdrsim(*SAVING, "out")
    assert (stopped.exit_code, len(stopped.json)) == (130, 5)
    [journal] = (tmp_path / "out").iterdir()
    journal.write_bytes(journal.read_bytes()[:-100])

    other = sdrsim(*SAVING, "out", "--seed", 9)
    assert other.exit_code == 2 and "is of another job" in other.stderr

    resumed = sdrsim(*SAVING, "out")
    assert judged[6:] == list(range(5, 27)) and "Going on from the 4 vessels" in resumed.stderr
    assert resumed.json == sdrsim(*SAVING, "whole").json
    out, whole = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("out", "whole")
    )
    assert out.keys() == whole.keys() == {"000000002.png", "report.html", "verdicts.csv", "verdicts.geojson"}
    for name in out.keys() - {"report.html"}:
        assert out[name] == whole[name]


def test_a_file_that_has_the_journals_name_is_not_replaced(tmp_path):
    (tmp_path / "out").mkdir()
    (mine := tmp_path / "out" / "unfinished.jsonl").write_text("my notes")
    assert sdrsim(*SAVING, "out").exit_code == 2 and mine.read_text() == "my notes"


@pytest.mark.parametrize("killed", [True, False])
def test_neither_kill_nor_a_closed_pipe_loses_a_verdict(tmp_path, killed):
    arguments = ["detect", "sea.csv", "--json", "--figures", "none", "-o", "out"]
    with subprocess.Popen([sys.executable, "-m", "sdrsim", *arguments], stdout=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["mmsi"] == 1
        process.kill() if killed else process.stdout.close()
        assert process.wait() == -signal.SIGKILL * killed
    if killed:
        assert "Going on from" in sdrsim(*arguments).stderr
    assert len((tmp_path / "out" / "verdicts.csv").read_text().splitlines()) == 27
    assert not list((tmp_path / "out").glob("*.jsonl"))


def test_workers_and_a_scheduler_are_not_both_taken():
    result = sdrsim("detect", "sea.csv", "--workers", 2, "--scheduler", "tcp://127.0.0.1:1")
    assert result.exit_code == 2 and "not both" in result.stderr
