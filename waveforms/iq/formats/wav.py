"""The header of an IQ WAV file: RIFF or RF64, finished or not.

Audio libraries believe the sizes in a header, which recorders leave wrapped, stale or zero.
"""

import re
import struct
import warnings
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from waveforms.ais import MAX_ANTENNAS
from waveforms.iq.conversion import to_complex
from waveforms.iq.header import AUDIO_ADVICE, Header, Segment
from waveforms.iq.sample_formats import SampleFormat
from waveforms.iq.source import Source

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")
_AUXI = struct.Struct("<8H16xI")  # the start time, the stop time and the centre frequency
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 8): "u",
    (_PCM, 16): "i",
    (_PCM, 24): "i",
    (_PCM, 32): "i",
    (_FLOAT, 32): "f",
    (_FLOAT, 64): "f",
}
_ORIGIN = "WAV header"
_WRAP = 1 << 32
_MOST_CHUNKS = 1000
_KEPT_BYTES = 16_384  # of each chunk; every field that is read lies within them
_PROBE_BYTES = 3 << 16


def is_wav(start: bytes) -> bool:
    """Whether a file's first bytes are those of a WAV file."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _next_chunk(source: Source) -> tuple[bytes, int] | None:
    """The name and size of the chunk that begins here, if one does."""
    start = source.read(_CHUNK.size)
    return _CHUNK.unpack(start) if re.fullmatch(rb"[ -~]{4}.{4}", start, re.DOTALL) else None


def _take_body(source: Source, size: int) -> bytes:
    body = source.peek(min(size, _KEPT_BYTES))
    source.seek(source.position + size)
    # A chunk of odd size should be padded, but not every recorder does so.
    if size % 2 and source.peek(1) == b"\0":
        source.read(1)
    return body


def _leading_chunks(source: Source) -> tuple[dict[bytes, bytes], int]:
    """The chunks before the samples, and the size that is claimed for the samples."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        if (chunk := _next_chunk(source)) is None:
            break
        name, size = chunk
        if name == b"data":
            if len(chunks.get(b"ds64", b"")) >= 16:
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            return chunks, size
        chunks[name] = _take_body(source, size)
    raise ValueError("its WAV header is cut off or damaged before the samples begin; copy or record it again")


def _trailing_chunks(source: Source, position: int, end: int) -> dict[bytes, bytes] | None:
    """The chunks from `position` on, or None if what lies there is not chunks up to the file's end."""
    chunks: dict[bytes, bytes] = {}
    source.seek(position)
    for _ in range(_MOST_CHUNKS):
        if end - source.position < _CHUNK.size:  # too little for a chunk: stray padding
            return chunks
        if (chunk := _next_chunk(source)) is None or source.position + chunk[1] > end:
            break
        chunks[chunk[0]] = _take_body(source, chunk[1])
    return None


def _true_size(source: Source, claimed: int, end: int) -> tuple[int | None, dict[bytes, bytes]]:
    """The size of the samples that begin here (None: the rest of the file), and the chunks after them."""
    offset = source.position
    for size in range(claimed, end - offset + 1, _WRAP):
        if (chunks := _trailing_chunks(source, offset + size, end)) is not None:
            return size, chunks
    if claimed > end - offset and claimed != _WRAP - 1:
        return claimed, {}
    warnings.warn(
        f"the WAV header is unfinished: it claims {claimed} bytes of samples, and {end - offset} follow; "
        "reading them all",
        stacklevel=2,
    )
    return None, {}


def _format_and_rate(body: bytes) -> tuple[SampleFormat, float]:
    if len(body) < _FORMAT.size:
        raise ValueError("its WAV header has no whole format chunk; copy or record it again")
    code, channels, rate_hz, _, frame_bytes, bits = _FORMAT.unpack_from(body)
    if code == _EXTENSIBLE:
        code = int.from_bytes(body[24:26], "little")
    if channels == 1:
        raise ValueError(f"it has one channel, so it is demodulated audio and not IQ; {AUDIO_ADVICE}")
    if channels % 2 or not 0 < channels <= 2 * MAX_ANTENNAS:
        raise ValueError(
            f"its WAV header claims {channels} channels; "
            f"save two, I and then Q, for each of up to {MAX_ANTENNAS} antennas"
        )
    word_bits = 8 * -(-bits // 8)
    if (code, word_bits) not in _KINDS or frame_bytes not in (0, channels * word_bits // 8):
        raise ValueError(
            f"its WAV header claims encoding {code} with {bits} bits in frames of {frame_bytes} bytes; "
            "save it as PCM of 8, 16, 24 or 32 bits, or as floating point"
        )
    return SampleFormat(_KINDS[code, word_bits], word_bits, antennas=channels // 2), float(rate_hz)


def _refuse_audio(source: Source, sample_format: SampleFormat, size: int | None) -> None:
    stored = source.peek(_PROBE_BYTES if size is None else min(size, _PROBE_BYTES))
    samples, _ = to_complex(np.frombuffer(bytearray(stored), np.uint8), sample_format)
    samples = np.atleast_2d(samples)[0]
    # A few values could be a converter that idles on its last bit.
    left, right = np.unique(samples.real).size, np.unique(samples.imag).size
    if max(left, right) > 8 and (min(left, right) == 1 or np.array_equal(samples.real, samples.imag)):
        raise ValueError(
            f"its two channels hold one signal, so it is demodulated audio and not IQ; {AUDIO_ADVICE}"
        )


def _read_xml(body: bytes) -> Header:
    """SDR Console's auxi chunk: XML in UTF-16, of which two attributes matter."""
    text = body.replace(b"\0", b"")
    center_hz, start_s = (
        float(match[1]) or None
        if (match := re.search(rb"\s%b\s*=\s*[\"']([0-9]{1,12}(\.[0-9]+)?)[\"']" % key, text))
        else None
        for key in (b"RadioCenterFreq", b"UTCSeconds")
    )
    return Header(_ORIGIN, segments=(Segment(0, center_hz, start_s),), time_step_s=1.0)


def _read_auxi(body: bytes) -> Header:
    """The centre and the start that an auxi chunk gives."""
    if len(body) < _AUXI.size or body.lstrip(b"\xff\xfe\xef\xbb\xbf\0").startswith((b"<?", b"<\0", b"<S")):
        return _read_xml(body)
    year, month, _, day, hour, minute, second, millisecond, center_hz = _AUXI.unpack_from(body)
    try:
        start_s = datetime(year, month, day, hour, minute, second, 1000 * millisecond, UTC).timestamp()
    except ValueError:
        start_s = None
    segment = Segment(0, float(center_hz) or None, start_s)
    return Header(_ORIGIN, segments=(segment,), time_step_s=0.001 if millisecond else 1.0, zone_known=False)


def _has_more_samples(source: Source, position: int) -> bool:
    """Whether another chunk of samples, or a KiwiSDR's time for one, begins at `position`."""
    if source.size is None:
        return False
    here = source.position
    source.seek(position)
    name = source.read(4)
    source.seek(here)
    return name in (b"data", b"kiwi")


def read_wav(source: Source) -> Header:
    """The header at the start of `source`. It is not `in_place` if the samples lie in several chunks."""
    if not is_wav(source.read(12)):
        raise ValueError("it has no WAV header; if it holds bare samples, end its name in .cs16 or the like")
    chunks, claimed = _leading_chunks(source)
    offset, size = source.position, None
    in_place = not (b"kiwi" in chunks or _has_more_samples(source, offset + claimed))
    # A pipe's writer could not go back to fill in the size, and nothing after the samples can be reached.
    if in_place and source.size is not None:
        size, trailing = _true_size(source, claimed, source.size)
        chunks, in_place = trailing | chunks, b"data" not in trailing
    sample_format, rate_hz = _format_and_rate(chunks.get(b"fmt ", b""))
    source.seek(offset)
    _refuse_audio(source, sample_format, size if in_place else claimed)
    return replace(
        _read_auxi(chunks.get(b"auxi", b"")),
        sample_format=sample_format,
        sample_rate_hz=rate_hz,
        data_offset=offset,
        data_bytes=size,
        antennas=sample_format.antennas,
        in_place=in_place,
    )
