"""Whatever a header holds, the reader gives sane samples or a ValueError that names the file."""

import gzip
import io
import json
import os
import random
import tarfile
import zipfile

import numpy as np
import pytest

from support.recordings import (
    auxi,
    baseband,
    chunk,
    kiwi,
    mat,
    mat73,
    npy,
    read_all,
    save,
    sdriq,
    sigmf_document,
    stored,
    wav,
)
from waveforms.iq.timestamps import iso_time

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

TRIALS = int(os.environ.get("FUZZ_TRIALS", "300"))
DATA = stored(np.random.default_rng(1).uniform(-0.9, 0.9, 200).view(complex), "<i2")
IQ = np.random.default_rng(2).normal(size=(2, 600)).view(complex)
META = json.dumps(sigmf_document("ci16_le")).encode()
ODD_WORDS = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x01\0\0\0", b"data", b"ds64", b"auxi"]
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    7,
    0.5,
    1e-300,
    1e308,
    2**63 - 1,
    10**400,
    float("nan"),
    "",
    "x",
    "12",
    "\0",
]
ODD_VALUES += [
    [],
    [1],
    [{}],
    {},
    "..",
    "x" * 300,
    "cu8",
    "cf64_be",
    "0001-01-01T00:00:00+12:00",
    "9999-12-31T23:59Z",
]


def tar_bytes():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in (("a.sigmf-meta", META), ("a.sigmf-data", DATA)):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()[:3072]


def zip_bytes():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.sigmf-meta"), META, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("a.sigmf-data"), DATA, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def is_read(path):
    try:
        recording, samples = read_all(path)
    except ValueError as error:
        # Python's own complaints offer no remedy after a semicolon.
        assert str(error).startswith(str(path)) and "; " in str(error)
        return False
    assert 0 < samples.shape[-1] <= recording.sample_count and np.isfinite(samples).all()
    assert 1 <= recording.sample_rate_hz < np.inf
    for capture in recording.captures:
        assert np.isfinite(capture.center_freq_hz)
        assert capture.start_time_s is None or iso_time(capture.start_time_s) >= "1970"
    return True


@pytest.mark.parametrize(
    ("name", "content", "reach"),
    [
        ("a.wav", wav(DATA, before=auxi(162_000_000), after=chunk(b"LIST", b"INFO")), 230),
        ("162MHz.wav", wav(DATA, form="rf64"), 90),
        ("162MHz.wav", wav(DATA, 32, 3, form="extensible"), 80),
        ("a_162M_96k.sdriq", sdriq(DATA), 400),
        ("a.sigmf", tar_bytes(), 3072),
        ("a.sigmf.gz", gzip.compress(tar_bytes(), mtime=0), 800),
        ("a.sigmf.zip", zip_bytes(), 800),
        ("a_162M_96k.npy", npy(IQ[0]), 128),
        ("a_162M_96k.npy", npy(IQ), 128),
        ("a_162M_96k.mat", mat(iq=IQ, rate=96e3), 220),
        ("a_162M_96k.mat", mat(True, iq=IQ), 300),
        ("a_162M_96k.mat", mat73(iq=IQ), 3000),
        ("a.bb", baseband(stored(IQ[0], "<f4")), 61),
        (
            "20260601T120000Z_162000000_iq.wav",
            kiwi(DATA, 129_618 + np.arange(4) * 25 / 96e3, chunk_bytes=100),
            400,
        ),
    ],
    ids=[
        "wav",
        "rf64",
        "extensible",
        "sdriq",
        "tar",
        "gzip",
        "zip",
        "npy",
        "npy rows",
        "mat",
        "mat packed",
        "mat 7.3",
        "bb",
        "kiwi",
    ],
)
def test_damaged_bytes(tmp_path, name, content, reach):
    rng, outcomes = random.Random(1), set()
    for trial in range(TRIALS):
        damaged = bytearray(content)
        for _ in range(trial % 4):
            at, patch = rng.randrange(reach), rng.choice([rng.randbytes(1), rng.choice(ODD_WORDS)])
            damaged[at : at + len(patch)] = patch
        outcomes.add(
            is_read(save(tmp_path / name, damaged[: rng.choice([None, None, rng.randrange(reach)])]))
        )
    assert outcomes == {True, False}


def test_sdriq_headers_that_pass_their_crc(tmp_path):
    rng, outcomes = random.Random(2), set()
    for _ in range(TRIALS):
        rate, center, stamp = (rng.getrandbits(rng.randrange(bits + 1)) for bits in (32, 64, 64))
        content = sdriq(DATA, rng.choice([0, 8, 16, 24, 2**31]), rate, center, stamp)
        outcomes.add(is_read(save(tmp_path / "a.sdriq", content)))
    assert outcomes == {True, False}


def test_odd_values_in_sigmf_metadata(tmp_path):
    save(tmp_path / "a.sigmf-data", DATA)
    rng, outcomes = random.Random(3), set()
    of_global = ["datatype", "sample_rate", "num_channels", "offset", "dataset", "trailing_bytes"]
    of_capture = ["sample_start", "frequency", "datetime", "header_bytes", "global_index"]
    for _ in range(3 * TRIALS):
        document = json.loads(META)
        document["captures"].append({"core:sample_start": 50})
        places = [(document["global"], f"core:{key}") for key in of_global] + [
            (document, key) for key in document
        ]
        places += [(capture, f"core:{key}") for capture in document["captures"] for key in of_capture]
        for fields, key in rng.sample(places, rng.randint(1, 3)):
            fields[key] = rng.choice(ODD_VALUES)
        outcomes.add(is_read(save(tmp_path / "a.sigmf-meta", json.dumps(document).encode())))
    assert outcomes == {True, False}
