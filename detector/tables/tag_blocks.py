"""Lines of NMEA logs: an AIS sentence behind its tag blocks (NMEA 0183, version 4.10)."""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

SENTENCE_START = re.compile(r"![A-Z]{2}VD[MO],")

_MOST_LINE_LENGTH = 2000
# Some writers drop a checksum's leading zero.
_TAG_BLOCK = re.compile(r"\\([^\\*]*)\*([0-9A-Fa-f]{1,2})\\")
_SENTENCE = re.compile(
    r"!([A-Z]{2}VD[MO],([1-9]),([1-9]),\d*,(\w?),([0-W`-w]*),([0-5]))\*([0-9A-Fa-f]{1,2})", re.ASCII
)


class ChecksumError(ValueError):
    """A sentence or a tag block that was changed on its way."""


class Sentence(NamedTuple):
    """One AIVDM or AIVDO sentence, from any talker."""

    tags: dict[str, str]  # by their letter: "c" is the time, "s" the source, "i" a feed's own text
    parts: int  # of the message
    part: int  # counted from 1
    channel: str  # often empty
    payload: str  # six bits a character
    fill_bits: int


def parse_line(line: str) -> Sentence:
    r"""The sentence in a line, with its checksums checked. What a logger wrote around it is ignored.

    >>> sentence = parse_line(r"\s:S_1,c:1781352000*0A\!AIVDM,1,1,,B,K35E2b@0,0*0D")
    >>> sentence.tags, sentence.channel
    ({'s': 'S_1', 'c': '1781352000'}, 'B')
    """
    match = _SENTENCE.search(line) if len(line) <= _MOST_LINE_LENGTH else None
    if not match:
        raise ValueError(f"{line[:40]!r} holds no whole AIS sentence")
    fields, parts, part, channel, payload, fill_bits, checksum = match.groups()
    _check(fields, checksum)
    blocks = _TAG_BLOCK.findall(line, 0, match.start())
    if line.count("\\", 0, match.start()) != 2 * len(blocks):
        raise ValueError(f"{line[:40]!r} has a tag block that is cut off or lacks its checksum")
    tags = {}
    for fields, checksum in blocks:
        _check(fields, checksum)
        for field in fields.split(","):
            letter, _, value = field.partition(":")
            tags[letter] = value
    return Sentence(tags, int(parts), int(part), channel, payload, int(fill_bits))


def _check(fields: str, checksum: str) -> None:
    if reduce(xor, fields.encode(), 0) != int(checksum, 16):
        raise ChecksumError(f"{fields[:40]!r} does not have the checksum {checksum}")
