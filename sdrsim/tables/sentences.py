"""Lines of NMEA logs: an AIS sentence behind its tag blocks (NMEA 0183, version 4.10)."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import NamedTuple

from detector.tables.header import lines_of
from sdrsim.tables.faults import Cause, Faults
from waveforms.ais.messages import LEAST_BITS, PositionMessage, read_position

SENTENCE_START = re.compile(r"![A-Z]{2}VD[MO],")

_MOST_LINE_LENGTH = 2000
# Some writers drop a checksum's leading zero.
_TAG_BLOCK = re.compile(r"\\([^\\*]*)\*([0-9A-Fa-f]{1,2})\\")
_SENTENCE = re.compile(
    r"!([A-Z]{2}VD[MO],([1-9]),([1-9]),(\d*),(\w?),([0-W`-w]*),([0-5]))\*([0-9A-Fa-f]{1,2})", re.ASCII
)
_SIX_BITS = {code: f"{value:06b}" for value, code in enumerate([*range(48, 88), *range(96, 120)])}


class ChecksumError(ValueError):
    """A sentence or a tag block that was changed on its way."""


class Sentence(NamedTuple):
    """One AIVDM or AIVDO sentence, from any talker."""

    tags: dict[str, str]  # by their letter: "c" is the time, "s" the source, "i" a feed's own text
    parts: int  # of the message
    part: int  # counted from 1
    sequence: str  # the same in all parts of a message
    channel: str  # often empty
    payload: str  # six bits a character
    fill_bits: int

    def position(self) -> PositionMessage | Cause:
        """The fields of a whole message, or why it gives no position."""
        if not (bits := self.payload.translate(_SIX_BITS)):
            return Cause.UNREADABLE
        if (message := read_position(int(bits, 2), len(bits))) is None:
            return Cause.OTHER_MESSAGE
        return message if len(bits) >= LEAST_BITS[int(message.msg_type)] else Cause.UNREADABLE


def parse_line(line: str) -> Sentence:
    r"""The sentence in a line, with its checksums checked. What a logger wrote around it is ignored.

    >>> sentence = parse_line(r"\s:S_1,c:1781352000*0A\!AIVDM,1,1,,B,K35E2b@0,0*0D")
    >>> sentence.tags, sentence.channel
    ({'s': 'S_1', 'c': '1781352000'}, 'B')
    """
    match = _SENTENCE.search(line) if len(line) <= _MOST_LINE_LENGTH else None
    if not match:
        raise ValueError(f"{line[:40]!r} holds no whole AIS sentence")
    fields, parts, part, sequence, channel, payload, fill_bits, checksum = match.groups()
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
    return Sentence(tags, int(parts), int(part), sequence, channel, payload, int(fill_bits))


def whole_messages(text: str, faults: Faults) -> Iterator[tuple[int, Sentence]]:
    """Each message of a log as one sentence with the tags of all its parts, after its last line's number."""
    begun: dict[tuple[str, str], Sentence] = {}
    for number, line in enumerate(lines_of(text), 1):
        try:
            sentence = parse_line(line)
        except ChecksumError:
            faults.note(Cause.CHECKSUM, number)
            continue
        except ValueError:
            if not (line.isspace() or line.lstrip().startswith("#")):
                faults.note(Cause.OTHER_MESSAGE if _is_other_nmea(line) else Cause.UNREADABLE, number)
            continue
        key = sentence.sequence, sentence.channel
        if sentence.part > 1:
            if (start := begun.pop(key, None)) is None or not _continues(start, sentence):
                faults.note(Cause.OTHER_MESSAGE, number)
                continue
            sentence = sentence._replace(
                tags=sentence.tags | start.tags, payload=start.payload + sentence.payload
            )
        if sentence.part >= sentence.parts:
            yield number, sentence
        else:
            begun[key] = sentence


def _continues(start: Sentence, rest: Sentence) -> bool:
    return (rest.parts, rest.part) == (start.parts, start.part + 1)


def _is_other_nmea(line: str) -> bool:
    """Whether the line is a sentence such as a GNSS receiver's."""
    return line.rpartition("\\")[2].lstrip().startswith("$") and not SENTENCE_START.search(line)


def _check(fields: str, checksum: str) -> None:
    if reduce(xor, fields.encode(), 0) != int(checksum, 16):
        raise ChecksumError(f"{fields[:40]!r} does not have the checksum {checksum}")
