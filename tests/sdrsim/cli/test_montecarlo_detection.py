import pytest

from support.commands import sdrsim

SMALL = ("--directions", 2, "--trials", 1, "--workers", 1)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("model", ["track", "published"])
def test_each_model_clears_the_honest_and_catches_liars(model, tmp_path):
    run = sdrsim(
        "montecarlo", "detection", "--model", model, "--spoof-km", 60, *SMALL, "-o", "d.h5", "--json"
    )
    assert run.exit_code == 0, run.stderr
    assert [(r["model"], r["cfos"], r["distance_km"], r["trials"], r["spoofed"]) for r in run.json] == [
        (model, cfos, km, 2, spoofed)
        for cfos in ("data-aided", "shortcut")
        for km, spoofed in ((0, 0), (60, 2))
    ]
    assert {record["every_direction_km"] for record in run.json} == {60}
    assert (tmp_path / "d.png").stat().st_size > 10_000


def test_a_preset_prints_its_table_beside_the_thesis(tmp_path):
    run = sdrsim(
        "montecarlo", "detection", "--preset", "figure-12.6", "--spoof-km", 40, *SMALL, "--csv", "t.csv"
    )
    lines = [line.split() for line in run.stdout.splitlines()]
    assert ["40", "100.0", "100.0", "2/2", "16%", "to", "100%"] in lines
    assert ["10", "s", "idle,", "vessel", "2", "15", "40", "40"] in lines
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 1 + 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["default", "--preset", "figure-10.4"], "not both"),
        (["--preset", "kappa-search", "--model", "track"], "sets its own model"),
        (["--preset", "thesis-comparison", "--estimator", "data-aided"], "sets its own estimator"),
        (["--preset", "Figure-N.9"], "choose from figure-10.4"),
        (["--preset", "Figure-N.1", "--spoof-km", "-3"], "distance_km"),
        (["--spoof-km", "-3"], "distance_km"),
        (["thesis-vesel-1"], "did you mean"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(arguments, cause, tmp_path):
    run = sdrsim("montecarlo", "detection", *arguments)
    assert (run.exit_code, cause in run.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
