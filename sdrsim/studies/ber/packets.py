"""The trials of an error-rate study: PRBS packets through the transmitter, noise and the receiver."""

import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from receiver.bursts import BURST, payloads
from receiver.clips import Clip, decode_clips, on_channel
from receiver.demodulation.demodulator import as_demodulator
from receiver.options import Part
from receiver.padding import pad
from sdrsim.studies.shared.intervals import clustered_rate_interval, rate_interval
from sdrsim.studies.shared.parts import impaired
from waveforms.ais import BIT_RATE, FLAG_BITS, PREAMBLE_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.ais.hdlc import frame_bits
from waveforms.ais.nrzi import nrzi_encode
from waveforms.burst import Burst, modulate
from waveforms.channel.impairments import Impairment
from waveforms.channel.noise import complex_noise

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


class Trial(NamedTuple):
    """A burst, and the window of samples that holds it."""

    burst: Burst
    samples: np.ndarray


def transmit(
    rng: np.random.Generator,
    amplitude: float,
    density: float,
    max_cfo_hz: float,
    impairments: Sequence[Impairment] = (),
) -> Trial:
    """A random burst, in white noise of `density` per hertz."""
    burst = _random_burst(rng, amplitude, max_cfo_hz)
    signal, noise = modulate([burst], WINDOW_SAMPLES), complex_noise(rng, WINDOW_SAMPLES, density)
    if impairments:
        return Trial(burst, impaired(impairments, signal, noise, density, rng.spawn(1)[0]))
    return Trial(burst, signal + noise)


def frame_start(burst: Burst) -> float:
    """The sample at which the training sequence begins."""
    return burst.instant_s * SAMPLE_RATE_HZ - SAMPLES_PER_BIT * burst.bits.size / 2


class Heard(NamedTuple):
    """What the receiver made of one burst."""

    levels: np.ndarray  # from the start of the training sequence; empty if the burst was missed
    payloads: list[bytes]


def _clips(trials: Sequence[Trial]) -> list[Clip]:
    return on_channel([trial.samples[None] for trial in trials])


def _levels(attempt: np.void) -> np.ndarray:
    return attempt["levels"][: attempt["frame_bits" if attempt["payload_bytes"] else "level_count"]]


def receive(trials: Sequence[Trial], demodulator: Part) -> list[Heard]:
    """The receiver on its own. The truth only picks which of its attempts was at each burst."""
    results = []
    for trial, decoded in zip(trials, decode_clips(_clips(trials), as_demodulator(demodulator)), strict=True):
        start, attempts = decoded.span.start + frame_start(trial.burst), (*decoded.bursts, decoded.failure)
        at_burst = (_levels(a) for a in attempts if abs(a["start"] - start) < SAMPLES_PER_BIT / 2)
        results.append(Heard(next(at_burst, np.empty(0, np.int8)), payloads(decoded.bursts)))
    return results


@cache
def _preamble(first_training_bit: int, first_level: int) -> np.ndarray:
    return nrzi_encode(frame_bits(b"", first_training_bit)[:PREAMBLE_BITS], first_level)


def receive_ideally(trials: Sequence[Trial], demodulator: Part, density: float) -> list[Heard]:
    """The demodulator alone, told each burst's timing, carrier, level and length."""
    padded, sent = pad([clip.samples for clip in _clips(trials)]), [trial.burst for trial in trials]
    truth = np.zeros(len(sent), BURST)
    truth["start"] = padded.origins + [frame_start(burst) for burst in sent]
    truth["frame_bits"] = [burst.bits.size for burst in sent]
    truth["frequency"] = [burst.cfo_hz / SAMPLE_RATE_HZ for burst in sent]
    to_middle = truth["frequency"] * SAMPLES_PER_BIT * truth["frame_bits"] / 2
    truth["phase"] = [burst.phase_rad / (2 * math.pi) for burst in sent] - to_middle
    truth["modulation_index"] = [burst.modulation_index for burst in sent]
    truth["amplitude"] = [burst.amplitude for burst in sent] / padded.scales
    truth["ebn0"] = [burst.amplitude**2 / (BIT_RATE * density) for burst in sent]
    truth["levels"][:, :PREAMBLE_BITS] = [_preamble(b.first_training_bit, b.first_level) for b in sent]
    as_demodulator(demodulator, ideal=True).demodulate(padded.samples, truth)
    return [
        Heard(_levels(a), [payload] if payload else [])
        for a, payload in zip(truth, payloads(truth), strict=True)
    ]


def score(burst: Burst, result: Heard) -> tuple[float, ...]:
    """The counters of one trial. Bits are those between the flags, after NRZI decoding."""
    from commpy.utilities import hamming_dist

    sent = burst.bits[PREAMBLE_BITS:-FLAG_BITS]
    levels = result.levels[PREAMBLE_BITS - 1 : PREAMBLE_BITS + sent.size]
    received = levels[1:] == levels[:-1]
    errors, lost = int(hamming_dist(sent[: received.size], received)), sent.size - received.size
    false_frames = sum(payload != burst.payload for payload in result.payloads)
    failed = burst.payload not in result.payloads
    return 1, failed, result.levels.size == 0, false_frames, sent.size, lost, errors, (errors + lost / 2) ** 2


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
