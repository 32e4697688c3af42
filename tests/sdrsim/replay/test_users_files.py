"""Recorders' files through the command."""

import csv

import numpy as np
import pytest

from support.commands import sdrsim
from support.recordings import NOON_S, SHIPS, harbour, npy, on_air, save, stored, wav
from support.shared import shared_file
from waveforms.ais.position_report import position_report

GIVEN = ("--sample-rate", "96k", "--center-freq", "162M")
FIELD = {
    "bursts.npy": GIVEN,
    "bursts.mat": GIVEN,
    "bursts.bb": (),
    "kiwi.wav": GIVEN[2:],
    "odd_header.cfile": (*GIVEN, "--skip-bytes", 171),
    "rec_2026-06-01T12_00_00_123.wav": (),
    "01-Jun-2026 140000.123 162.000MHz.wav": (),
}


@pytest.mark.parametrize("name", FIELD)
def test_the_check_files_give_their_four_messages(name):
    truth = list(csv.DictReader(shared_file("field/bursts.truth.csv").read_text().splitlines()))
    result = sdrsim("replay", shared_file(f"field/{name}"), *FIELD[name], "--json")
    assert "Warning" not in result.stderr and ("2026-06-01T12:00:00.123000Z" in result.stderr) == (
        "2026" in name
    )
    for found, true in zip(result.json, truth, strict=True):
        assert found["nmea"][0].split(",")[4:6] == [true["channel"], true["payload"]]
        assert found["offset_s"] == pytest.approx(float(true["offset_s"]), abs=2e-5)
        assert found["cfo_hz"] == pytest.approx(float(true["cfo_hz"]), abs=4 * found["cfo_sigma_hz"] + 0.01)


@pytest.mark.parametrize("name", ["discriminator.raw", "two_discriminators.wav"])
def test_the_check_files_of_audio_are_refused(name):
    result = sdrsim("replay", shared_file(f"field/{name}"))
    assert result.exit_code == 2 and "demodulated audio" in result.stderr


@pytest.mark.parametrize("options", [(), ("--center-freq", "162M"), ("--center-freq", "161.975M")], ids=str)
def test_audio_is_named_whichever_setting_fails_first(tmp_path, options):
    iq = on_air([(position_report(211_000_001, 54, 10), "A", 0.03, 900.0)], 0.06, 48e3, 161.975e6)
    audio = np.angle(iq[1:] * iq[:-1].conj()) / 4
    result = sdrsim(
        "replay",
        save(tmp_path / "a.wav", wav(stored(audio + 1j * audio[::-1], "<i2"), rate=48_000)),
        *options,
    )
    assert result.exit_code == 2 and "demodulated audio" in result.stderr and "antenna" not in result.stderr


@pytest.mark.parametrize("tail", [b"", b"\0" * 5])
def test_an_unknown_header_is_found(tmp_path, tail):
    path = save(tmp_path / "a_162M_96k.cf32", bytes(range(171)) + stored(harbour(), "<f4") + tail)
    result = sdrsim("replay", path)
    assert result.exit_code == 2 and "--skip-bytes. That is 3 plus a multiple of 8" in result.stderr
    found = sdrsim("replay", path, "--skip-bytes", 171, "--json").json
    assert [each["offset_s"] for each in found] == pytest.approx([ship[2] for ship in SHIPS], abs=1e-5)


def test_a_header_of_whole_samples_is_noticed(tmp_path):
    result = sdrsim("replay", save(tmp_path / "a_162M_96k.cf32", b"recorded" * 8 + stored(harbour(), "<f4")))
    assert "the first 64 bytes" in result.stderr and "--skip-bytes" in result.stderr


def test_a_file_for_each_antenna_gives_each_message_once(tmp_path):
    ships = [
        on_air(
            [(position_report(211_000_000 + k, 54, 10), "A", 0.03 + 0.03 * k, 900.0)],
            0.12,
            28.8e3,
            161.975e6,
            25,
            k,
        )
        for k in range(3)
    ]
    gains = [(1, 0, 1), (0, 1j, -1)]  # only the last ship reaches both
    paths = [
        save(tmp_path / f"{k}.wav", wav(stored(np.dot(each, ships), "<i2"), rate=28_800))
        for k, each in enumerate(gains)
    ]
    options = ("--center-freq", "161.975M", "--start-time", NOON_S)
    result = sdrsim("replay", *paths, *options, "--json")
    assert sorted(each["mmsi"] % 10 for each in result.json) == [0, 1, 2] and "2 antennas" in result.stderr
    assert "recording itself" in sdrsim("replay", *paths, *options, "-o", paths[1], "--force").stderr
    assert (
        "cannot be annotated"
        in sdrsim("replay", *paths, *options, "--annotations", tmp_path / "a.sigmf-meta").stderr
    )


def test_annotations_describe_an_array_where_it_lies(tmp_path):
    path = save(tmp_path / "a.npy", npy(np.outer(harbour(), [1, 1j]).astype(">c16")))
    first = sdrsim("replay", path, *GIVEN, "--annotations", tmp_path / "a.sigmf-meta")
    assert (
        first.stdout.count("AIVDM") == 3
        and sdrsim("replay", tmp_path / "a.sigmf-meta").stdout == first.stdout
    )
