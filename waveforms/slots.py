"""Batches of noisy AIS slots with one random burst each: the trial of the thesis's section 4.4."""

import math

import numpy as np

from waveforms.ais import MODULATION_INDEX, RAMP_BITS, SAMPLE_RATE_HZ, SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.ais.hdlc import longest_frame_bits, write_frame
from waveforms.ais.nrzi import write_levels
from waveforms.burst import TAIL_BITS, envelope_at
from waveforms.channel.noise import NOISE_BANDWIDTH_HZ, generator, noise_density
from waveforms.gmsk import AIS_PULSE, neighbour_table, write_winding
from waveforms.jit import as_int, kernel
from waveforms.phasor import cos_sin

_PAYLOAD_BYTES = 21
_MAX_DELAY_SAMPLES = 4 * SAMPLES_PER_BIT
# Noise is shaped in a transform of several slots, so that no slot's end is tied to its own start.
_SLOTS_PER_TRANSFORM = 4
_TRANSFORM = _SLOTS_PER_TRANSFORM * SLOT_SAMPLES
_BAND_BINS = round(NOISE_BANDWIDTH_HZ / SAMPLE_RATE_HZ * _TRANSFORM)
# This many slots stay in the processor's cache from one step to the next.
_BATCH = 32


@kernel
def _write_bursts(payloads: np.ndarray, draws: np.ndarray, cfo_hz: np.ndarray, slots: np.ndarray) -> None:
    """One burst a row. `draws` are uniform: the delay, the phase, and the choice of preamble."""
    bits = np.empty(RAMP_BITS + longest_frame_bits(_PAYLOAD_BYTES) + TAIL_BITS, np.uint8)
    levels = np.empty(bits.size, np.int8)
    winding = np.zeros(_MAX_DELAY_SAMPLES + SAMPLES_PER_BIT * bits.size, np.float32)
    for row in range(slots.shape[0]):
        delay, phase, preamble = _MAX_DELAY_SAMPLES * draws[row, 0], draws[row, 1], as_int(4 * draws[row, 2])
        bits[:RAMP_BITS], bits[RAMP_BITS:] = 1, 0
        length = write_frame(payloads[row], preamble >> 1, bits[RAMP_BITS:])
        write_levels(bits, 2 * (preamble & 1) - 1, levels)
        first = math.ceil(delay)
        write_winding(levels, neighbour_table(AIS_PULSE, first - delay), 1, winding[first:])
        frequency = cfo_hz[row] / SAMPLE_RATE_HZ
        for n in range(SLOT_SAMPLES):
            cos, sin = cos_sin(phase + frequency * n + MODULATION_INDEX / 2 * winding[n])
            envelope = envelope_at((n - delay) / SAMPLES_PER_BIT, length)
            slots[row, n] = complex(envelope * cos, envelope * sin)


def _clean_slots(rng: np.random.Generator, cfo_hz: np.ndarray, slots: np.ndarray) -> None:
    payloads = rng.integers(0, 256, (cfo_hz.size, _PAYLOAD_BYTES), np.uint8)
    message_types = rng.integers(1, 4, cfo_hz.size, np.uint8)
    payloads[:, 0] = message_types << 2 | payloads[:, 0] & 3
    _write_bursts(payloads, rng.random((cfo_hz.size, 3)), cfo_hz, slots)


@kernel
def _add_in_band(log_uniform: np.ndarray, turns: np.ndarray, power: float, spectra: np.ndarray) -> None:
    """Add Box–Muller noise of mean `power` to each bin in the band, and clear the others."""
    for row in range(spectra.shape[0]):
        for side in range(2):
            bins = spectra[row, side * (_TRANSFORM - _BAND_BINS) :]
            for k in range(_BAND_BINS):
                radius = np.sqrt(np.float32(-power) * log_uniform[row, side, k])
                cos, sin = cos_sin(turns[row, side, k])
                bins[k] += complex(radius * cos, radius * sin)
        spectra[row, _BAND_BINS:-_BAND_BINS] = 0


def _pass_band(rng: np.random.Generator, density: float, spectra: np.ndarray) -> np.ndarray:
    """The samples of what `spectra` hold within the band, with noise of `density` per hertz there."""
    from scipy.fft import ifft

    uniform, turns = rng.random((2, len(spectra), 2, _BAND_BINS), np.float32)
    _add_in_band(np.log(1 - uniform), turns, density * SAMPLE_RATE_HZ / _TRANSFORM, spectra)
    return ifft(spectra, norm="forward", overwrite_x=True)


def random_slots(
    rng: np.random.Generator | int, count: int, ebn0_db: float, max_cfo_hz: float, filter_signal: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """`count` rows of 1024 complex64 samples at 38.4 kHz, and the CFO of each in Hz.

    Each row holds one position report (message 1, 2 or 3) with random fields, at amplitude 1, with
    a random phase, a delay of up to four bits and a CFO uniform within ±`max_cfo_hz`. The noise
    has passed an ideal filter of ±7.5 kHz; with `filter_signal` the burst passes it too.

    >>> slots, cfo_hz = random_slots(np.random.default_rng(1), 5, 13.6, 4050.0)
    >>> slots.shape, cfo_hz.shape
    ((5, 1024), (5,))
    """
    from scipy.fft import fft

    if count < 0:
        raise ValueError(f"count is {count}; give 0 or more slots")
    if not ebn0_db > -100:
        raise ValueError(f"ebn0_db is {ebn0_db}; give more than -100 dB")
    if not 0 <= max_cfo_hz <= NOISE_BANDWIDTH_HZ:
        raise ValueError(f"max_cfo_hz is {max_cfo_hz}; give 0 to {NOISE_BANDWIDTH_HZ:g} Hz")
    rng = generator(rng)
    rows = _SLOTS_PER_TRANSFORM * math.ceil(count / _SLOTS_PER_TRANSFORM)
    cfo_hz = rng.uniform(-max_cfo_hz, max_cfo_hz, rows)
    slots = np.empty((rows, SLOT_SAMPLES), np.complex64)
    for first in range(0, rows, _BATCH):
        batch = slots[first : first + _BATCH]
        _clean_slots(rng, cfo_hz[first : first + _BATCH], batch)
        joined = batch.reshape(-1, _TRANSFORM)
        if filter_signal:
            joined[:] = _pass_band(rng, noise_density(ebn0_db), fft(joined, norm="forward"))
        else:
            joined += _pass_band(rng, noise_density(ebn0_db), np.zeros_like(joined))
    return slots[:count], cfo_hz[:count]
