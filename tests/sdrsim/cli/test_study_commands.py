"""`montecarlo cfo`, `montecarlo ber`, `link-budget` and `plot`."""

import csv
import os
from dataclasses import fields
from pathlib import Path

import pytest

from sdrsim import CfoStudy, LinkBudget, read_study, run_study
from sdrsim.cli.options.study_options import Sweep
from sdrsim.link.figure import draw_budget
from support.commands import sdrsim

CFO = ("montecarlo", "cfo", "--ebn0", "13.6", "--trials", 50)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_figures(monkeypatch):
    """For tests of which files are written, and not of what they show."""
    monkeypatch.setattr("sdrsim.pipelines.study.draw_study", lambda result: result.totals.tobytes())
    monkeypatch.setattr(
        "sdrsim.output.figures.style.save_figure", lambda figure, path: path.write_bytes(figure)
    )


def refusal(*args):
    outcome = sdrsim(*args)
    assert outcome.exit_code == 2
    return outcome.stderr


@pytest.mark.parametrize(
    ("text", "values"),
    [("13.6", (13.6,)), ("0:0.3:0.1", (0, 0.1, 0.2, 0.3)), ("2:−2:-3,5,2", (2, -1, 5)), ("1:1:1", (1,))],
)
def test_sweeps(text, values):
    assert Sweep().convert(text, None, None) == values


@pytest.mark.parametrize(
    "text", ["", "x", "1:2", "nan", "0:9:0", "9:0:1", "0:1:1e-9", "0:1e308:1e-308", "400"]
)
def test_bad_sweeps(text):
    assert "rror" in refusal("montecarlo", "cfo", "--ebn0", text)
    assert os.listdir() == []


def test_cfo_prints_stores_draws_and_exports():
    outcome = sdrsim(*CFO, "--json", "-o", "out/cfo.h5", "--csv", "cfo.csv")
    assert [row["estimator"] for row in outcome.json] == ["data-aided", "fourth-power"]
    assert {"ebn0_db", "trials", "rmse_hz", "bias_hz", "outliers", "missed"} <= set(outcome.json[0])
    assert Path("out/cfo.png").read_bytes().startswith(b"\x89PNG")
    table = list(csv.DictReader(Path("cfo.csv").read_text().splitlines()))
    assert [float(row["rmse_hz"]) for row in table] == [row["rmse_hz"] for row in outcome.json]

    again = sdrsim(*CFO, "-o", "out/cfo.h5", "--csv", "cfo.csv")
    assert again.exit_code == 0 and "Warning" not in again.stderr
    assert f"{outcome.json[1]['rmse_hz']:.3f}" in again.stdout


def test_without_a_name_other_options_make_another_file(quick_figures):
    changes = [(), ("--seed", 1), ("--filter-signal",), ("--estimator", "fourth-power"), ("--workers", 1)]
    assert [sdrsim(*CFO, *change).exit_code for change in changes] == [0] * 5
    assert len(list(Path().glob("cfo-*.h5"))) == len(list(Path().glob("cfo-*.png"))) == 4


def test_nothing_of_the_users_is_replaced_unasked_and_a_study_never(quick_figures):
    Path("s.png").write_text("mine")
    Path("s.csv").write_text("mine")
    assert "--force" in refusal(*CFO, "-o", "s.h5", "--csv", "s.csv")
    assert "s.png shows something else" in sdrsim(*CFO, "-o", "s.h5").stderr
    assert "--force" in refusal("plot", "s.h5")
    assert Path("s.png").read_text() == Path("s.csv").read_text() == "mine"

    study = Path("s.h5").read_bytes()
    assert "different study" in refusal(*CFO, "-o", "s.h5", "--seed", 1, "--force")
    assert "another name" in refusal(*CFO, "-o", "s.h5", "--csv", "s.h5", "--force")
    assert "never replaced" in refusal("plot", "s.h5", "--csv", "s.h5", "--force")
    assert sdrsim(*CFO, "-o", "s.h5", "--csv", "s.csv", "--force").exit_code == 0
    assert Path("s.h5").read_bytes() == study
    assert b"mine" not in (Path("s.png").read_bytes(), Path("s.csv").read_bytes())


def test_ber_says_how_it_counts():
    outcome = sdrsim("montecarlo", "ber", "--ebn0", "5,30", "--trials", 20, "--sync", "ideal", "-o", "b.h5")
    assert len(outcome.stdout.split("\n\n")[0].splitlines()) == 1 + 3 * 2
    assert all(words in outcome.stdout for words in ("is ideal", "after NRZI", "missed burst"))
    assert Path("b.png").exists()


def test_plot_shows_an_unfinished_study_and_keeps_names_as_text():
    def stop(settled, total):
        if settled:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(CfoStudy([8, 9], 10, {"=$a^$": "fourth-power"}), "s.h5", workers=1, progress=stop)
    outcome = sdrsim("plot", "s.h5", "-o", "s.svg", "--csv", "s.csv")
    assert "only 1 of 2 points" in outcome.stderr
    assert "=$a^$" in Path("s.svg").read_text() and ",'=$a^$," in Path("s.csv").read_text()
    assert ".pdf" in refusal("plot", "s.h5", "-o", "s.doc")
    assert "not a study file" in refusal("plot", "s.csv")


def advance(chunks, seed=0, path="s.h5"):
    def stop(settled, total):
        if settled >= chunks:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(CfoStudy([8, 9, 10], 10, "fourth-power"), path, seed=seed, workers=1, progress=stop)


FINISH = (
    "montecarlo",
    "cfo",
    "--ebn0",
    "8:10:1",
    "--trials",
    10,
    "--estimator",
    "fourth-power",
    "-o",
    "s.h5",
)


def test_drafts_of_a_figure_and_a_table_give_way_to_later_ones(quick_figures):
    for chunks in (1, 2):
        advance(chunks)
        assert sdrsim("plot", "s.h5", "-o", "s.png", "--csv", "s.csv").exit_code == 0
        assert len(Path("s.csv").read_text().splitlines()) == 1 + chunks
    assert sdrsim(*FINISH, "--csv", "s.csv").stderr.endswith("Stored in s.h5, s.csv, s.png\n")
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 3
    assert Path("s.png").read_bytes() == read_study("s.h5").totals.tobytes()
    assert sorted(os.listdir()) == ["s.csv", "s.h5", "s.png"]


def test_a_draft_that_was_edited_or_is_of_another_study_is_kept(quick_figures):
    advance(1)
    sdrsim("plot", "s.h5", "-o", "s.png", "--csv", "s.csv")
    advance(2, seed=1, path="other.h5")
    assert "--force" in refusal("plot", "other.h5", "--csv", "s.csv")
    Path("s.png").write_text("mine")
    assert "s.png shows something else" in sdrsim(*FINISH).stderr
    assert Path("s.png").read_text() == "mine"


def test_link_budget_prints_table_3_1_and_writes_nothing():
    text = sdrsim("link-budget").stdout
    assert all(
        figure in text for figure in ("1359.46", "40.97", "8.97", "139.30", "144.80", "-36.24", "56.53")
    )
    assert os.listdir() == []


def test_every_row_of_the_budget_is_an_option():
    for row in fields(LinkBudget):
        value = row.default * 1.001 or 1.0
        (record,) = sdrsim("link-budget", f"--{row.name.replace('_', '-')}", value, "--json").json
        assert record[row.name] == pytest.approx(value)
    low, high = sdrsim("link-budget", "--elevation-deg", "16,90", "--tx-power-w", 125, "--json").json
    assert (low["margin_db"], high["slant_range_km"]) == pytest.approx((13.10, 500), abs=0.005)


def test_link_budget_draws_its_margin():
    assert "no elevation" in sdrsim("link-budget", "--tx-power-w", 0.01, "--figure", "m.pdf").stdout
    assert Path("m.pdf").read_bytes().startswith(b"%PDF")


def test_validation_states_what_the_receiver_needs():
    command = ("link-budget", "--validate", "--demodulator", "coherent", "--target-ber", 0.01, "--trials", 60)
    verdict = sdrsim(*command, "-o", "l.h5").stdout.partition("simulated: coherent")[2].split()
    assert float(verdict[0]) == pytest.approx(5.3, abs=0.7)
    assert float(verdict[0]) + float(verdict[4]) == pytest.approx(16.7, abs=0.2)
    assert Path("l.png").exists()


@pytest.mark.parametrize("figure", ["l.png", "check.pdf", "check.svg"])
def test_a_validation_with_a_named_figure_can_be_run_again(figure, monkeypatch):
    monkeypatch.setattr("sdrsim.pipelines.study.draw_study", lambda result: draw_budget(LinkBudget()))
    command = ("link-budget", "--validate", "--demodulator", "list", "--trials", 2, "--workers", 1)
    for _ in range(2):
        assert sdrsim(*command, "-o", "l.h5", "--figure", figure).stderr.endswith(f"in l.h5, {figure}\n")
    assert set(os.listdir()) == {"l.h5", figure}
    assert "--force" in refusal(*command, "-o", "other.h5", "--figure", figure)


def test_a_point_in_the_studys_name_is_no_suffix(quick_figures):
    sdrsim(*CFO, "-o", "at-13.6dB")
    assert sdrsim("plot", "at-13.6dB").stdout == "at-13.6dB.png\n"
    assert sorted(os.listdir()) == ["at-13.6dB", "at-13.6dB.png"]


def test_ber_takes_the_options_of_every_study(quick_figures):
    command = ("montecarlo", "ber", "--ebn0", 6, "--trials", "1e1", "--seed", 2, "--workers", 1, "--json")
    plain, other = sdrsim(*command), sdrsim(*command, "--estimator", "fourth-power")
    assert plain.json == other.json and plain.json[0]["trials"] == 10
    assert "do not depend on --estimator" in other.stderr


def test_a_target_rate_alone_is_said_not_to_move_the_margin():
    assert "--required-ebn0-db" in sdrsim("link-budget", "--target-ber", 1e-3).stderr
    assert sdrsim("link-budget", "--target-ber", 1e-3, "--required-ebn0-db", 11).stderr == ""


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("link-budget", "--elevation-deg", "91"), "0 to 90"),
        (("link-budget", "--tx-power-w", "0"), "tx_power_w"),
        (("link-budget", "-o", "l.h5"), "add --validate"),
        (("montecarlo", "cfo", "--preset", "thesis", "--trials", 5), "leave out"),
        (("link-budget", "--validate", "--figure", "l.jpg"), ".png"),
        (("montecarlo", "cfo", "--trials", "1e-1"), "whole number"),
        ((*CFO, "-o", "cfo.csv"), "use --csv"),
    ],
)
def test_refusals_name_the_remedy(args, words):
    assert words in refusal(*args)
    assert os.listdir() == []
