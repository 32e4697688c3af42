"""Timing, phase and polarity from the 32 known bits: the training sequence and the start flag."""

import math

import numpy as np

from receiver.estimate import Estimate
from waveforms.ais import MODULATION_INDEX, PREAMBLE_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, TRAINING_BITS
from waveforms.gmsk import AIS_PULSE, neighbour_table, write_winding
from waveforms.hdlc import FLAG
from waveforms.jit import step
from waveforms.phasor import cos_sin, phasor

_LENGTH = PREAMBLE_BITS * SAMPLES_PER_BIT
# Starts are tried from 10 bits before the search's window to 14 bits into it, since a ramp or a
# long training sequence makes the search fire early.
LEAD = 10 * SAMPLES_PER_BIT
_LAGS = 24 * SAMPLES_PER_BIT
SPAN = _LAGS + _LENGTH

_COARSE_FREQUENCY_SIGMA = 50.0 / SAMPLE_RATE_HZ
# The channel filter passes this many times the bit rate of noise.
_NOISE_BANDWIDTH_BITS = 2.5


def _preamble_levels(first_bit: int) -> np.ndarray:
    bits = np.concatenate([(np.arange(TRAINING_BITS) + first_bit) % 2, FLAG])
    return np.cumprod(2 * bits - 1)


# Either first bit, in either polarity.
PREAMBLES = np.array([sign * _preamble_levels(bit) for bit in (0, 1) for sign in (1, -1)], np.int8)


@step
def make_templates() -> np.ndarray:
    """The cosine and sine of the phase of the two preambles of positive polarity."""
    templates = np.empty((2, 2, _LENGTH), np.float32)
    winding = np.empty(_LENGTH, np.float32)
    for bit in range(2):
        write_winding(PREAMBLES[2 * bit].copy(), neighbour_table(AIS_PULSE, 0.0), 1, winding)
        for n in range(_LENGTH):
            templates[bit, 0, n], templates[bit, 1, n] = cos_sin(MODULATION_INDEX / 2 * winding[n])
    return templates


@step
def correlate(samples: np.ndarray, frequency: float, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each preamble's correlation with `samples` at each lag, and the share of energy it explains."""
    re, im = np.empty(SPAN, np.float32), np.empty(SPAN, np.float32)
    for n in range(SPAN):
        turned = samples[n] * phasor(-frequency * n)
        re[n], im[n] = turned.real, turned.imag
    energy = np.zeros(SPAN + 1)
    for n in range(SPAN):
        energy[n + 1] = energy[n] + re[n] * re[n] + im[n] * im[n]

    sums = np.empty((4, _LAGS), np.complex64)
    shares = np.empty((4, _LAGS), np.float32)
    for bit in range(2):
        for lag in range(_LAGS):
            rc = ic = rs = is_ = np.float32(0)
            for n in range(_LENGTH):
                rc += re[lag + n] * templates[bit, 0, n]
                ic += im[lag + n] * templates[bit, 0, n]
                rs += re[lag + n] * templates[bit, 1, n]
                is_ += im[lag + n] * templates[bit, 1, n]
            # The other polarity is the conjugate waveform.
            sums[2 * bit, lag] = complex(rc + is_, ic - rs)
            sums[2 * bit + 1, lag] = complex(rc - is_, ic + rs)
    for kind in range(4):
        for lag in range(_LAGS):
            power = sums[kind, lag].real ** 2 + sums[kind, lag].imag ** 2
            shares[kind, lag] = power / (_LENGTH * (energy[lag + _LENGTH] - energy[lag]) + 1e-30)
    return sums, shares


@step
def take_peak(
    sums: np.ndarray, shares: np.ndarray, origin: int, frequency: float
) -> tuple[int, float, Estimate]:
    """Remove the best peak from `shares`; return its preamble, its share and what it says of the burst."""
    kind, lag = 0, 1
    for k in range(4):
        for n in range(1, _LAGS - 1):
            if shares[k, n] > shares[kind, lag]:
                kind, lag = k, n
    share = np.float64(shares[kind, lag])
    before, peak, after = abs(sums[kind, lag - 1]), abs(sums[kind, lag]), abs(sums[kind, lag + 1])
    bend = before - 2 * peak + after
    start = lag + (min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 else 0.0)
    for n in range(max(lag - 3, 0), min(lag + 4, _LAGS)):
        shares[kind, n] = 0
    phase = math.atan2(sums[kind, lag].imag, sums[kind, lag].real) / (2 * math.pi) + frequency * start
    ebn0 = _NOISE_BANDWIDTH_BITS * share / max(1 - share, 0.01)
    amplitude = peak / _LENGTH + 1e-30
    estimate = Estimate(
        origin + start,
        phase,
        frequency,
        MODULATION_INDEX,
        amplitude,
        ebn0,
        _COARSE_FREQUENCY_SIGMA,
        0.0,
        0.0,
        0.0,
    )
    return kind, share, estimate
