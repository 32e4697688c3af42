"""The header of SDRangel's .sdriq files."""

import struct
import zlib

from waveforms.iq.header import Header, Segment
from waveforms.iq.sample_formats import SampleFormat
from waveforms.iq.source import Source

_LAYOUT = struct.Struct("<IQQIII")
HEADER_BYTES = _LAYOUT.size
_FORMATS = {16: SampleFormat("i", 16), 24: SampleFormat("i", 32, used_bits=24)}
# Old files count seconds. This many is the year 5138 in seconds, and 1973 in milliseconds.
_FEWEST_MILLISECONDS = 10**11
_ORIGIN = "sdriq header"


def is_sdriq(start: bytes) -> bool:
    """Whether a file's first bytes are a header that passes its own CRC."""
    if len(start) < HEADER_BYTES:
        return False
    return zlib.crc32(start[: HEADER_BYTES - 4]) == _LAYOUT.unpack_from(start)[-1]


def read_sdriq(source: Source) -> Header:
    """The header at the start of `source`."""
    start = source.read(HEADER_BYTES)
    if len(start) < HEADER_BYTES:
        raise ValueError(
            f"it ends within the {HEADER_BYTES} bytes of an sdriq header; copy or record it again"
        )
    rate_hz, center_hz, stamp, bits, _, _ = _LAYOUT.unpack(start)
    if not is_sdriq(start):
        return Header(_ORIGIN, data_offset=HEADER_BYTES, damage="its sdriq header fails its CRC")
    in_seconds = stamp < _FEWEST_MILLISECONDS
    return Header(
        _ORIGIN,
        _FORMATS.get(bits),
        float(rate_hz),
        (Segment(0, float(center_hz) or None, (stamp if in_seconds else stamp / 1000) or None),),
        time_step_s=1.0 if in_seconds else 0.001,
        data_offset=HEADER_BYTES,
        damage=None if bits in _FORMATS else f"its sdriq header claims {bits}-bit samples, not 16 or 24",
    )
