import io
import sys
import types

import numpy as np
import pytest

from support.recordings import NOON_S, auxi, read_all, save, sdriq, stored, wav

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = np.random.default_rng(1).uniform(-0.9, 0.9, 2000).view(complex)
DATA = stored(SAMPLES, "<i2")
RAW = {"sample_format": "cs16", "sample_rate_hz": 96e3, "center_freq_hz": 162e6}


class Pipe(io.RawIOBase):
    """Gives a few bytes at a time, and then ends or is interrupted."""

    def __init__(self, content, interrupt=False):
        self.content, self.interrupt = io.BytesIO(content), interrupt

    def readinto(self, buffer):
        count = self.content.readinto(buffer[:333])
        if not count and self.interrupt:
            raise KeyboardInterrupt
        return count


def read_pipe(monkeypatch, pipe, **settings):
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=pipe, isatty=lambda: False))
    return read_all("-", **settings)


def test_options_come_before_the_header_and_the_header_before_the_name(tmp_path):
    path = save(
        tmp_path / "SDRSharp_20260601_120000Z_156800000Hz_IQ.wav",
        wav(DATA, before=auxi(162_000_000, [0] * 8)),
    )
    recording, _ = read_all(path, sample_rate_hz=50e3)
    assert (recording.sample_rate_hz, *recording.captures[0][2:4]) == (50e3, 162e6, NOON_S)
    assert recording.time_step_s == 1
    assert recording.origins == {
        "sample_format": "WAV header",
        "sample_rate_hz": "option",
        "center_freq_hz": "WAV header",
        "start_time_s": "SDR# file name",
    }


def test_all_that_is_missing_is_asked_for_at_once(tmp_path):
    with pytest.raises(ValueError, match=r"a\.bin: .*--sample-format .* --sample-rate HZ --center-freq HZ"):
        read_all(save(tmp_path / "a.bin", DATA))


@pytest.mark.parametrize(
    ("bits", "data", "stamp", "start_s"),
    [
        (16, DATA, 1_780_315_200_250, NOON_S + 0.25),
        (24, stored(SAMPLES, "<i4", 2**23), 1_780_315_200, NOON_S),
    ],
    ids=["new", "old"],
)
def test_sdriq(tmp_path, bits, data, stamp, start_s):
    recording, samples = read_all(save(tmp_path / "a.sdriq", sdriq(data, bits, stamp=stamp)))
    assert (recording.sample_rate_hz, *recording.captures[0][2:4]) == (96e3, 162e6, start_s)
    assert samples == pytest.approx(SAMPLES, abs=1e-4)


def test_a_damaged_sdriq_header_is_not_believed_but_options_stand_in(tmp_path):
    path = save(tmp_path / "a.sdriq", b"\x01" + sdriq(DATA)[1:])
    with pytest.raises(ValueError, match=r"fails its CRC.*--sample-rate"):
        read_all(path)
    with pytest.warns(UserWarning, match="fails its CRC"):
        assert read_all(path, **RAW)[1] == pytest.approx(SAMPLES, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "settings"),
    [(DATA, RAW), (wav(DATA, size=0, before=auxi(162_000_000)), {}), (sdriq(DATA), {})],
    ids=["raw", "wav", "sdriq"],
)
def test_a_pipe_is_read_like_a_file(monkeypatch, content, settings):
    recording, samples = read_pipe(monkeypatch, Pipe(content), **settings)
    assert recording.sample_count is None
    assert samples == pytest.approx(SAMPLES, abs=1e-4)


def test_ctrl_c_ends_a_live_stream_and_keeps_its_samples(monkeypatch):
    with pytest.warns(UserWarning, match="interrupted"):
        assert read_pipe(monkeypatch, Pipe(DATA, interrupt=True), **RAW)[1].size == SAMPLES.size


def test_half_a_sample_at_the_end_means_a_cut(tmp_path, monkeypatch):
    with pytest.warns(UserWarning, match="cut off after 999"):
        read_all(save(tmp_path / "a.bin", DATA[:-1]), **RAW)
    with pytest.warns(UserWarning, match="cut off after 999"):
        read_pipe(monkeypatch, Pipe(DATA[:-1]), **RAW)


@pytest.mark.parametrize(
    ("name", "content", "settings", "cause"),
    [
        ("a.cs16", b"", {}, "empty"),
        ("a.sigmf", b"", {}, "empty"),
        ("a.cs16", b"ab", {}, "no samples"),
        ("a.sdriq", b"abcd", {}, "sdriq header"),
        ("a.sigmf", b"abcd" * 300, {}, "not a readable SigMF archive"),
        ("a.sigmf-meta", b"{", {}, "not valid JSON"),
        ("a.mp3", b"ID3 and more", {}, "audio"),
        ("a.cs16.gz", b"\x1f\x8b and more", {}, "compressed"),
        ("a.txt", b"!AIVDM,1,1,,A,1,0*00", {}, "NMEA"),
        ("a.cs16", b"abcd", {"ppm": 8000}, "ppm"),
        ("a.cs16", b"abcd", {"sample_format": "s16"}, "choose cu8"),
        ("a.cs16", b"abcd", {"center_freq_hz": float("nan")}, "--center-freq"),
    ],
)
def test_refusals_name_the_cause(tmp_path, name, content, settings, cause):
    with pytest.raises(ValueError, match=cause):
        read_all(save(tmp_path / name, content), **RAW | settings)
