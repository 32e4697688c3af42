import binascii

import numpy as np
import pytest

from waveforms.ais.hdlc import crc16, frame_bits, longest_frame_bits, read_frame
from waveforms.ais.nrzi import nrzi_encode, write_bits

# !AIVDM,1,1,,B,16tOLf3000Sh8gh>c0G>4:N6282J,0*2C
VECTOR = bytes.fromhex("046f1f72e0c00008f022fc0eac05ce10a78608809a")


def crc_of(data):
    return crc16(np.frombuffer(data, np.uint8).copy())


def read(bits):
    payload = np.zeros(bits.size // 8, np.uint8)
    size, _ = read_frame(bits, payload)
    return payload[:size].tobytes()


def textbook_frame(payload):
    """ITU-R M.1371-5, Annex 2, on strings, with the standard library's CRC."""
    sent = "".join(f"{byte:08b}"[::-1] for byte in payload)
    crc = binascii.crc_hqx(int(sent, 2).to_bytes(len(payload)), 0xFFFF) ^ 0xFFFF
    return "01" * 12 + "01111110" + f"{sent}{crc:016b}".replace("11111", "111110") + "01111110"


def test_the_published_frame_has_its_crc_and_two_stuffed_bits():
    assert crc_of(VECTOR) == 0x6CAD
    assert frame_bits(VECTOR).size == 24 + 8 + 168 + 16 + 2 + 8


def test_crc_has_the_catalogued_check_value_of_x25():
    assert crc_of(b"123456789") == 0x906E


def test_frames_of_any_length_follow_the_standard_and_read_back():
    rng = np.random.default_rng(1)
    for payload in [VECTOR, b"\xff" * 133, b"\x7e" * 9, *(rng.bytes(size) for size in range(1, 134))]:
        bits = frame_bits(payload)
        assert "".join(map(str, bits)) == textbook_frame(payload)
        assert bits.size <= longest_frame_bits(len(payload))
        assert read(bits) == payload


def test_any_wrong_bit_after_the_preamble_breaks_the_frame():
    for k in range(32, 226):
        bits = frame_bits(VECTOR)
        bits[k] ^= 1
        assert read(bits) == b""


@pytest.mark.parametrize("level", [-1, 1])
def test_nrzi_toggles_on_a_zero_from_either_level(level):
    bits = np.array([0, 0, 1, 1, 0, 1], np.uint8)
    levels = nrzi_encode(bits, level)
    assert (level * levels).tolist() == [-1, 1, 1, 1, -1, -1]
    decoded = np.empty_like(bits)
    write_bits(levels, decoded)
    assert decoded.tolist() == bits.tolist()
