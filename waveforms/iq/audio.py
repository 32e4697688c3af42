"""Recognise a discriminator's audio that was given in place of IQ.

No statistic tells the two apart for certain, but a frame does: I or Q alone never slices into bits that
pass a CRC, and a discriminator's output does.
"""

from collections.abc import Iterator

import numpy as np

from waveforms.ais import BIT_RATE, FLAG_BITS, SLOT_BITS
from waveforms.ais.hdlc import CRC_BYTES, crc16
from waveforms.iq.conversion import to_complex
from waveforms.iq.header import AUDIO_ADVICE
from waveforms.iq.sample_formats import RAW_FORMATS, SampleFormat

PROBE_BYTES = 1 << 20
AUDIO_REFUSAL = (
    f"it is demodulated audio and not IQ, with AIS bits as a discriminator gives them; {AUDIO_ADVICE}"
)
_SOUND_RATES_HZ = (48_000.0, 44_100.0, 96_000.0, 192_000.0)
# NRZI levels: the end of the training sequence, which may begin with either bit, and then the flag.
_TRAINING, _FLAG = np.tile([1.0, 1.0, -1.0, -1.0], 4), np.array([1.0] * 7 + [-1.0])
_PREAMBLES = [np.append(np.roll(_TRAINING, shift), _FLAG) for shift in (0, 1)]
_LEAST_LIKENESS, _MOST_TRIES = 0.8, 40
_SHORTEST_BYTES = 9 + CRC_BYTES
_MOST_BITS = round(10 * BIT_RATE)
_PHASES = 4  # tried in each bit


def holds_audio(
    stored: np.ndarray, sample_format: SampleFormat | None, rate_hz: float | None, stated: bool
) -> bool:
    """Whether some bytes are audio with an AIS frame in it.

    Unless a header `stated` them, the format and the rate are only the first guess.
    """
    if rate_hz and rate_hz > max(_SOUND_RATES_HZ):
        return False
    formats = [sample_format] if stated else [sample_format, RAW_FORMATS["cs16"], RAW_FORMATS["cf32"]]
    rates_hz = [rate_hz] if stated else [rate_hz, *_SOUND_RATES_HZ]
    return any(
        _holds_frame(channel, hz)
        for each in dict.fromkeys(filter(None, formats))
        for channel in _channels(stored[:PROBE_BYTES], each, stated)
        for hz in dict.fromkeys(filter(None, rates_hz))
        if hz >= 2 * BIT_RATE
    )


def _channels(stored: np.ndarray, sample_format: SampleFormat, stated: bool) -> Iterator[np.ndarray]:
    """The running sum of each channel of a header's format. Without one, of one channel, and of two."""
    values = to_complex(stored, sample_format._replace(antennas=1))[0].view(np.float32)
    for count in [2 * sample_format.antennas] if stated else [1, 2]:
        yield from (np.cumsum(values[k::count], dtype=float) for k in range(count))


def _holds_frame(running: np.ndarray, rate_hz: float) -> bool:
    """For the running sum of a channel."""
    per_bit = rate_hz / BIT_RATE
    bits = min(int(running.size / per_bit) - 2, _MOST_BITS)
    if bits < SLOT_BITS // 2:
        return False
    for phase in range(_PHASES):
        into, whole = np.modf((np.arange(bits + 1) + phase / _PHASES) * per_bit)
        whole = whole.astype(int)
        levels = np.diff(running[whole] + into * (running[whole + 1] - running[whole]))  # each bit's sum
        for start in _preamble_starts(levels):
            frame = levels[start : start + 2 * SLOT_BITS + _TRAINING.size]
            if _passes_crc(frame[_TRAINING.size + FLAG_BITS - 1 :] > frame[: _TRAINING.size].mean()):
                return True
    return False


def _preamble_starts(levels: np.ndarray) -> np.ndarray:
    """Where the levels are most like a preamble, of either sign and about any mean."""
    windows = np.lib.stride_tricks.sliding_window_view(levels, _TRAINING.size + FLAG_BITS)
    # In the training sequence, each level is the opposite of that two bits before.
    rises = levels[2:] > levels[:-2]
    turns = rises[2:] != rises[:-2]
    starts = np.flatnonzero(np.all([turns[k : k + len(windows)] for k in range(_TRAINING.size - 4)], axis=0))
    centred = windows[starts] - windows[starts].mean(axis=1, keepdims=True)
    shapes = np.transpose([(each - each.mean()) / np.linalg.norm(each - each.mean()) for each in _PREAMBLES])
    likeness = abs(centred @ shapes).max(axis=1) / np.linalg.norm(centred, axis=1)
    best = np.argsort(-likeness)[:_MOST_TRIES]
    return starts[best[likeness[best] > _LEAST_LIKENESS]]


def _passes_crc(high: np.ndarray) -> bool:
    """For the levels from the opening flag's last on."""
    text = "".join(np.where(high[1:] == high[:-1], "1", "0").tolist())
    stuffed, flag, _ = text.partition("01111110")
    bits = np.frombuffer(stuffed.replace("111110", "11111").encode(), np.uint8) & 1
    if not flag or bits.size % 8 or bits.size < 8 * _SHORTEST_BYTES:
        return False
    data = np.packbits(bits, bitorder="little")
    return crc16(data[:-CRC_BYTES]) == int.from_bytes(data[-CRC_BYTES:].tobytes(), "little")
