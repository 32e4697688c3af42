"""AIS framing: training sequence, flags, bit order, CRC and bit stuffing."""

import numpy as np
from numpy.typing import ArrayLike

from waveforms.ais import FLAG_BITS, PREAMBLE_BITS, TRAINING_BITS
from waveforms.jit import as_int, kernel, step

FLAG = np.array([0, 1, 1, 1, 1, 1, 1, 0], np.uint8)
CRC_BYTES = 2


def _crc_table() -> np.ndarray:
    table = np.arange(256)
    for _ in range(8):
        table = (table >> 1) ^ np.where(table & 1, 0x8408, 0)
    return table.astype(np.uint16)


_CRC_TABLE = _crc_table()


@step
def crc16(data: np.ndarray) -> int:
    """CRC-16/X-25 of an array of bytes."""
    crc = 0xFFFF
    for byte in data:
        crc = (crc >> 8) ^ as_int(_CRC_TABLE[(crc ^ as_int(byte)) & 0xFF])
    return crc ^ 0xFFFF


@step
def longest_frame_bits(payload_bytes: int) -> int:
    """The length of a frame in which every possible bit is stuffed."""
    return PREAMBLE_BITS + 8 * (payload_bytes + CRC_BYTES) * 6 // 5 + FLAG_BITS


@step
def write_frame(payload: np.ndarray, first_training_bit: int, bits: np.ndarray) -> int:
    """Write the frame that carries the bytes `payload` into `bits`, and return its length."""
    for k in range(TRAINING_BITS):
        bits[k] = (first_training_bit + k) & 1
    for k in range(FLAG_BITS):
        bits[TRAINING_BITS + k] = FLAG[k]
    crc = crc16(payload)
    length, ones = PREAMBLE_BITS, 0
    for k in range(payload.size + CRC_BYTES):
        byte = as_int(payload[k]) if k < payload.size else crc >> 8 * (k - payload.size)
        for place in range(8):
            bit = (byte >> place) & 1
            bits[length] = bit
            length += 1
            ones = (ones + 1) * bit
            if ones == 5:
                bits[length] = 0
                length += 1
                ones = 0
    for k in range(FLAG_BITS):
        bits[length + k] = FLAG[k]
    return length + FLAG_BITS


@kernel
def _write_frames(
    payloads: np.ndarray,
    sizes: np.ndarray,
    first_training_bits: np.ndarray,
    frames: np.ndarray,
    lengths: np.ndarray,
) -> None:
    for k in range(sizes.size):
        lengths[k] = write_frame(payloads[k, : sizes[k]], first_training_bits[k], frames[k])


def framed(
    payloads: np.ndarray, sizes: ArrayLike, first_training_bits: ArrayLike = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The frames [row, bit] that carry the first `sizes` bytes of each row, and their lengths."""
    frames = np.empty((len(payloads), longest_frame_bits(payloads.shape[1])), np.uint8)
    lengths, own_sizes, first_bits = np.empty((3, len(payloads)), np.int64)
    own_sizes[:], first_bits[:] = sizes, first_training_bits
    _write_frames(np.array(payloads, np.uint8, order="C"), own_sizes, first_bits, frames, lengths)
    return frames, lengths


@step
def read_frame(bits: np.ndarray, payload: np.ndarray) -> tuple[int, int]:
    """Unstuff the frame that `bits` begins with into `payload`.

    Returns the payload's length in bytes, or 0 if the frame is broken, and the frame's length in
    bits up to the end of the closing flag, or 0 if there is none.
    """
    register, count, ones = 0, 0, 0
    for k in range(PREAMBLE_BITS, bits.size - 1):
        bit = as_int(bits[k])
        if ones == 5:
            ones = 0
            if bit == 0:
                continue
            # Six ones: the flag, whose first six bits have been counted as data.
            size = count // 8 - CRC_BYTES
            if bits[k + 1] != 0 or count % 8 != 6 or size < 1:
                return 0, k + 2
            sent = as_int(payload[size]) | as_int(payload[size + 1]) << 8
            return (size if crc16(payload[:size]) == sent else 0), k + 2
        ones = (ones + 1) * bit
        register = register >> 1 | bit << 7
        payload[count >> 3] = register
        count += 1
    return 0, 0


def frame_bits(payload: bytes, first_training_bit: int = 0) -> np.ndarray:
    """The bits on the air, before NRZI, from the training sequence to the closing flag.

    >>> frame_bits(bytes.fromhex("046f1f72e0c00008f022fc0eac05ce10a78608809a")).size
    226
    """
    [bits], [length] = framed(np.frombuffer(payload, np.uint8)[None], len(payload), first_training_bit)
    return bits[:length]
