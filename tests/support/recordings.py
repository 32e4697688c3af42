"""Small recordings, saved byte by byte as recorders save them."""

import io
import json
import struct
import zlib

import h5py
import numpy as np
from scipy.io import savemat

from waveforms.ais import CHANNELS_HZ
from waveforms.ais.position_report import position_report
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density
from waveforms.iq.opening import open_recording

NOON_S = 1_780_315_200.0  # 2026-06-01T12:00:00Z
AMPLITUDE = 0.25
# The MMSI, channel, instant and CFO of each burst in `harbour`.
SHIPS = [(211_000_001, "A", 0.03, 1200.0), (211_000_002, "B", 0.09, -3400.0), (211_000_003, "A", 0.15, 300.0)]


def on_air(messages, seconds, rate_hz=96e3, center_hz=162e6, ebn0_db=25.0, seed=0):
    """Samples of (payload, channel, instant_s, cfo_hz) in white noise."""
    bursts = [
        Burst(payload, instant_s, CHANNELS_HZ[channel] + cfo_hz - center_hz, amplitude=AMPLITUDE)
        for payload, channel, instant_s, cfo_hz in messages
    ]
    count, density = round(seconds * rate_hz), noise_density(ebn0_db, AMPLITUDE**2)
    return modulate(bursts, count, rate_hz) + complex_noise(
        np.random.default_rng(seed), count, density, rate_hz
    )


def harbour(rate_hz=96e3, center_hz=162e6, seconds=0.2, ebn0_db=25.0):
    messages = [(position_report(mmsi, 54.5, 10.25, 12.3, 45.6), *rest) for mmsi, *rest in SHIPS]
    return on_air(messages, seconds, rate_hz, center_hz, ebn0_db)


def stored(samples, dtype, full_scale=None):
    """Interleaved I and Q in a NumPy type such as "<i2", or in "i3" for 24 bits."""
    parts = np.asarray(samples, np.complex128).view(np.float64)
    if dtype == "i3":
        return np.round(parts * 2**23).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return parts.astype(dtype).tobytes()
    half = full_scale or 2 ** (8 * dtype.itemsize - 1)
    return np.round(parts * half + (half - 0.5) * (dtype.kind == "u")).astype(dtype).tobytes()


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2)


def auxi(center_hz, start=(2026, 6, 1, 1, 12, 0, 0, 250)):
    return chunk(b"auxi", struct.pack("<8H8H9I96s", *start, *[0] * 8, center_hz, *[0] * 8, b""))


def wav(data, bits=16, code=1, rate=96_000, channels=2, size=None, before=b"", after=b"", form="plain"):
    frame = channels * bits // 8
    fields = struct.pack("<HIIHH", channels, rate, rate * frame, frame, bits)
    fmt = struct.pack("<H", code) + fields
    if form == "extensible":
        guid = struct.pack("<H", code) + bytes.fromhex("000000001000800000aa00389b71")
        fmt = b"\xfe\xff" + fields + struct.pack("<HHI", 22, bits, 3) + guid
    body = chunk(b"fmt ", fmt) + before
    if form == "rf64":
        ds64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), len(data) // frame, 0))
        return b"RF64\xff\xff\xff\xffWAVE" + ds64 + body + chunk(b"data", data, 2**32 - 1) + after
    return chunk(b"RIFF", b"WAVE" + body + chunk(b"data", data, size) + after)


def sdriq(data, bits=16, rate=96_000, center=162_000_000, stamp=1_780_315_200_250):
    fields = struct.pack("<IQQII", rate, center, stamp, bits, 0)
    return fields + struct.pack("<I", zlib.crc32(fields)) + data


def kiwi(data, stamps_s=None, rate=96_000, chunk_bytes=2048, age_s=0):
    """`stamps_s` has each chunk's second of the GPS week."""
    body = b""
    for k, first in enumerate(range(0, len(data), chunk_bytes)):
        second, nanosecond = divmod(0 if stamps_s is None else round(1e9 * stamps_s[k]), 10**9)
        body += chunk(b"kiwi", struct.pack("<BBII", age_s, 0, second, nanosecond))
        body += chunk(b"data", data[first : first + chunk_bytes])
    return chunk(b"RIFF", wav(b"", rate=rate)[8:-8] + body)


def baseband(data, rate=96e3, center=162e6, header_bytes=61):
    return struct.pack("<20sd8xd", b"BasebandVer1.0.0    ", rate, center).ljust(header_bytes, b"\1") + data


def npy(array):
    np.save(saved := io.BytesIO(), array)
    return saved.getvalue()


def mat(compressed=False, **variables):
    savemat(saved := io.BytesIO(), variables, do_compression=compressed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + saved.getvalue()[116:]  # without the time of saving


def mat73(**variables):
    """As MATLAB saves with -v7.3: HDF5 behind 512 bytes, transposed, with complex numbers as pairs."""
    with h5py.File(saved := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            pairs = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=pairs if np.iscomplexobj(value) else value, compression="gzip")
    return b"MATLAB 7.3 MAT-file".ljust(512) + saved.getvalue()[512:]


def sigmf_document(datatype="cf32_le", captures=None, annotations=(), **fields):
    first = {"core:sample_start": 0, "core:frequency": 162e6, "core:datetime": "2026-06-01T12:00:00.250Z"}
    core = {"datatype": datatype, "sample_rate": 96e3, "version": "1.2.0"} | fields
    return {
        "global": {f"core:{key}": value for key, value in core.items()},
        "captures": [first] if captures is None else captures,
        "annotations": list(annotations),
    }


def save(path, content):
    path.write_bytes(content)
    return path


def save_sigmf(folder, data, document=None):
    save(folder / "pass.sigmf-data", data)
    return save(folder / "pass.sigmf-meta", json.dumps(document or sigmf_document()).encode())


def save_raw(folder, samples, name="g001_162M_96k.cf32"):
    return save(folder / name, stored(samples, "<f4"))


def read_all(path, **settings):
    """The recording, closed, and all its samples."""
    with open_recording(path, **settings) as recording:
        return recording, np.concatenate(
            [b for each in recording.captures for b in recording.blocks(each)], axis=-1
        )
