import numpy as np
import pytest
from scipy.io import wavfile

from support.recordings import NOON_S, auxi, chunk, read_all, save, stored, wav
from waveforms.iq.opening import open_recording

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = np.random.default_rng(1).uniform(-0.9, 0.9, 2000).view(complex)
DATA = stored(SAMPLES, "<i2")


def read(tmp_path, content, **settings):
    return read_all(save(tmp_path / "a.wav", content), **{"center_freq_hz": 162e6} | settings)


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_reads_what_scipy_writes(tmp_path, dtype):
    wavfile.write(tmp_path / "a.wav", 48_000, np.frombuffer(stored(SAMPLES, dtype), dtype).reshape(-1, 2))
    recording, samples = read_all(tmp_path / "a.wav", center_freq_hz=162e6)
    assert recording.sample_rate_hz == 48_000
    assert samples == pytest.approx(SAMPLES, abs=0.01)


@pytest.mark.parametrize(
    "extras",
    [
        {"form": "rf64", "after": chunk(b"LIST", b"INFO")},
        {"form": "extensible"},
        {"before": chunk(b"JUNK", bytes(27))},
        {"before": chunk(b"JUNK", bytes(27))[:-1]},
        {"after": chunk(b"LIST", b"INFOabc") + chunk(b"id3 ", bytes(10))},
    ],
)
def test_other_chunks_and_forms_change_nothing(tmp_path, extras):
    assert read(tmp_path, wav(DATA, **extras))[1] == pytest.approx(SAMPLES, abs=1e-4)


@pytest.mark.parametrize("size", [0, 400, 2**32 - 1])
def test_an_unfinished_file_gives_all_its_samples(tmp_path, size):
    with pytest.warns(UserWarning, match="unfinished"):
        assert read(tmp_path, wav(DATA, size=size))[1] == pytest.approx(SAMPLES, abs=1e-4)


def test_a_cut_off_file_gives_its_whole_samples(tmp_path):
    with pytest.warns(UserWarning, match="cut off after 899"):
        assert read(tmp_path, wav(DATA)[:-401])[1] == pytest.approx(SAMPLES[:899], abs=1e-4)


def test_a_size_that_wrapped_at_4_gib_is_unwrapped(tmp_path):
    path = save(tmp_path / "a.wav", wav(DATA))
    with path.open("r+b") as file:
        file.seek(2**32, 2)
        file.write(auxi(162_000_000))
    with open_recording(path) as recording:
        assert (recording.sample_count, recording.captures[0].center_freq_hz) == (2**30 + 1000, 162e6)
    path.unlink()


@pytest.mark.parametrize("length", [36, 68, 164])
def test_auxi_of_any_length_gives_centre_and_start(tmp_path, length):
    content = wav(DATA, before=chunk(b"auxi", auxi(161_990_000)[8 : 8 + length]))
    [capture] = read(tmp_path, content, center_freq_hz=None)[0].captures
    assert (capture.center_freq_hz, capture.start_time_s) == (161.99e6, NOON_S + 0.25)


def test_xml_in_auxi_is_not_taken_for_numbers(tmp_path):
    content = wav(DATA, before=chunk(b"auxi", '<?xml version="1.0"?><SDR-XML-Root/>'.encode("utf-16-le")))
    with pytest.raises(ValueError, match="--center-freq"):
        read(tmp_path, content, center_freq_hz=None)


def test_a_header_and_a_name_that_disagree_on_the_time_are_noticed(tmp_path):
    path = save(tmp_path / "HDSDR_20260601_100000Z_162000kHz_RF.wav", wav(DATA, before=auxi(162_000_000)))
    with pytest.warns(UserWarning, match=r"\+7200 s"):
        read_all(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wav(DATA, channels=1), "audio"),
        (wav(stored(SAMPLES.real * (1 + 1j), "<i2")), "audio"),
        (wav(stored(SAMPLES.real, "<i2")), "audio"),
        (wav(DATA, channels=3), "3 channels"),
        (wav(DATA, channels=10), "10 channels"),
        (wav(DATA, code=7, bits=8), "encoding 7"),
        (wav(DATA, rate=0), "sample rate of 0"),
        (wav(b""), "no samples"),
        (wav(DATA)[:30], "cut off"),
        (DATA, "no WAV header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)
