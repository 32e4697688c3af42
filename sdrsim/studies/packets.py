"""One trial of an error-rate study: a PRBS packet through the transmitter, noise and the receiver."""

import math
import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from receiver.channel import decode_samples
from receiver.channel_filter import channel_filter
from receiver.demodulator import Frame, demodulate
from receiver.estimate import Estimate
from receiver.options import DEMODULATORS
from sdrsim.studies.intervals import clustered_rate_interval, rate_interval
from waveforms.ais import BIT_RATE, FLAG_BITS, PREAMBLE_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.burst import Burst, modulate
from waveforms.noise import complex_noise
from waveforms.nrzi import nrzi_encode

CHUNK_TRIALS = 250
# `bit_errors` are those within bursts that were found; `lost_bits` were never demodulated.
COUNTERS = (
    "trials",
    "packet_errors",
    "missed",
    "false_frames",
    "bits",
    "lost_bits",
    "bit_errors",
    "burst_errors^2",
)

_PAYLOAD_BITS = 168
_MESSAGE_TYPE = np.array([0, 0, 0, 0, 0, 1], np.int8)
_PRBS_ORDER = 15
# Each burst lies somewhere in a slot and a quarter, so that the receiver has to find it.
WINDOW_SAMPLES = 5 * SLOT_SAMPLES // 4
_SPREAD_SAMPLES = SLOT_SAMPLES // 16
_FILTER = channel_filter(SAMPLE_RATE_HZ, 0.0)


@cache
def prbs() -> np.ndarray:
    """One period of the sequence x¹⁵ + x¹⁴ + 1, and enough of the next to cut a payload anywhere."""
    with warnings.catch_warnings():
        # From Python 3.12, commpy's docstrings give these wherever its bytecode is not stored.
        warnings.simplefilter("ignore", SyntaxWarning)
        from commpy.sequences import pnsequence

    taps = [0] * (_PRBS_ORDER - 2) + [1, 1]
    return pnsequence(_PRBS_ORDER, [1] * _PRBS_ORDER, taps, 2**_PRBS_ORDER - 1 + _PAYLOAD_BITS)


def _random_burst(rng: np.random.Generator, amplitude: float, max_cfo_hz: float) -> Burst:
    place, time, cfo, phase, preamble = rng.random(5).tolist()
    first = int(place * (2**_PRBS_ORDER - 1))
    bits = np.concatenate([_MESSAGE_TYPE, prbs()[first : first + _PAYLOAD_BITS - _MESSAGE_TYPE.size]])
    return Burst(
        np.packbits(bits).tobytes(),
        instant_s=(WINDOW_SAMPLES / 2 + _SPREAD_SAMPLES * (2 * time - 1)) / SAMPLE_RATE_HZ,
        cfo_hz=max_cfo_hz * (2 * cfo - 1),
        amplitude=amplitude,
        phase_rad=2 * math.pi * phase,
        first_training_bit=int(4 * preamble) >> 1,
        first_level=2 * (int(4 * preamble) & 1) - 1,
    )


def transmit(
    rng: np.random.Generator, amplitude: float, density: float, max_cfo_hz: float
) -> tuple[Burst, np.ndarray]:
    """A random burst, and the window that holds it, in white noise of `density` per hertz."""
    burst = _random_burst(rng, amplitude, max_cfo_hz)
    return burst, modulate([burst], WINDOW_SAMPLES) + complex_noise(rng, WINDOW_SAMPLES, density)


def frame_start(burst: Burst) -> float:
    """The sample at which the training sequence begins."""
    return burst.instant_s * SAMPLE_RATE_HZ - SAMPLES_PER_BIT * burst.bits.size / 2


def _channel_filtered(samples: np.ndarray) -> np.ndarray:
    first, last = _FILTER.input_span(0, samples.size)
    padded = np.zeros(last - first, np.complex64)
    padded[-first : samples.size - first] = samples
    return _FILTER.apply(padded, 0, samples.size)


class Heard(NamedTuple):
    """What the receiver made of one burst."""

    levels: np.ndarray  # from the start of the training sequence; empty if the burst was missed
    payloads: list[bytes]


def hear(samples: np.ndarray, burst: Burst, demodulator: str) -> Heard:
    """The receiver on its own. The truth only picks which of its attempts was at the burst."""
    decoded = decode_samples(_channel_filtered(samples), demodulator)
    levels = np.empty(0, np.int8)
    for frame in (*decoded.frames, decoded.failure):
        start = decoded.instant(frame) - SAMPLES_PER_BIT * frame.levels.size / 2
        if frame.levels.size and abs(start - frame_start(burst)) < SAMPLES_PER_BIT / 2:
            levels = frame.levels
            break
    return Heard(levels, [frame.payload.tobytes() for frame in decoded.frames])


def hear_ideally(samples: np.ndarray, burst: Burst, demodulator: str, density: float) -> Heard:
    """The demodulator alone, told the burst's timing, carrier, level and length."""
    start = frame_start(burst)
    turns = burst.phase_rad / (2 * math.pi) + burst.cfo_hz * (start / SAMPLE_RATE_HZ - burst.instant_s)
    ebn0 = burst.amplitude**2 / (BIT_RATE * density)
    frequency = burst.cfo_hz / SAMPLE_RATE_HZ
    truth = Estimate(
        start, turns, frequency, burst.modulation_index, burst.amplitude, ebn0, 0.0, 0.0, 0.0, 0.0
    )
    preamble = nrzi_encode(burst.bits[:PREAMBLE_BITS], burst.first_level)
    frame: Frame = demodulate(
        _channel_filtered(samples), truth, preamble, DEMODULATORS.index(demodulator), burst.bits.size
    )
    return Heard(frame.levels, [frame.payload.tobytes()] if frame.payload.size else [])


def score(burst: Burst, heard: Heard) -> tuple[float, ...]:
    """The counters of one trial. Bits are those between the flags, after NRZI decoding."""
    from commpy.utilities import hamming_dist

    sent = burst.bits[PREAMBLE_BITS:-FLAG_BITS]
    levels = heard.levels[PREAMBLE_BITS - 1 : PREAMBLE_BITS + sent.size]
    received = levels[1:] == levels[:-1]
    errors, lost = int(hamming_dist(sent[: received.size], received)), sent.size - received.size
    false_frames = sum(payload != burst.payload for payload in heard.payloads)
    failed = burst.payload not in heard.payloads
    return 1, failed, heard.levels.size == 0, false_frames, sent.size, lost, errors, (errors + lost / 2) ** 2


def error_rates(sums: dict[str, float]) -> dict[str, Any]:
    """The columns that follow from the counters. A bit that was never demodulated is a guess: half wrong."""
    trials, bits, lost = sums["trials"], sums["bits"], sums["lost_bits"]
    errors = sums["bit_errors"] + lost / 2
    ber_low, ber_high = clustered_rate_interval(errors, sums["burst_errors^2"], bits, trials)
    per_low, per_high = rate_interval(sums["packet_errors"], trials)
    return {
        **{name: int(sums[name]) for name in COUNTERS[:-1]},
        "ber": errors / bits,
        "ber_low": ber_low,
        "ber_high": ber_high,
        "ber_demodulated": sums["bit_errors"] / (bits - lost) if bits > lost else None,
        "per": sums["packet_errors"] / trials,
        "per_low": per_low,
        "per_high": per_high,
    }
