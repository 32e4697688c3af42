"""Arrays, chunked files and several antennas give back their samples, and no header is read as samples."""

import gzip
import io
import json
import re
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.io import wavfile

from support.recordings import (
    NOON_S,
    auxi,
    baseband,
    chunk,
    kiwi,
    mat,
    mat73,
    npy,
    read_all,
    save,
    save_sigmf,
    sigmf_document,
    stored,
    wav,
)
from waveforms.iq import recording
from waveforms.iq.formats import mat5
from waveforms.iq.opening import open_recording
from waveforms.iq.source import Source

pytestmark = pytest.mark.filterwarnings("error")

ANTENNAS = np.random.default_rng(1).uniform(-0.9, 0.9, (4, 4000)).view(complex)
SAMPLES = ANTENNAS[0]
DATA = stored(SAMPLES, "<i2")
GIVEN = {"sample_rate_hz": 96e3, "center_freq_hz": 162e6}
# Noon on Monday 1 June 2026, when GPS time led UTC by 18 s.
WEEK_SECOND = 86_400 + 43_200 + 18


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_BLOCK_SAMPLES", 777)
    return lambda content, name="samples", **settings: read_all(save(tmp_path / name, content), **settings)


@pytest.mark.parametrize("seed", range(40))
def test_any_array_comes_back_as_antennas_by_samples(read, seed):
    rng = np.random.default_rng(seed)
    samples = ANTENNAS[: rng.integers(1, 5), : rng.integers(300, 2000)]
    array = samples.astype(rng.choice(["<c8", ">c8", "<c16", ">c16"]))
    if len(samples) == 1 and rng.random() < 0.6:
        array = np.vstack([samples.real, samples.imag]).astype(rng.choice(["<f4", ">f8"]))
    array = np.array(array.T if rng.random() < 0.5 else array, order=rng.choice(["C", "F"]))
    others = {"rate": 96e3, "taps": np.ones(31) * 1j}
    native = array.astype(array.dtype.newbyteorder("="))
    for content in (npy(array), mat(seed % 2, iq=native, **others), mat73(iq=native, **others)):
        np.testing.assert_allclose(read(content, **GIVEN)[1], samples.squeeze(), atol=1e-6)


def test_a_time_axis_beside_complex_samples_is_passed_over(read):
    assert read(mat(t=np.arange(2000.0), x=SAMPLES), **GIVEN)[1] == pytest.approx(SAMPLES, abs=1e-6)


def test_files_that_matlab_itself_saved():
    """SciPy's test files have both byte orders, compression, and doubles stored as small integers."""
    paths = [
        path
        for path in Path(scipy.io.matlab.__file__).parent.glob("tests/data/test*_[67].*.mat")
        if re.match("test(complex|matrix|multi)_", path.name)
    ]
    if not paths:
        pytest.skip("SciPy was installed without its test files")
    for path in paths:
        source = Source(io.BytesIO(path.read_bytes()), path.stat().st_size)
        found, expected = mat5.matrices(source, source.size), scipy.io.loadmat(path)
        assert set(found) == {name for name in expected if name[0] != "_"}
        for name, matrix in found.items():
            np.testing.assert_array_equal(matrix[:], expected[name])


def test_a_cut_off_array_gives_what_is_there(read):
    with pytest.warns(UserWarning, match="cut off after 1990"):
        assert read(npy(SAMPLES)[:-160], **GIVEN)[1] == pytest.approx(SAMPLES[:1990], abs=1e-6)


def test_a_mat_file_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(mat5, "MOST_BYTES", 31_999)
    with pytest.raises(ValueError, match=r"over the limit of 31999 bytes"):
        read(mat(iq=SAMPLES), **GIVEN)


@pytest.mark.parametrize(("header_bytes", "skip_bytes"), [(61, 0), (90, 90)])
def test_a_baseband_file_gives_its_rate_and_centre(read, header_bytes, skip_bytes):
    found, samples = read(
        baseband(stored(SAMPLES, "<f4"), 48e3, 161.975e6, header_bytes), skip_bytes=skip_bytes
    )
    assert (found.sample_rate_hz, found.captures[0].center_freq_hz) == (48e3, 161.975e6)
    assert samples == pytest.approx(SAMPLES, abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [kiwi(DATA), kiwi(DATA, chunk_bytes=36), wav(DATA[:800], after=chunk(b"data", DATA[800:]))],
    ids=["kiwi", "small", "plain"],
)
def test_every_chunk_of_samples_is_read(read, content):
    found, samples = read(content, center_freq_hz=162e6)
    assert samples == pytest.approx(SAMPLES, abs=1e-4) and found.captures[0].start_time_s is None


@pytest.mark.parametrize("days_later", [0, 5.5])  # the second crosses the end of the GPS week
def test_a_kiwis_stamps_give_the_start_the_true_rate_and_the_gaps(read, days_later):
    late_s = 0.25 if not days_later else 86_400 * days_later - 18.01
    elapsed_s = np.arange(8) * 250 / 24_002.5 + 0.5 * (np.arange(8) >= 5)
    stamps_s = np.append(7, (WEEK_SECOND + late_s + elapsed_s[1:]) % 604_800)
    name = time.strftime("%Y%m%dT%H%M%SZ_161975000_iq.wav", time.gmtime(NOON_S + late_s))
    found, samples = read(kiwi(DATA, stamps_s, 24_000, 1000), name)
    assert samples == pytest.approx(SAMPLES, abs=1e-4)
    assert (found.sample_rate_hz, found.time_step_s) == (pytest.approx(24_002.5, abs=0.01), 0)
    assert [(each.first_sample, each.center_freq_hz) for each in found.captures] == [
        (0, 161.975e6),
        (1250, 161.975e6),
    ]
    assert [each.start_time_s - NOON_S - late_s for each in found.captures] == pytest.approx(
        elapsed_s[[0, 5]], abs=1e-6
    )


def test_a_kiwi_without_a_fix_is_timed_by_its_name(read):
    stamps_s = 5 + np.arange(4) * 512 / 96e3
    found, _ = read(kiwi(DATA, stamps_s, age_s=255), "20260601T120000Z_162000000_iq.wav")
    assert (found.captures[0].start_time_s, found.time_step_s) == (NOON_S, 1)


def test_a_kiwi_file_that_is_cut_off_says_so(read):
    with pytest.warns(UserWarning, match="cut off or damaged after 4 chunks"):
        assert read(kiwi(DATA)[:-400], center_freq_hz=162e6)[1] == pytest.approx(SAMPLES[:1900], abs=1e-4)


@pytest.mark.parametrize(("hour", "minute"), [(14, 0), (3, 0), (17, 45), (12, 0)])
def test_the_start_is_right_in_any_recorders_time_zone(read, hour, minute):
    xml = f'<?xml version="1.0"?><SDR-XML-Root><Definition Title="{"x" * 500}" '
    xml += f'RadioCenterFreq="161999600" UTCSeconds="{NOON_S:.0f}"/>'
    files = {
        "rec.0_2026-06-01T12_00_00_123.wav": auxi(161_999_600, (2026, 6, 1, 1, hour, minute, 0, 123)),
        f"01-Jun-2026 {hour:02}{minute:02}00.123 162.000MHz.wav": chunk(b"auxi", xml.encode("utf-16")),
    }
    for name, header in files.items():
        found, _ = read(wav(DATA, before=header), name)
        assert (found.captures[0].center_freq_hz, found.time_step_s) == (161_999_600, 0.001)
        assert found.captures[0].start_time_s - NOON_S == pytest.approx(0.123, abs=1e-6)


def test_a_leap_second_in_sigmf(tmp_path):
    first = {"core:sample_start": 0, "core:frequency": 162e6, "core:datetime": "2016-12-31T23:59:60.5Z"}
    found, _ = read_all(save_sigmf(tmp_path, DATA, sigmf_document("ci16_le", [first])))
    assert found.captures[0].start_time_s == 1_483_228_800.5


@pytest.mark.parametrize(("header", "skip_bytes"), [(bytes(171), 171), (b"RIFF\0\0\0\0WAVEjunk", 16)])
def test_skipping_an_unknown_or_a_damaged_header(read, header, skip_bytes):
    assert read(header + DATA, "a_162M_96k.cs16", skip_bytes=skip_bytes)[1] == pytest.approx(
        SAMPLES, abs=1e-4
    )


def test_the_greeting_of_rtl_tcp_is_passed_over(read):
    samples = read(b"RTL0\0\0\0\5\0\0\0\x1d" + stored(SAMPLES, "u1"), **GIVEN)[1]
    assert samples == pytest.approx(SAMPLES, abs=0.01)


def npz():
    np.savez(saved := io.BytesIO(), iq=SAMPLES)
    return saved.getvalue()


REFUSED = {
    "real, like demodulated audio": npy(SAMPLES.real),
    r"shape \(8, 250\)": npy(SAMPLES.reshape(8, -1)),
    "holds object": npy(np.array([{}, {}])),
    "array is empty": npy(SAMPLES[:0]),
    "last antenna": npy(ANTENNAS)[:-16],
    r"several arrays .*\('h', 'v'\)": mat(h=SAMPLES, v=SAMPLES),
    "outside any struct": mat(capture={"iq": SAMPLES}),
    "--skip-bytes": baseband(DATA, header_bytes=90),
    "NumPy archive": npz(),
    "compressed;": gzip.compress(DATA, mtime=0),
    "compressed audio": b"fLaC" + DATA,
    "convert it to WAV": b"FORM\0\0\0\0AIFF" + DATA,
    "HDF5": b"\x89HDF\r\n\x1a\n" + DATA,
    "SigMF metadata": json.dumps(sigmf_document()).encode(),
    "collection.*'h.sigmf-meta', 'v.sigmf-meta'": json.dumps(
        {"collection": {"core:streams": [{"name": "h", "hash": ""}, ["v", ""]]}}
    ).encode(),
    "NMEA": rb"\c:1781351800*5C\!AIVDM,1,1,,,13@ndh@P18WsKb>Fd5vT1Ov00000,0*60",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_whatever_its_name_a_file_that_we_cannot_read_is_named(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(REFUSED[cause], "a_162M_96k.cf32")


@pytest.mark.parametrize(
    ("content", "skip_bytes", "cause"),
    [(npy(SAMPLES), 8, "leave out"), (DATA, 8000, "smaller"), (DATA, -1, "0 or more")],
    ids=["known", "all", "negative"],
)
def test_a_wrong_skip_is_refused(read, content, skip_bytes, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, "a_162M_96k.cs16", skip_bytes=skip_bytes)


@pytest.mark.parametrize(
    "content", [npy(SAMPLES), mat(iq=SAMPLES), mat73(iq=SAMPLES), kiwi(DATA), wav(DATA)], ids=range(5)
)
def test_an_open_file_is_read_and_left_open(content):
    found, samples = read_all(file := io.BytesIO(content), **GIVEN)
    assert samples == pytest.approx(SAMPLES, abs=1e-4) and not file.closed and len(repr(found)) < 160


def save_wav(path, antennas, rate=28_800):
    wavfile.write(
        path,
        rate,
        np.frombuffer(stored(np.ascontiguousarray(antennas.T), "<i2"), "<i2").reshape(antennas.shape[1], -1),
    )
    return path


@pytest.mark.parametrize("counts", [[2], [3], [4], [1, 1], [1, 1, 1, 1], [2, 1]], ids=str)
def test_antennas_as_channels_or_as_files(tmp_path, counts):
    parts = np.split(ANTENNAS, np.cumsum(counts))[:-1]
    paths = [save_wav(tmp_path / f"{k}.wav", part) for k, part in enumerate(parts)]
    found, samples = read_all(paths, center_freq_hz=161.975e6)
    np.testing.assert_allclose(samples, ANTENNAS[: sum(counts)], atol=1e-4)
    assert (found.files, found.sample_count) == (paths, 2000)


@pytest.mark.parametrize(
    ("name", "antennas", "rate", "cause"),
    [
        (
            "v_162MHz.wav",
            ANTENNAS[1:2, :1999],
            28_800,
            "differ in length: .* 2000 samples, and .* 1999 samples; cut",
        ),
        ("v_162MHz.wav", ANTENNAS[1:2], 48_000, "differ in sample rate: .* 28800 S/s, and .* 48000 S/s"),
        ("v_161MHz.wav", ANTENNAS[1:2], 28_800, "differ in centre frequency"),
        (
            "SDRSharp_20260601_120000Z_162MHz.wav",
            ANTENNAS[1:2],
            28_800,
            "differ in start time.*one at a time",
        ),
        ("v_162MHz.wav", ANTENNAS, 28_800, "5 antennas"),
        ("h_162MHz.wav", ANTENNAS[:1], 28_800, "given twice"),
    ],
)
def test_files_that_cannot_be_one_receivers_are_refused(tmp_path, name, antennas, rate, cause):
    with pytest.raises(ValueError, match=cause):
        open_recording(
            [save_wav(tmp_path / "h_162MHz.wav", ANTENNAS[:1]), save_wav(tmp_path / name, antennas, rate)]
        )
