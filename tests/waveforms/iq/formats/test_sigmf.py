import json
import tarfile

import numpy as np
import pytest
import sigmf

from support.recordings import NOON_S, read_all, save, save_sigmf, sigmf_document, stored
from waveforms.iq.formats.sigmf_writer import SigmfWriter

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = np.random.default_rng(1).uniform(-0.9, 0.9, 2 * 9600).astype(np.float32).view(np.complex64)
DATA = SAMPLES.tobytes()


def capture(start, **fields):
    return {f"core:{key}": value for key, value in ({"sample_start": start} | fields).items()}


def outline(recording):
    return [(c.first_sample, c.sample_count, c.center_freq_hz, c.start_time_s) for c in recording.captures]


def test_the_library_validates_what_the_writer_writes_and_both_read_it_back(tmp_path):
    path = tmp_path / "v1.2.sigmf-meta"
    with SigmfWriter(path, 38_400, "two captures", "SAT-1") as writer:
        writer.start_capture(1e6)
        writer.start_capture(161.975e6, NOON_S + 0.000123)
        writer.write(SAMPLES[:100])
        writer.start_capture(162.025e6, NOON_S + 9)
        writer.write(SAMPLES[100:].astype(complex))
    theirs = sigmf.fromfile(path)
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), SAMPLES)
    recording, samples = read_all(path)
    assert np.array_equal(samples, SAMPLES)
    assert (recording.satellite, recording.time_step_s) == ("SAT-1", 0)
    assert outline(recording) == [(0, 100, 161.975e6, NOON_S + 0.000123), (100, 9500, 162.025e6, NOON_S + 9)]


def test_the_writer_leaves_no_metadata_after_an_error(tmp_path):
    with (
        pytest.raises(ValueError, match="start_capture"),
        SigmfWriter(tmp_path / "a.sigmf-meta", 1e5) as writer,
    ):
        writer.write(SAMPLES)
    assert not (tmp_path / "a.sigmf-meta").exists()


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_reads_the_librarys_archives(tmp_path, suffix):
    sigmf.fromfile(save_sigmf(tmp_path, DATA)).archive(tmp_path / f"packed{suffix}")
    assert np.array_equal(read_all(tmp_path / f"packed{suffix}")[1], SAMPLES)


def test_an_archive_cut_off_within_its_samples_gives_those_before(tmp_path):
    meta = save_sigmf(tmp_path, DATA)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        archive.add(meta, "a/a.sigmf-meta")
        archive.add(meta.with_suffix(".sigmf-data"), "a/a.sigmf-data")
    whole = (tmp_path / "a.sigmf").read_bytes()
    with pytest.warns(UserWarning, match="cut off after 500"):
        samples = read_all(save(tmp_path / "b.sigmf", whole[: whole.index(DATA) + 4000]))[1]
    assert np.array_equal(samples, SAMPLES[:500])


@pytest.mark.parametrize("name", ["pass.sigmf-meta", "pass.sigmf-data", "pass"])
def test_either_file_or_their_stem_names_the_pair(tmp_path, name):
    save_sigmf(tmp_path, DATA)
    assert outline(read_all(tmp_path / name)[0]) == [(0, 9600, 162e6, NOON_S + 0.25)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_saved_by_an_editor(tmp_path, encoding):
    meta = save_sigmf(tmp_path, DATA)
    meta.write_text(json.dumps(sigmf_document(author="Sørensen"), ensure_ascii=False), encoding)
    assert read_all(meta)[0].header.sigmf.document["global"]["core:author"] == "Sørensen"


def test_sdrangel_omits_the_first_sample_start(tmp_path):
    document = sigmf_document("ci32_le", [{"core:frequency": 162e6}])
    assert read_all(save_sigmf(tmp_path, stored(SAMPLES, "<i4"), document))[1] == pytest.approx(SAMPLES)


def test_captures_inherit_what_they_leave_out_and_options_move_them_all(tmp_path):
    captures = [
        capture(960, frequency=162e6, datetime="2026-06-01T14:00:00.01+02:00", global_index=960),
        capture(1920, global_index=1920 + 96_000),
        capture(2880, frequency=156.8e6),
    ]
    path = save_sigmf(tmp_path, DATA, sigmf_document(captures=captures))
    for settings, shift_hz, start_s in [
        ({}, 0, NOON_S),
        ({"center_freq_hz": 163e6, "start_time_s": 50}, 1e6, 50),
    ]:
        firsts, _, centers_hz, times_s = np.transpose(outline(read_all(path, **settings)[0]))
        assert firsts.tolist() == [0, 960, 1920, 2880]
        assert (centers_hz - shift_hz).tolist() == [162e6, 162e6, 162e6, 156.8e6]
        assert times_s - start_s == pytest.approx([0, 0.01, 1.02, 1.03], abs=1e-6)


def test_a_non_conforming_dataset_with_headers_and_an_offset(tmp_path):
    captures = [capture(5000, frequency=162e6, header_bytes=3), capture(5100, header_bytes=5)]
    document = sigmf_document(captures=captures, dataset="other.bin", trailing_bytes=7, offset=5000)
    save(tmp_path / "other.bin", b"abc" + DATA[:800] + b"defgh" + DATA[800:] + b"trailer")
    assert np.array_equal(read_all(save_sigmf(tmp_path, b"", document))[1], SAMPLES)


def test_captures_beyond_the_samples_mean_a_cut_off_file(tmp_path):
    document = sigmf_document(captures=[capture(0, frequency=162e6), capture(20_000)])
    with pytest.warns(UserWarning, match="cut off after 9600"):
        assert outline(read_all(save_sigmf(tmp_path, DATA, document))[0]) == [(0, 9600, 162e6, None)]


def test_a_time_without_a_fraction_counts_as_rounded(tmp_path):
    document = sigmf_document(captures=[capture(0, frequency=162e6, datetime="2026-06-01T12:00:00Z")])
    assert read_all(save_sigmf(tmp_path, DATA, document))[0].time_step_s == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"datatype": "rf32_le"}, "real"),
        ({"datatype": "cf16_le"}, "core:datatype"),
        ({"sample_rate": "fast"}, "core:sample_rate is 'fast'"),
        ({"sample_rate": -1}, "impossible"),
        ({"sample_rate": None}, "--sample-rate"),
        ({"num_channels": 5}, "core:num_channels"),
        ({"dataset": "gone.bin"}, "gone.bin, which is missing"),
        ({"captures": [capture(9, frequency=162e6), capture(3)]}, "out of order"),
        ({"captures": [capture(0, frequency=162e6, datetime="noon")]}, "core:datetime"),
        ({"captures": [capture(0, frequency=162e6, datetime="9999-01-01T00:00:00Z")]}, "--start-time"),
        ({"captures": "none"}, "not a list"),
    ],
)
def test_refusals_name_the_cause(tmp_path, changes, cause):
    with pytest.raises(ValueError, match=cause):
        read_all(save_sigmf(tmp_path, DATA, sigmf_document(**changes)))
