"""The header of an IQ WAV file: RIFF or RF64, finished or not.

Audio libraries believe the sizes in a header, which recorders leave wrapped, stale or zero.
"""

import re
import struct
import warnings
from datetime import UTC, datetime

import numpy as np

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
_WRAP = 1 << 32
_MOST_CHUNKS = 1000
_KEPT_BYTES = 64  # of each chunk; every field that is read lies within them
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
    if channels != 2:
        raise ValueError(f"its WAV header claims {channels} channels; save I and Q alone, as two channels")
    word_bits = 8 * -(-bits // 8)
    if (code, word_bits) not in _KINDS or frame_bytes not in (0, word_bits // 4):
        raise ValueError(
            f"its WAV header claims encoding {code} with {bits} bits in frames of {frame_bytes} bytes; "
            "save it as PCM of 8, 16, 24 or 32 bits, or as floating point"
        )
    return SampleFormat(_KINDS[code, word_bits], word_bits), float(rate_hz)


def _refuse_audio(source: Source, sample_format: SampleFormat, size: int | None) -> None:
    stored = source.peek(_PROBE_BYTES if size is None else min(size, _PROBE_BYTES))
    samples, _ = to_complex(np.frombuffer(bytearray(stored), np.uint8), sample_format)
    # A few values could be a converter that idles on its last bit.
    left, right = np.unique(samples.real).size, np.unique(samples.imag).size
    if max(left, right) > 8 and (min(left, right) == 1 or np.array_equal(samples.real, samples.imag)):
        raise ValueError(
            f"its two channels hold one signal, so it is demodulated audio and not IQ; {AUDIO_ADVICE}"
        )


def _read_auxi(body: bytes) -> tuple[Segment, float]:
    """The centre and start that an auxi chunk gives, and the step of its time."""
    # SDR Console fills the chunk with XML instead.
    if len(body) < _AUXI.size or body.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith((b"<?", b"<\0")):
        return Segment(), 0.0
    year, month, _, day, hour, minute, second, millisecond, center_hz = _AUXI.unpack_from(body)
    try:
        start_s = datetime(year, month, day, hour, minute, second, 1000 * millisecond, UTC).timestamp()
    except ValueError:
        start_s = None
    return Segment(0, float(center_hz) or None, start_s), 0.001 if millisecond else 1.0


def read_wav(source: Source) -> Header:
    """The header at the start of `source`."""
    if not is_wav(source.read(12)):
        raise ValueError("it has no WAV header; if it holds bare samples, end its name in .cs16 or the like")
    chunks, claimed = _leading_chunks(source)
    offset = source.position
    # A pipe's writer could not go back to fill in the size, and nothing after the samples can be reached.
    size, trailing = (None, {}) if source.size is None else _true_size(source, claimed, source.size)
    chunks = trailing | chunks
    sample_format, rate_hz = _format_and_rate(chunks.get(b"fmt ", b""))
    source.seek(offset)
    _refuse_audio(source, sample_format, size)
    segment, step_s = _read_auxi(chunks.get(b"auxi", b""))
    return Header(
        "WAV header", sample_format, rate_hz, (segment,), step_s, data_offset=offset, data_bytes=size
    )
