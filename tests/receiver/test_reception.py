"""NMEA and position fields, against pyais."""

import numpy as np
import pyais
import pytest
from pyais.messages import MSG_CLASS, NMEAMessage, TagBlock

from receiver.nmea import tag_block
from receiver.reception import Reception


def reception(payload, channel="B"):
    return Reception(payload, channel, 0.0, None, 0.02, 0.0, 1.0, 10.0, 0.0, 0.5, False)


def encoded(kind, **fields):
    return reception(MSG_CLASS[kind].create(msg_type=kind, mmsi=219_000_001, **fields).to_bytes()[0])


def test_the_published_sentence():
    message = reception(bytes.fromhex("046f1f72e0c00008f022fc0eac05ce10a78608809a"))
    assert message.nmea() == ["!AIVDM,1,1,,B,16tOLf3000Sh8gh>c0G>4:N6282J,0*2C"]
    theirs = pyais.decode(*message.nmea())
    assert (message.message_type, message.mmsi) == (theirs.msg_type, theirs.mmsi)
    assert message.report()[:4] == (theirs.lat, theirs.lon, theirs.speed, None)


@pytest.mark.parametrize("channel", "ABCD")
def test_pyais_reads_back_a_binary_message_of_any_length(channel):
    rng = np.random.default_rng(1)
    for size in range(1, 120):
        data = rng.bytes(size)
        lines = reception(b"\x20" + bytes(6) + data, channel).nmea(sequence=size)
        parts = [NMEAMessage(line.encode()) for line in lines]
        assert all(part.is_valid and part.channel == channel.strip("CD") for part in parts)
        assert max(map(len, lines)) <= 80
        assert pyais.decode(*lines).data == data


def test_tag_blocks_have_two_checksum_digits_and_only_safe_characters():
    for second in range(100):
        text = tag_block(1.8e9 + second + 0.9, "a,b*c\\é")
        block = TagBlock(text.strip("\\").encode())
        block.init()
        assert block.is_valid
        assert text[-4] == "*"
        assert (block.source_station, int(block.receiver_timestamp)) == ("a_b_c__", 1.8e9 + second)


@pytest.mark.parametrize("kind", [1, 2, 3, 4, 9, 11, 18, 19, 21, 27])
def test_every_message_with_a_position_reports_it(kind):
    message = encoded(kind, lat=-33.5, lon=-70.25)
    report = message.report()
    assert (message.message_type, report.lat_deg, report.lon_deg) == (kind, -33.5, -70.25)
    assert report.resolution_deg == (1 / 600 if kind == 27 else 1 / 600_000)
    assert encoded(kind, lat=91, lon=181).report() is None
    assert reception(message.payload[:9]).report() is None


def test_a_differential_station_gives_tenths_of_a_minute():
    lon, lat = round(-70.25 * 600) % 2**18, round(-33.5 * 600) % 2**17
    report = reception((17 << 74 | lon << 22 | lat << 5).to_bytes(10)).report()
    assert (report.lat_deg, report.lon_deg) == pytest.approx((-33.5, -70.25))


@pytest.mark.parametrize(("kind", "speed", "course"), [(1, 102.3, 360), (9, 1023, 360), (27, 63, 511)])
def test_speed_and_course_that_are_not_available(kind, speed, course):
    assert encoded(kind, lat=1, lon=1, speed=speed, course=course).report()[2:4] == (None, None)
    assert encoded(kind, lat=1, lon=1, speed=12, course=90).report()[2:4] == (12, 90)


def test_any_payload_gives_sentences_and_a_sane_report_or_none():
    rng = np.random.default_rng(2)
    for kind in range(64):
        for size in (5, 10, 12, 16, 17, 21, 28, 45, 150):
            message = reception(bytes([kind << 2]) + rng.bytes(size - 1))
            report = message.report()
            assert message.nmea()[0].startswith("!AIVDM,")
            assert report is None or (abs(report.lat_deg) <= 90 and abs(report.lon_deg) <= 180)
