"""WAV files whose samples lie in many chunks. A KiwiSDR puts a GNSS time before each."""

import struct
import warnings
from array import array
from dataclasses import replace

import numpy as np

from waveforms.iq.header import Header, Segment
from waveforms.iq.rearranged import rearranged, require_file
from waveforms.iq.source import Source

_CHUNK = struct.Struct("<4sI")
_STAMP = struct.Struct("<BxII")  # seconds since the last fix, then seconds and nanoseconds of the GPS week
_NO_FIX = 252  # and above
_WEEK_S = 604_800
_GPS_EPOCH_S = 315_964_800 - 18  # in Unix time, with the leap seconds up to 2017
_LEAST_GAP_S = 0.005
_MOST_RATE_ERROR = 1e-3
MOST_CHUNKS = 2_000_000


def read_chunks(source: Source, header: Header, near_s: float | None) -> tuple[Header, Source]:
    """The samples of all the chunks. `near_s` is a time in the same week as the first, if one is known."""
    assert header.sample_format
    size = header.sample_format._replace(antennas=header.antennas).sample_bytes
    offsets, sizes, stamps_s = _index(source, require_file(source, "a WAV file of many chunks")).T
    firsts = np.append(0, np.cumsum(sizes.astype(int) // size))

    def fetch(first: int, count: int) -> bytes:
        chunk = np.searchsorted(firsts, first, "right") - 1
        source.seek(int(offsets[chunk] + (first - firsts[chunk]) * size))
        return source.read(size * min(count, firsts[chunk + 1] - first))

    header = replace(header, data_offset=0, data_bytes=None, in_place=False)
    # The first chunk's stamp is often left over from before the stream began.
    timed = np.flatnonzero(np.isfinite(stamps_s[1:]) & (np.diff(firsts)[1:] > 0)) + 1
    if timed.size > 1 and header.sample_rate_hz:
        header = _timed(header, firsts[timed], np.unwrap(stamps_s[timed], period=_WEEK_S), near_s)
    return header, rearranged(fetch, size, int(firsts[-1]))


def _index(source: Source, end: int) -> np.ndarray:
    """[chunk]: where its samples begin, their bytes, and their second of the GPS week or NaN."""
    found, stamp_s, position = array("d"), np.nan, 12
    for _ in range(MOST_CHUNKS):
        source.seek(position)
        start = source.read(_CHUNK.size + _STAMP.size)
        if len(start) < _CHUNK.size or not start[:4].replace(b" ", b"").isalnum():
            break
        name, size = _CHUNK.unpack_from(start)
        position += _CHUNK.size
        if name == b"kiwi" and size >= _STAMP.size == len(start) - _CHUNK.size:
            age_s, second, nanosecond = _STAMP.unpack_from(start, _CHUNK.size)
            sound = age_s < _NO_FIX and second < _WEEK_S and nanosecond < 1e9 and (second or nanosecond)
            stamp_s = second + 1e-9 * nanosecond if sound else np.nan
        elif name == b"data":
            found.extend((position, min(size, end - position), stamp_s))
            stamp_s = np.nan
        position += size + size % 2
    else:
        raise ValueError(f"it is over the limit of {MOST_CHUNKS} chunks; record shorter files")
    if not found:
        raise ValueError("its WAV header is damaged before the samples begin; copy or record it again")
    if position != end:
        warnings.warn(
            f"the WAV file is cut off or damaged after {len(found) // 3} chunks of samples; reading those",
            stacklevel=2,
        )
    return np.reshape(found, (-1, 3))


def _timed(header: Header, firsts: np.ndarray, stamps_s: np.ndarray, near_s: float | None) -> Header:
    """With the rate that the stamps measure, a segment after each gap, and if the week is known, the time."""
    assert header.sample_rate_hz
    counts, lasted_s = np.diff(firsts), np.diff(stamps_s)
    nominal_s = counts / header.sample_rate_hz
    steady = abs(lasted_s - nominal_s) < np.maximum(_LEAST_GAP_S, _MOST_RATE_ERROR * nominal_s)
    if not abs(lasted_s[steady].sum() - nominal_s[steady].sum()) < _MOST_RATE_ERROR * nominal_s[steady].sum():
        return header
    rate_hz = round(float(counts[steady].sum() / lasted_s[steady].sum()), 4)
    start_s = None
    if near_s is not None:
        start_s = float(_GPS_EPOCH_S + stamps_s[0] - firsts[0] / rate_hz)
        start_s += _WEEK_S * round((near_s - start_s) / _WEEK_S)
    gaps = (
        Segment(int(firsts[k + 1]), lost_samples=lasted_s[k] * rate_hz - counts[k])
        for k in np.flatnonzero(~steady)
    )
    segments = (Segment(0, header.center_freq_hz, start_s), *gaps)
    return replace(
        header,
        origin="KiwiSDR chunks",
        sample_rate_hz=rate_hz,
        segments=segments,
        time_step_s=0.0,
        zone_known=True,
    )
