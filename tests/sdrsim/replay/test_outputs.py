import json

import numpy as np
import pytest
import sigmf

from sdrsim.replay import spool
from sdrsim.tables.reading import read_observations
from support.commands import sdrsim
from support.recordings import (
    NOON_S,
    SHIPS,
    auxi,
    chunk,
    harbour,
    on_air,
    save,
    save_raw,
    save_sigmf,
    sigmf_document,
    stored,
    wav,
)

GQRX = "gqrx_20260601_120000_162000000_96000_fc.raw"


@pytest.fixture
def meta(tmp_path):
    mine = {"core:sample_start": 5000, "core:label": "my note", "lab:rating": [1, 2]}
    document = sigmf_document(annotations=[mine], author="Sørensen")
    document["global"] |= {
        "sdrsim:satellite": "=SAT,1",
        "core:extensions": [{"name": "lab", "version": "1.0.0", "optional": True}],
    }
    return save_sigmf(tmp_path, stored(harbour(), "<f4"), document)


def test_the_table_reads_back_whatever_the_batches(tmp_path, meta, monkeypatch):
    monkeypatch.setattr(spool, "_BATCH", 2)
    assert "Warning" not in sdrsim("replay", meta, "-o", tmp_path / "t.csv").stderr
    rows = read_observations(tmp_path / "t.csv")
    mmsi, _, instant_s, cfo_hz = zip(*SHIPS, strict=True)
    assert (tuple(rows.mmsi), set(rows.satellite)) == (mmsi, {"=SAT,1"})
    assert rows.time_s - NOON_S - 0.25 == pytest.approx(instant_s, abs=5e-6)
    assert rows.cfo_hz == pytest.approx(cfo_hz, abs=0.7)
    assert rows.carrier_hz.tolist() == [161.975e6, 162.025e6, 161.975e6]
    assert (rows.lat_deg[0], rows.lon_deg[0], rows.sog_kn[0], rows.cog_deg[0]) == (54.5, 10.25, 12.3, 45.6)
    assert np.isnan(rows.along_track_error_m).all()


@pytest.mark.parametrize(
    ("options", "error_m"),
    [((), 7600), (("--clock-error", 0.1), 760), (("--start-time", "2026-06-01T12:00:00Z"), np.nan)],
)
def test_a_time_from_a_name_is_an_error_along_the_track(tmp_path, options, error_m):
    result = sdrsim("replay", save_raw(tmp_path, harbour(), GQRX), "-o", tmp_path / "t.csv", *options)
    assert ("7.6 km" in result.stderr) == (not options)
    assert read_observations(tmp_path / "t.csv").along_track_error_m == pytest.approx(
        [error_m] * 3, nan_ok=True
    )


def test_a_table_without_times_is_refused_before_decoding(tmp_path):
    result = sdrsim("replay", save_raw(tmp_path, harbour()), "-o", tmp_path / "t.csv")
    assert (result.exit_code, result.stdout) == (2, "") and "--start-time" in result.stderr


def test_nothing_is_replaced_unasked_and_the_recording_never(tmp_path, meta):
    save(tmp_path / "t.csv", b"mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for options in (
        ["-o", tmp_path / "t.csv"],
        ["--annotations", meta],
        ["-o", meta, "--force"],
        ["-o", meta.with_suffix(".sigmf-data"), "--force"],
        ["-o", tmp_path / "a.png", "--spectrogram", tmp_path / "a.png"],
        ["-o", tmp_path / "new.csv", "--spectrogram", tmp_path / "a.txt"],
        ["-o", tmp_path / "new.csv", "--annotations", tmp_path / "a.json"],
        ["-o", tmp_path / "t.csv", "--force", "--sample-rate", "250k"],
    ):
        result = sdrsim("replay", meta, *options)
        assert (result.exit_code, result.stdout) == (2, "")
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_annotating_in_place_keeps_all_the_users_metadata_and_can_be_repeated(meta):
    before = json.loads(meta.read_text())
    for _ in range(2):
        assert sdrsim("replay", meta, "--annotations", meta, "--force").exit_code == 0
    sigmf.fromfile(meta).validate()
    after = json.loads(meta.read_text())
    assert after["global"]["core:extensions"].pop()["name"] == "sdrsim"
    assert (after["global"], after["captures"]) == (before["global"], before["captures"])
    assert len(after["annotations"]) == 4 and after["annotations"][1] == before["annotations"][0]


@pytest.mark.parametrize("kind", ["sigmf", "wav", "raw"])
def test_each_annotation_frames_its_burst_for_the_sigmf_library(tmp_path, meta, kind):
    content = wav(stored(harbour(), "<i2"), before=auxi(162_000_000), after=chunk(b"LIST", b"INFO"))
    path, *options = {
        "sigmf": [meta],
        "wav": [save(tmp_path / "a.wav", content)],
        "raw": [save_raw(tmp_path, harbour(center_hz=162.0081e6).conj()), "--swap-iq", "--ppm", 50],
    }[kind]
    marks = tmp_path / "marks.sigmf-meta"
    printed = sdrsim("replay", path, *options, "--annotations", marks).stdout
    theirs = sigmf.fromfile(marks)
    theirs.validate()
    ours = [each for each in theirs.get_annotations() if "sdrsim:channel" in each]
    assert [each["core:comment"] for each in ours] == printed.splitlines() and len(ours) == 3
    for each in ours:
        burst = theirs.read_samples(each["core:sample_start"], each["core:sample_count"])
        power, hz = np.abs(np.fft.fft(burst)) ** 2, 162e6 + np.fft.fftfreq(burst.size, 1 / 96e3)
        inside = (hz > each["core:freq_lower_edge"]) & (hz < each["core:freq_upper_edge"])
        assert power[inside].sum() > 0.93 * power.sum() and np.abs(burst).min() > 0.1
    assert sdrsim("replay", marks, *options).stdout == printed


def test_annotations_are_sorted_by_start_though_messages_come_by_middle(tmp_path):
    samples = on_air([(b"\x04short one", "A", 0.05, 0), (b"\x20" + bytes(range(90)), "B", 0.06, 0)], 0.12)
    sdrsim("replay", save_raw(tmp_path, samples), "--annotations", tmp_path / "a.sigmf-meta")
    written = json.loads((tmp_path / "a.sigmf-meta").read_text())["annotations"]
    assert [each["sdrsim:channel"] for each in written] == ["B", "A"]


def test_force_replaces_our_own_annotations_but_nobody_elses_metadata(tmp_path, meta):
    raw, marks = save_raw(tmp_path, harbour()), tmp_path / "marks.sigmf-meta"
    for _ in range(2):
        assert sdrsim("replay", raw, "--annotations", marks, "--force").exit_code == 0
    edited = json.loads(marks.read_text())
    edited["annotations"].append({"core:sample_start": 19_000, "core:label": "my note"})
    marks.write_text(json.dumps(edited))
    for path in (marks, meta):
        before = path.read_bytes()
        assert "would be lost" in sdrsim("replay", raw, "--annotations", path, "--force").stderr
        assert path.read_bytes() == before
