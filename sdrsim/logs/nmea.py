"""Position reports from AIS sentences with tag-block times."""

from array import array
from typing import NamedTuple

import numpy as np

from detector.tables.header import lines_of
from detector.tables.tag_blocks import SENTENCE_START, ChecksumError, Sentence, parse_line
from detector.tables.times import parse_time
from sdrsim.logs.faults import Cause, Faults
from sdrsim.logs.reports import REPORT, Kind


class _Layout(NamedTuple):
    """A message of ITU-R M.1371-5, Annex 8. The latitude follows the longitude, and is one bit shorter."""

    kind: Kind
    length_bits: int
    lon_start: int
    lon_bits: int = 28
    steps_per_deg: int = 600_000


_CLASS_A = _Layout(Kind.A, 168, 61)
_LAYOUTS = {
    1: _CLASS_A,
    2: _CLASS_A,
    3: _CLASS_A,
    18: _Layout(Kind.B_SO, 168, 57),
    19: _Layout(Kind.B, 312, 57),
    27: _Layout(Kind.LONG_RANGE, 96, 44, 18, 600),
}
_TYPE, _REPEATS, _MMSI, _CARRIER_SENSE = slice(0, 6), slice(6, 8), slice(8, 38), 141
_FROM_A_REPEATER = (1, 2)  # 3 also means "do not repeat", and message 27 always has it
_SIX_BITS = {code: f"{value:06b}" for value, code in enumerate([*range(48, 88), *range(96, 120)])}


def nmea_reports(text: str, faults: Faults) -> np.ndarray:
    """The reports in messages of one sentence, in the log's order."""
    values = array("d")
    for number, line in enumerate(lines_of(text), 1):
        try:
            report = _report(parse_line(line))
        except ChecksumError:
            report = Cause.CHECKSUM
        except ValueError:
            if line.isspace() or line.lstrip().startswith("#"):
                continue
            report = Cause.OTHER_MESSAGE if _is_other_nmea(line) else Cause.UNREADABLE
        if isinstance(report, Cause):
            faults.note(report, number)
        else:
            values.extend((number, *report))
    return np.frombuffer(values, REPORT)


def _is_other_nmea(line: str) -> bool:
    """Whether the line is a sentence such as a GNSS receiver's."""
    return line.rpartition("\\")[2].lstrip().startswith("$") and not SENTENCE_START.search(line)


def _report(sentence: Sentence) -> tuple[float, ...] | Cause:
    if sentence.parts > 1:
        return Cause.OTHER_MESSAGE
    bits = sentence.payload.translate(_SIX_BITS)
    if not bits:
        return Cause.UNREADABLE
    if (layout := _LAYOUTS.get(int(bits[_TYPE], 2))) is None:
        return Cause.OTHER_MESSAGE
    if len(bits) < layout.length_bits:
        return Cause.UNREADABLE
    if int(bits[_REPEATS], 2) in _FROM_A_REPEATER:
        return Cause.REPEATED
    if "c" not in sentence.tags:
        return Cause.NO_TAG_TIME
    try:
        time_s = parse_time(sentence.tags["c"])
    except ValueError:
        return Cause.BAD_TIME
    lat_start = layout.lon_start + layout.lon_bits
    lon_deg = _signed(bits[layout.lon_start : lat_start]) / layout.steps_per_deg
    lat_deg = _signed(bits[lat_start : lat_start + layout.lon_bits - 1]) / layout.steps_per_deg
    if lon_deg > 181:  # a table may run to 360, but a message may not
        return Cause.BAD_POSITION
    kind = Kind.B_CS if layout.kind is Kind.B_SO and bits[_CARRIER_SENSE] == "1" else layout.kind
    return int(bits[_MMSI], 2), time_s, lat_deg, lon_deg, kind


def _signed(bits: str) -> int:
    return int(bits, 2) - (int(bits[0]) << len(bits))
