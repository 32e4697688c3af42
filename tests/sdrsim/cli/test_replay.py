import json
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from pyais.messages import MSG_CLASS
from pyais.stream import IterMessages

from support.commands import sdrsim
from support.recordings import (
    SHIPS,
    auxi,
    harbour,
    on_air,
    save,
    save_raw,
    save_sigmf,
    sdriq,
    sigmf_document,
    stored,
    wav,
)
from support.shared import shared_file
from waveforms.ais.position_report import position_report


def test_one_recording_saved_in_each_format_gives_the_same_messages(tmp_path):
    x, center = harbour(), auxi(162_000_000)
    raw = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cs32": "<i4", "cf32": "<f4", "cf64": "<f8"}
    files = {f"a_162M_96k.{name}": stored(x, dtype) for name, dtype in raw.items()}
    for dtype in ("u1", "<i2", "i3", "<i4", "<f4"):
        for form in ("plain", "extensible", "rf64"):
            content = wav(
                stored(x, dtype), 8 * int(dtype[-1]), 1 + 2 * ("f" in dtype), before=center, form=form
            )
            files[f"{dtype[-2:]}-{form}.wav"] = content
    files |= {"16.sdriq": sdriq(stored(x, "<i2")), "24.sdriq": sdriq(stored(x, "<i4", 2**23), 24)}
    results = [sdrsim("replay", save(tmp_path / name, content), "--json") for name, content in files.items()]
    for datatype, dtype in {"cf32_be": ">f4", "ci16_le": "<i2", "cu16_be": ">u2", "ci8": "i1"}.items():
        results.append(
            sdrsim("replay", save_sigmf(tmp_path, stored(x, dtype), sigmf_document(datatype)), "--json")
        )
    results.append(sdrsim("replay", "-", "--json", stdin=files["i2-plain.wav"]))
    for result in results:
        assert "Warning" not in result.stderr
        assert [each["nmea"] for each in result.json] == [each["nmea"] for each in results[0].json]
        assert [each["cfo_hz"] for each in result.json] == pytest.approx([ship[3] for ship in SHIPS], abs=0.7)
        assert result.json[0]["level_db"] == pytest.approx(-12.04, abs=0.3)


def test_json_and_the_report_of_settings(tmp_path):
    path = save(tmp_path / "a.wav", wav(stored(harbour(), "<i2")))
    result = sdrsim("replay", path, "--center-freq", "162MHz", "--json")
    assert "96000 S/s (WAV header)" in result.stderr and "162 MHz (option)" in result.stderr
    first = result.json[0]
    assert (first["time"], first["channel"], first["mmsi"], first["type"]) == (None, "A", SHIPS[0][0], 1)
    assert (first["offset_s"], first["ebn0_db"]) == (
        pytest.approx(0.03, abs=5e-6),
        pytest.approx(25, abs=1.5),
    )
    timed = sdrsim(
        "replay", path, "--center-freq", 162e6, "--start-time", "2026-06-01 14:00:00.005+02:00", "--json"
    )
    assert timed.json[0]["time"][:23] in ("2026-06-01T12:00:00.035", "2026-06-01T12:00:00.034")


def test_list_decoding_is_marked_and_the_receiver_can_be_chosen(tmp_path):
    messages = [(position_report(k, 1, 2), "A", 0.02 + 0.04 * k, 1000) for k in range(40)]
    path = save_raw(tmp_path, on_air(messages, 1.6, ebn0_db=6))
    listed, plain = (
        sdrsim("replay", path, "--json"),
        sdrsim("replay", path, "--json", "--demodulator", "coherent"),
    )
    marked = {each["mmsi"] for each in listed.json if each["list_decoded"]}
    assert marked and f"{len(marked)} of them by list decoding" in listed.stderr
    assert len(plain.json) < len(listed.json) and not any(each["list_decoded"] for each in plain.json)
    coarse = sdrsim("replay", path, "--json", "--estimator", "fourth-power")
    assert np.median([each["cfo_sigma_hz"] for each in coarse.json]) > 2.7


@pytest.fixture(scope="module")
def four_channels(tmp_path_factory):
    """Two long messages on A and B, and two of type 27 on C and D."""
    messages = [
        (
            MSG_CLASS[kind].create(msg_type=kind, mmsi=211_000_000 + k).to_bytes()[0],
            "ABCD"[k],
            0.03 + k / 200,
            0,
        )
        for k, kind in enumerate([5, 5, 27, 27])
    ]
    return save_raw(
        tmp_path_factory.mktemp("wide"), on_air(messages, 0.07, 6e6, 159.4e6), "a_159.4M_6000k.cf32"
    )


TAGS = ("--tag-blocks", "--satellite", "S 1", "--start-time", 1_780_315_200)


@pytest.mark.parametrize("options", [(), TAGS])
def test_pyais_accepts_every_channel(four_channels, options):
    lines = sdrsim("replay", four_channels, *options).stdout.encode().splitlines()
    read = list(IterMessages(lines))
    assert [(m.channel, m.decode().mmsi, m.is_valid) for m in read] == [
        (channel, 211_000_000 + k, True) for k, channel in enumerate(["A", "B", "", ""])
    ]
    assert [each["channel"] for each in sdrsim("replay", four_channels, "--json").json] == list("ABCD")
    assert len(lines) == 6 and read[0].seq_id != read[1].seq_id
    if options:
        tags = read[-1].tag_block
        tags.init()
        assert (tags.is_valid, tags.source_station, tags.receiver_timestamp) == (True, "S_1", "1780315200")


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="gpsdecode is not installed")
@pytest.mark.parametrize("options", [(), TAGS])
def test_gpsdecode_accepts_every_channel(four_channels, options):
    nmea = sdrsim("replay", four_channels, *options).stdout
    decoded = subprocess.run(["gpsdecode"], input=nmea, capture_output=True, text=True, check=True).stdout
    assert [json.loads(line)["mmsi"] - 211_000_000 for line in decoded.splitlines()] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--sample-rate", "96"], "24000 to 20000000"),
        (["--sample-rate", "nan"], "not a finite number"),
        (["--center-freq", "162"], "no AIS channel"),
        (["--start-time", "teatime"], "not a date and time"),
    ],
)
def test_bad_options_get_one_message(tmp_path, options, cause):
    result = sdrsim("replay", save_raw(tmp_path, harbour()), *options)
    assert (result.exit_code, result.stdout) == (2, "") and cause in result.stderr


def test_a_missing_file_and_a_folder(tmp_path):
    assert "no such file" in sdrsim("replay", tmp_path / "gone.cu8").stderr
    assert "is a folder" in sdrsim("replay", tmp_path).stderr


def test_a_plain_replay_loads_no_heavy_library(tmp_path):
    script = "import sys; from sdrsim.cli import main; main(standalone_mode=False); print(*sys.modules)"
    path = save_sigmf(tmp_path, stored(harbour(), "<f4"))
    words = subprocess.check_output([sys.executable, "-c", script, "replay", path], text=True).split()
    assert words[0].startswith("!AIVDM")
    assert not {"sigmf", "matplotlib", "scipy.signal", "h5py", "tqdm"} & set(words)


def test_the_real_burst_off_ouessant():
    path = shared_file("real/ouessant_burst.cf32")
    [found] = sdrsim("replay", path, "--sample-rate", 31_250, "--center-freq", 161.975e6, "--json").json
    assert ",15E@tD002AOSgclKehU`8FQ00Us8,0*" in found["nmea"][0]
    assert found["cfo_hz"] == pytest.approx(210, abs=10)


def test_the_real_burst_at_scituate():
    result = sdrsim("replay", shared_file("real/scituate_burst.wav"), "--center-freq", 161.992e6)
    assert ",B,E>k`HC0VTah9QTb:Pb2h0ab0P00=N97j<4dDP00000<020,4*" in result.stdout


def test_a_pipe_that_stalls_within_a_sample_gives_its_messages_so_far():
    data, settings = (
        stored(harbour(), "<i2"),
        ["--sample-format", "cs16", "--sample-rate", "96k", "--center-freq", "162M"],
    )
    whole = sdrsim("replay", "-", *settings, stdin=2 * data).stdout.encode().splitlines(keepends=True)
    assert len(whole) >= 4
    command = [sys.executable, "-m", "sdrsim", "replay", "-", *settings]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as replay:
        watchdog = threading.Timer(200, replay.kill)
        watchdog.start()
        replay.stdin.write(data + data[:1])
        replay.stdin.flush()
        early = [replay.stdout.readline() for _ in range(len(whole) // 2)]
        watchdog.cancel()
        rest, said = replay.communicate(data[1:])
    assert [*early, *rest.splitlines(keepends=True)] == whole
    assert b"cut off" not in said
