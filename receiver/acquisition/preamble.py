"""Timing, phase and polarity from the 32 known bits: the training sequence and the start flag."""

import math
from typing import NamedTuple

import numpy as np

from waveforms.ais import MODULATION_INDEX, PREAMBLE_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, TRAINING_BITS
from waveforms.ais.hdlc import FLAG
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_float, step
from waveforms.lanes import LANES, NUMBERS, conjugate, join, load, spread, store
from waveforms.phasor import phasors

_LENGTH = PREAMBLE_BITS * SAMPLES_PER_BIT
# Starts are tried from 10 bits before the search's window to 14 bits into it, since a ramp or a
# long training sequence makes the search fire early.
LEAD = 10 * SAMPLES_PER_BIT
_LAGS = 24 * SAMPLES_PER_BIT
SPAN = _LAGS + _LENGTH

# The error of the search's frequency, in turns per sample.
FREQUENCY_SIGMA = 50.0 / SAMPLE_RATE_HZ
# Noise does not explain this share of a preamble's energy; a burst at Eb/N0 4 dB does.
CLEAR_SHARE = 0.5
# The channel filter passes this many times the bit rate of noise.
NOISE_BANDWIDTH_BITS = 2.5


def _preamble_levels(first_bit: int) -> np.ndarray:
    bits = np.concatenate([(np.arange(TRAINING_BITS) + first_bit) % 2, FLAG])
    return np.cumprod(2 * bits - 1)


# Either first bit, in either polarity.
PREAMBLES = np.array([sign * _preamble_levels(bit) for bit in (0, 1) for sign in (1, -1)], np.int8)


def _phase_rad(levels: np.ndarray) -> np.ndarray:
    """At each sample, from each bit and its two neighbours. The first and last levels are taken to repeat."""
    padded = np.pad(levels.astype(float), 1, "edge")
    settled = np.cumsum(padded)[:-2] - padded[:-2] - padded[0]
    pulses = [
        [pulse_at(AIS_PULSE, s / SAMPLES_PER_BIT + 0.5 - k) for s in range(SAMPLES_PER_BIT)] for k in range(3)
    ]
    winding = settled[:, None] + np.lib.stride_tricks.sliding_window_view(padded, 3) @ np.array(pulses)
    return math.pi * MODULATION_INDEX * winding.ravel()


# [first bit, sample], for the two preambles of positive polarity.
PHASES_RAD = np.array([_phase_rad(levels) for levels in PREAMBLES[::2]])
_COS, _SIN = np.cos(PHASES_RAD).astype(np.float32), np.sin(PHASES_RAD).astype(np.float32)


class Matches(NamedTuple):
    """[preamble, lag]: each correlation with the samples, and the share of their energy that it explains."""

    sums: np.ndarray
    shares: np.ndarray
    # [sample], to work in: without the carrier, and the energy up to there.
    real: np.ndarray
    imag: np.ndarray
    energies: np.ndarray


class Peak(NamedTuple):
    """A preamble that matches, at a lag between samples."""

    preamble: int
    lag: float
    correlation: complex
    share: float


@step
def new_matches() -> Matches:
    """For `correlate`."""
    real, imag = np.empty(SPAN, np.float32), np.empty(SPAN, np.float32)
    return Matches(
        np.empty((4, _LAGS), np.complex64), np.empty((4, _LAGS), np.float32), real, imag, np.empty(SPAN + 1)
    )


@step
def correlate(samples: np.ndarray, frequency: float, matches: Matches) -> None:
    """Match each preamble with the first `SPAN` of one antenna's samples."""
    sums, shares, re, im, energies = matches
    for n in range(0, SPAN, LANES):
        turned = load(samples, n) * phasors(-frequency * (load(NUMBERS) + n))
        store(turned.real, re, n)
        store(turned.imag, im, n)
    energies[0] = energy = 0.0
    for n in range(SPAN):
        energies[n + 1] = energy = energy + (re[n] * re[n] + im[n] * im[n])
    for lag in range(0, _LAGS, LANES):
        cos_0 = sin_0 = cos_1 = sin_1 = spread(0j)
        for n in range(_LENGTH):
            value = join(load(re, lag + n), load(im, lag + n))
            cos_0, sin_0 = cos_0 + value * _COS[0, n], sin_0 + value * _SIN[0, n]
            cos_1, sin_1 = cos_1 + value * _COS[1, n], sin_1 + value * _SIN[1, n]
        # The other polarity is the conjugate waveform.
        for kind, match in enumerate(
            (cos_0 - 1j * sin_0, cos_0 + 1j * sin_0, cos_1 - 1j * sin_1, cos_1 + 1j * sin_1)
        ):
            store(match, sums, kind, lag)
            store((match * conjugate(match)).real, shares, kind, lag)
    for kind in range(4):
        for lag in range(_LAGS):
            shares[kind, lag] /= np.float32(_LENGTH * (energies[lag + _LENGTH] - energies[lag]) + 1e-30)


@step
def take_peak(matches: Matches) -> Peak:
    """The best peak, which is then removed from the shares."""
    sums, shares = matches.sums, matches.shares
    kind, lag, share = 0, 1, shares[0, 1]
    for k in range(4):
        for n in range(1, _LAGS - 1):
            if shares[k, n] > share:
                kind, lag, share = k, n, shares[k, n]
    before, peak, after = abs(sums[kind, lag - 1]), abs(sums[kind, lag]), abs(sums[kind, lag + 1])
    bend = before - 2 * peak + after
    shift = min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 else 0.0
    for n in range(max(lag - 3, 0), min(lag + 4, _LAGS)):
        shares[kind, n] = 0
    return Peak(kind, lag + shift, sums[kind, lag], as_float(share))


@step
def describe(burst: np.record, peak: Peak, origin: int, frequency: float) -> None:
    """Write what a peak says of its burst. `origin` and `frequency` are those of the correlation."""
    burst.preamble_share, burst.start = peak.share, origin + peak.lag
    angle = math.atan2(peak.correlation.imag, peak.correlation.real)
    burst.phase = angle / (2 * math.pi) + frequency * peak.lag
    burst.frequency, burst.frequency_sigma = frequency, FREQUENCY_SIGMA
    burst.modulation_index = MODULATION_INDEX
    burst.amplitude = abs(peak.correlation) / _LENGTH + 1e-30
    burst.ebn0 = NOISE_BANDWIDTH_BITS * peak.share / max(1 - peak.share, 0.01)
    for k in range(PREAMBLE_BITS):
        burst.levels[k] = PREAMBLES[peak.preamble, k]
