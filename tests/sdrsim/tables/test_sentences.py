"""Lines of NMEA logs, against pyais's checksums."""

import pytest
from pyais import encode_dict
from pyais.util import checksum

from sdrsim.tables.sentences import ChecksumError, parse_line

[SENTENCE] = encode_dict({"type": 1, "mmsi": 219000001, "lat": 55, "lon": 3}, radio_channel="B")


def block(fields):
    return f"\\{fields}*{checksum(fields.encode()):X}\\"


def test_tags_of_several_blocks_are_kept_whole():
    feed = "i:<T>A:12 F:+3044000 T:250 L:7</T>"
    sentence = parse_line("17: " + block("s:sat,c:1781352000") + block(feed) + SENTENCE + ",extra\n")
    assert sentence.tags == {"s": "sat", "c": "1781352000", "i": feed[2:]}
    assert sentence[1:] == (1, 1, "", "B", SENTENCE.split(",")[5], 0)


def test_a_checksum_may_lack_its_leading_zero():
    assert block("s:A") == "\\s:A*8\\"
    assert parse_line(block("s:A") + SENTENCE).tags == {"s": "A"}


@pytest.mark.parametrize("old, new", [("c:17", "c:18"), (",B,", ",A,")])
def test_both_checksums_are_checked(old, new):
    with pytest.raises(ChecksumError):
        parse_line((block("c:1781352000") + SENTENCE).replace(old, new))


@pytest.mark.parametrize("line", [SENTENCE[:-3], "\\c:1781352000\\" + SENTENCE, "52000*5F\\" + SENTENCE, ""])
def test_a_cut_line_is_refused(line):
    with pytest.raises(ValueError, match=r"no whole AIS sentence|cut off"):
        parse_line(line)
