"""Recognise a discriminator's audio that was given in place of IQ.

No statistic tells the two apart for certain, but a frame does: I or Q alone never slices into bits that
pass a CRC, and a discriminator's output does.
"""

from collections.abc import Iterator

import numpy as np

from waveforms.ais import BIT_RATE, FLAG_BITS, SLOT_BITS
from waveforms.hdlc import CRC_BYTES, crc16
from waveforms.iq.conversion import to_complex
from waveforms.iq.header import AUDIO_ADVICE
from waveforms.iq.sample_formats import RAW_FORMATS, SampleFormat

PROBE_BYTES = 2 << 20
AUDIO_REFUSAL = (
    f"it is demodulated audio and not IQ, with AIS bits as a discriminator gives them; {AUDIO_ADVICE}"
)
_SOUND_RATES_HZ = (48_000.0, 44_100.0, 96_000.0, 192_000.0, 38_400.0, 24_000.0)
# NRZI levels: the end of the training sequence, which may begin with either bit, and then the flag.
_TRAINING, _FLAG = np.tile([1.0, 1.0, -1.0, -1.0], 4), np.array([1.0] * 7 + [-1.0])
_PREAMBLES = [np.append(np.roll(_TRAINING, shift), _FLAG) for shift in (0, 1)]
_LEAST_LIKENESS, _MOST_TRIES = 0.8, 40
_SHORTEST_BYTES = 9 + CRC_BYTES
_PHASES = 4  # tried in each bit


def holds_audio(
    stored: np.ndarray, sample_format: SampleFormat | None, rate_hz: float | None, stated: bool
) -> bool:
    """Whether some bytes are audio with an AIS frame in it.

    Unless a header `stated` them, the format and the rate are only the first guess.
    """
    formats = [sample_format] if stated else [sample_format, RAW_FORMATS["cs16"], RAW_FORMATS["cf32"]]
    rates_hz = [rate_hz] if stated else [rate_hz, *_SOUND_RATES_HZ]
    return any(
        _holds_frame(channel, hz)
        for each in dict.fromkeys(filter(None, formats))
        for channel in _channels(stored[:PROBE_BYTES], each, stated)
        for hz in dict.fromkeys(filter(None, rates_hz))
        if 2 * BIT_RATE <= hz <= 2 * max(_SOUND_RATES_HZ)
    )


def _channels(stored: np.ndarray, sample_format: SampleFormat, stated: bool) -> Iterator[np.ndarray]:
    """Every channel of a header's format. Without one, the values as one channel, and as two."""
    values = to_complex(stored, sample_format._replace(antennas=1))[0].view(np.float32)
    for count in [2 * sample_format.antennas] if stated else [1, 2]:
        yield from (values[k::count] for k in range(count))


def _holds_frame(audio: np.ndarray, rate_hz: float) -> bool:
    per_bit = rate_hz / BIT_RATE
    bits = int(audio.size / per_bit) - 1
    if bits < SLOT_BITS // 2:
        return False
    running = np.append(0, np.cumsum(audio, dtype=float))
    for phase in range(_PHASES):
        edges = np.interp((np.arange(bits + 1) + phase / _PHASES) * per_bit, np.arange(running.size), running)
        levels = np.diff(edges)  # each bit's sum
        for start in _preamble_starts(levels):
            frame = levels[start : start + 2 * SLOT_BITS + _TRAINING.size]
            if _passes_crc(frame[_TRAINING.size + FLAG_BITS - 1 :] > frame[: _TRAINING.size].mean()):
                return True
    return False


def _preamble_starts(levels: np.ndarray) -> np.ndarray:
    """Where the levels are most like a preamble, of either sign and about any mean."""
    window = np.ones(_TRAINING.size + FLAG_BITS)
    spread = np.correlate(levels**2, window) - np.correlate(levels, window) ** 2 / window.size
    shapes = [(each - each.mean()) / np.linalg.norm(each - each.mean()) for each in _PREAMBLES]
    match = np.max([np.correlate(levels, shape) ** 2 for shape in shapes], axis=0)
    likely = np.flatnonzero((match > _LEAST_LIKENESS**2 * spread) & (spread > 0))
    return likely[np.argsort(-match[likely] / spread[likely])[:_MOST_TRIES]]


def _passes_crc(high: np.ndarray) -> bool:
    """For the levels from the opening flag's last on."""
    text = "".join(np.where(high[1:] == high[:-1], "1", "0").tolist())
    stuffed, flag, _ = text.partition("01111110")
    bits = np.frombuffer(stuffed.replace("111110", "11111").encode(), np.uint8) & 1
    if not flag or bits.size % 8 or bits.size < 8 * _SHORTEST_BYTES:
        return False
    data = np.packbits(bits, bitorder="little")
    return crc16(data[:-CRC_BYTES]) == int.from_bytes(data[-CRC_BYTES:].tobytes(), "little")
