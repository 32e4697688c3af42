"""Payloads as NMEA 0183 sentences. The tests read them with pyais, which is too slow to import here."""

import base64
import math
from functools import reduce
from operator import xor

# With this many characters of payload, a sentence stays within the standard's 82.
_LONGEST_PART = 60
# AIS armouring is base 64 with another alphabet.
_ARMOUR = bytes.maketrans(
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
    bytes([*range(48, 88), *range(96, 120)]),
)


def armour(payload: bytes) -> tuple[str, int]:
    """The payload as six-bit characters, and the number of fill bits in the last."""
    text = base64.b64encode(payload).rstrip(b"=").translate(_ARMOUR).decode()
    return text, 6 * len(text) - 8 * len(payload)


def sentences(payload: bytes, channel: str, sequence: int = 0) -> list[str]:
    """The AIVDM sentences of a payload; `sequence` ties the parts of a long one together.

    gpsd drops a sentence that names channel C or D, so for those the field is left empty.
    """
    text, fill_bits = armour(payload)
    parts = [text[first : first + _LONGEST_PART] for first in range(0, len(text), _LONGEST_PART)]
    tie, named = str(sequence % 10) * (len(parts) > 1), channel * (channel in "AB")
    return [
        "!" + _with_checksum(f"AIVDM,{len(parts)},{k},{tie},{named},{part},{fill_bits * (k == len(parts))}")
        for k, part in enumerate(parts, 1)
    ]


def _with_checksum(fields: str) -> str:
    return f"{fields}*{reduce(xor, fields.encode()):02X}"


def tag_block(
    unix_time_s: float | None, source: str, cfo_hz: float | None = None, is_satellite: bool = False
) -> str:
    r"""An NMEA 4.10 tag block with the source's name and, if known, the Unix second.

    The rest goes where satellite feeds put it: the satellite, the CFO in millihertz, and the microseconds.

    >>> print(tag_block(1781351800.74, "SAT", -12.002, is_satellite=True))
    \s:SAT,c:1781351800,i:<T>L:"SAT" F:-12002 T:+740000</T>*3C\
    """
    name = "".join(c if c.isascii() and (c.isalnum() or c in "-_.") else "_" for c in source[:80])
    fields, telemetry = f"s:{name[:15]}", [f'L:"{name}"'] * is_satellite
    if cfo_hz is not None and math.isfinite(cfo_hz):
        telemetry.append(f"F:{round(1e3 * cfo_hz):+d}")
    if unix_time_s is not None:
        second, microseconds = divmod(round(1e6 * unix_time_s), 1_000_000)
        fields += f",c:{second}"
        telemetry.append(f"T:{microseconds:+d}")
    if telemetry:
        fields += f",i:<T>{' '.join(telemetry)}</T>"
    return f"\\{_with_checksum(fields)}\\"
