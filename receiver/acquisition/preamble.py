"""Timing, phase and polarity from the 32 known bits: the training sequence and the start flag."""

import math
from typing import NamedTuple

import numpy as np

from waveforms.ais import MODULATION_INDEX, PREAMBLE_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, TRAINING_BITS
from waveforms.ais.hdlc import FLAG
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_float, step
from waveforms.phasor import phasor

_LENGTH = PREAMBLE_BITS * SAMPLES_PER_BIT
# Starts are tried from 10 bits before the search's window to 14 bits into it, since a ramp or a
# long training sequence makes the search fire early.
LEAD = 10 * SAMPLES_PER_BIT
_LAGS = 24 * SAMPLES_PER_BIT
SPAN = _LAGS + _LENGTH

# The error of the search's frequency, in turns per sample.
FREQUENCY_SIGMA = 50.0 / SAMPLE_RATE_HZ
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
    pulse = pulse_at.py_func  # type: ignore[attr-defined]
    pulses = [
        [pulse(AIS_PULSE, s / SAMPLES_PER_BIT + 0.5 - k) for s in range(SAMPLES_PER_BIT)] for k in range(3)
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


class Peak(NamedTuple):
    """A preamble that matches, at a lag between samples."""

    preamble: int
    lag: float
    correlation: complex
    share: float


@step
def correlate(samples: np.ndarray, frequency: float) -> Matches:
    """Match each preamble with the first `SPAN` of one antenna's samples."""
    re, im = np.empty(SPAN, np.float32), np.empty(SPAN, np.float32)
    for n in range(SPAN):
        turned = samples[n] * phasor(-frequency * n)
        re[n], im[n] = turned.real, turned.imag
    energy = np.empty(SPAN + 1)
    energy[0] = 0
    for n in range(SPAN):
        energy[n + 1] = energy[n] + re[n] * re[n] + im[n] * im[n]

    sums = np.empty((4, _LAGS), np.complex64)
    shares = np.empty((4, _LAGS), np.float32)
    for bit in range(2):
        for lag in range(_LAGS):
            rc = ic = rs = is_ = np.float32(0)
            for n in range(_LENGTH):
                rc += re[lag + n] * _COS[bit, n]
                ic += im[lag + n] * _COS[bit, n]
                rs += re[lag + n] * _SIN[bit, n]
                is_ += im[lag + n] * _SIN[bit, n]
            # The other polarity is the conjugate waveform.
            sums[2 * bit, lag] = complex(rc + is_, ic - rs)
            sums[2 * bit + 1, lag] = complex(rc - is_, ic + rs)
    for kind in range(4):
        for lag in range(_LAGS):
            power = sums[kind, lag].real ** 2 + sums[kind, lag].imag ** 2
            shares[kind, lag] = power / (_LENGTH * (energy[lag + _LENGTH] - energy[lag]) + 1e-30)
    return Matches(sums, shares)


@step
def take_peak(matches: Matches) -> Peak:
    """The best peak, which is then removed from the shares."""
    sums, shares = matches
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
