"""One fourth-power CFO trial: frame, modulate, shift, add noise and estimate."""

import argparse
import binascii
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.fft import fft

from benchmarks.timing import Comparison, Cost, by_turns, call_cost
from receiver.fourth_power import FLOOR_HZ, RESOLUTION_HZ, fourth_power_cfo
from waveforms.ais import BIT_RATE, BT, RAMP_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_BITS, SLOT_SAMPLES
from waveforms.channel.noise import NOISE_BANDWIDTH_HZ, noise_density
from waveforms.slots import random_slots

_EBN0_DB = 13.6
_MAX_CFO_HZ = 4050.0
_TRIALS = 500
_ROUNDS = 21


def _our_errors_hz(rng: np.random.Generator) -> np.ndarray:
    slots, cfo_hz = random_slots(rng, _TRIALS, _EBN0_DB, _MAX_CFO_HZ)
    return fourth_power_cfo(slots) - cfo_hz


def _plain_frame(rng: np.random.Generator) -> np.ndarray:
    data = rng.integers(0, 2, 168)
    crc = binascii.crc_hqx(np.packbits(data).tobytes(), 0xFFFF) ^ 0xFFFF
    stuffed = ("".join(map(str, data.tolist())) + f"{crc:016b}").replace("11111", "111110")
    return np.array([int(bit) for bit in "1" * RAMP_BITS + "01" * 12 + f"01111110{stuffed}01111110"])


def _plain_errors_hz(rng: np.random.Generator) -> np.ndarray:
    """The script that an engineer would write: filters designed once, then NumPy on each trial's arrays."""
    from commpy.filters import gaussianfilter
    from scipy.signal import firwin

    _, gaussian = gaussianfilter(4 * SAMPLES_PER_BIT, np.sqrt(np.log(2) / 2) / BT, 1.0, SAMPLES_PER_BIT)
    gaussian /= gaussian.sum()
    lowpass = firwin(65, NOISE_BANDWIDTH_HZ, fs=SAMPLE_RATE_HZ)
    sigma = np.sqrt(noise_density(_EBN0_DB) * SAMPLE_RATE_HZ / 2)
    n = np.arange(SLOT_SAMPLES)
    line = round(BIT_RATE / SAMPLE_RATE_HZ * SLOT_SAMPLES)
    errors_hz = np.empty(_TRIALS)
    for trial in range(_TRIALS):
        bits = _plain_frame(rng)
        levels = np.pad(np.cumprod(2 * bits - 1), (0, SLOT_BITS - bits.size)).repeat(SAMPLES_PER_BIT)
        phase = np.pi / 2 * np.cumsum(np.convolve(levels, gaussian, "same")) / SAMPLES_PER_BIT
        delayed = n - rng.uniform(0, 4 * SAMPLES_PER_BIT)
        end = SAMPLES_PER_BIT * bits.size
        envelope = np.interp(delayed, [0, 24, end, end + 16], [0, 1, 1, 0])
        cfo_hz = rng.uniform(-_MAX_CFO_HZ, _MAX_CFO_HZ)
        carrier = 2 * np.pi * (cfo_hz / SAMPLE_RATE_HZ * n + rng.random())
        signal = envelope * np.exp(1j * (np.interp(delayed, n, phase) + carrier))
        white = rng.normal(0, sigma, (2, SLOT_SAMPLES + lowpass.size - 1))
        noise = np.convolve(white[0], lowpass, "valid") + 1j * np.convolve(white[1], lowpass, "valid")
        power = np.abs(np.fft.fft((signal + noise) ** 4)) ** 2
        peak = np.argmax(np.fft.fftshift(power + np.roll(power, line) + np.roll(power, -line)))
        errors_hz[trial] = (peak - SLOT_SAMPLES // 2) * RESOLUTION_HZ - cfo_hz
    return errors_hz


def _trial_cost(errors_hz: Callable[[np.random.Generator], np.ndarray], calls: int) -> Cost:
    """Of one trial, provided that the trials give the right answer."""
    rng = np.random.default_rng(1)
    rms_hz = np.sqrt(np.mean(errors_hz(rng) ** 2))
    if abs(rms_hz / FLOOR_HZ - 1) > 0.1:
        raise RuntimeError(f"{errors_hz.__name__} gives {rms_hz:.2f} Hz rms, not {FLOOR_HZ:.2f}")
    return call_cost(lambda: errors_hz(rng), calls).per(_TRIALS)


def _transform_cost() -> Cost:
    """The yardstick: one 1024-point complex64 transform in a batched `scipy.fft` call."""
    batch = np.random.default_rng(0).standard_normal((256, 2 * SLOT_SAMPLES), np.float32).view(np.complex64)
    fft(batch)
    return call_cost(lambda: fft(batch), 200).per(len(batch))


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    work = "One fourth-power CFO trial"
    timers = [partial(_trial_cost, _our_errors_hz, 10), partial(_trial_cost, _plain_errors_hz, 1)]
    ours, plain, transform = by_turns([*timers, _transform_cost], _ROUNDS)
    yield Comparison(work, "one batched 1024-point transform", ours, transform, 5)
    yield Comparison(work, "a plain NumPy and commpy script", ours, plain, 1 / 20)
