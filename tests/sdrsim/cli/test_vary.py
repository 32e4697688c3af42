"""`montecarlo traffic`, and `--vary` in each command that has it."""

import csv

import numpy as np
import pytest

from sdrsim import draw_study
from support.commands import sdrsim

TRAFFIC = ("montecarlo", "traffic", "fleet", "--listen-s", 15, "--judged", 0, "--demodulator", "list")
ONE = ("--workers", 1, "-o", "s.h5")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_traffic_is_stored_printed_again_and_plotted(tmp_path):
    first = sdrsim(*TRAFFIC, "--ships", "5:10:5", *ONE, "--json")
    assert [(r["ships"], r["antennas"]) for r in first.json] == [(5, 1), (5, 2), (10, 1), (10, 2)]
    assert f"{first.json[3]['decoded_share']:.1%}" in sdrsim(*TRAFFIC, "--ships", "5,10", *ONE).stdout
    assert sdrsim("plot", "s.h5", "--csv", "s.csv").exit_code == 0
    with open("s.csv") as file:
        assert [int(row["decoded"]) for row in csv.DictReader(file)] == [r["decoded"] for r in first.json]
    assert (tmp_path / "s.png").stat().st_size > 10_000


def test_traffic_against_a_key():
    deaf, plain = sdrsim(
        *TRAFFIC, "--ships", 5, "--antennas", 1, "--vary", "rx_gain_dbi=-30,0", *ONE, "--json"
    ).json
    assert (deaf["rx_gain_dbi"], deaf["decoded"], plain["rx_gain_dbi"], plain["heard_share"]) == (
        -30,
        0,
        0,
        1,
    )
    ax = draw_study("s.h5").axes[0]
    assert ax.get_xlabel() == "rx_gain_dbi"
    assert ax.lines[0].get_xydata().tolist() == [[-30, 0], [0, plain["decoded_share"]]]


def test_detection_against_a_key_of_words():
    small = ("--spoof-km", 0, "--directions", 1, "--trials", 1, "--cfos", "shortcut")
    run = sdrsim("montecarlo", "detection", "--vary", "earth=sphere,wgs84", *small, *ONE, "--json")
    assert [(r["earth"], r["trials"]) for r in run.json] == [("sphere", 1), ("wgs84", 1)]
    [ax] = draw_study("s.h5").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["sphere", "wgs84"]


def test_the_budget_follows_its_key(tmp_path):
    run = sdrsim("link-budget", "--vary", "tx_power_w=1,10,100", "--json", "--figure", "m.svg")
    assert np.diff([r["margin_db"] for r in run.json]) == pytest.approx([10, 10])
    assert run.json[1] == sdrsim("link-budget", "--tx-power-w", 10, "--json").json[0]
    assert "tx_power_w" in (tmp_path / "m.svg").read_text()
    table = sdrsim("link-budget", "--vary", "orbit_height_km=400:600:100", "--elevation-deg", 90).stdout
    assert [line.split()[2] for line in table.splitlines()[1:]] == ["400.00", "500.00", "600.00"]


def test_the_simulated_budget_follows_its_key():
    command = ("link-budget", "--validate", "--demodulator", "list", "--trials", 20, *ONE)
    command += ("--vary", "noise_temperature_dbk=30,40")
    cold, hot, *_ = sdrsim(*command, "--json").json
    assert (hot["noise_temperature_dbk"], hot["ebn0_db"]) == (40, pytest.approx(cold["ebn0_db"] - 10))
    assert [r["measured_ebn0_db"] - r["ebn0_db"] for r in (cold, hot)] == pytest.approx([0, 0], abs=0.3)
    assert "simulated: list" in sdrsim(*command).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("link-budget", "--vary", "tx_power_w"), "not KEY=VALUES"),
        (("link-budget", "--vary", "tx_power_w=1,,2"), "not KEY=VALUES"),
        (("link-budget", "--vary", "tx_power_w=1:5"), "START:STOP:STEP"),
        (("link-budget", "--vary", "tx_power_w=0,1"), "with tx_power_w = 0"),
        (("link-budget", "--vary", "altitude_km=400"), "orbit_height_km"),
        (("link-budget", "--vary", "tx_power_w=1", "--tx-power-w", 2), "leave out --tx-power-w"),
        (("link-budget", "--vary", "tx_power_w=1", "--vary", "rx_gain_dbi=1"), "one key"),
        (("link-budget", "--vary", "required_ebn0_db=9,10", "--validate"), "nothing that is simulated"),
        ((*TRAFFIC, "--vary", "vessel.count=1,2"), "give --ships"),
        ((*TRAFFIC, "--vary", "antennas=linear"), "give --antennas"),
        ((*TRAFFIC, "--ships", "2.5"), "ships is 2.5"),
        ((*TRAFFIC, "--ships", "0:100:50"), "ships is 0"),
        ((*TRAFFIC, "--antennas", 3), "from 1 to 2"),
    ],
)
def test_bad_input_gets_its_remedy_and_leaves_no_file(arguments, message, tmp_path):
    run = sdrsim(*arguments)
    assert run.exit_code == 2 and message in run.stderr
    assert not list(tmp_path.iterdir())
