"""Subtract a decoded burst's ramps, which would otherwise hit the burst beneath it.

The standard says neither what a transmitter sends while its power rises and falls nor how fast
it does so. Both are estimated. Turned round in time and conjugated, the rising ramp is a falling
one, so one method serves both ends.
"""

import math
from typing import NamedTuple

import numpy as np

from receiver.demodulation.trellis import matched_filter, step_winding
from receiver.estimation.remodulation import EDGE, unsteady_phase
from waveforms.ais import SAMPLES_PER_BIT
from waveforms.jit import as_float, kernel, step
from waveforms.phasor import phasor

_STEPS = 12  # bits: the standard allows a ramp 8
RAMP_SAMPLES = _STEPS * SAMPLES_PER_BIT


def _envelopes() -> np.ndarray:
    """Full power for a while, then a smooth fall."""
    n = np.arange(RAMP_SAMPLES) + 0.5
    falls = [
        np.clip((hold + fall - n) / fall, 0, 1)
        for fall in (1, 8, 16, 24, 32)
        for hold in range(0, RAMP_SAMPLES - fall + 1, 2)
    ]
    return np.array([x * x * (3 - 2 * x) for x in falls], np.float32)


_ENVELOPES = _envelopes()


class _Shape(NamedTuple):
    wave: np.ndarray
    removed_energy: float


@step
def _likeliest_levels(ramp: np.ndarray, last: int, lag: float, index: float) -> np.ndarray:
    """A Viterbi search at known phase and unknown amplitude. Survivors are bit masks of their levels."""
    filters = np.empty((4, SAMPLES_PER_BIT), np.complex64)
    for pair in range(4):
        for s in range(SAMPLES_PER_BIT):
            filters[pair, s] = matched_filter(pair, s, lag, 0.0, index)
    scores, new_scores = np.full(4, -np.inf), np.empty(4)
    masks, new_masks = np.zeros(4, np.int64), np.zeros(4, np.int64)
    windings, new_windings = np.zeros(4), np.zeros(4)
    scores[np.int64(last > 0)] = 0.0
    for j in range(_STEPS):
        new_scores.fill(-np.inf)
        for source in range(4):
            turn = phasor(-index / 2 * windings[source])
            for high in range(2):
                match = 0.0
                for s in range(SAMPLES_PER_BIT):
                    match += (ramp[SAMPLES_PER_BIT * j + s] * filters[2 * (source & 1) + high, s] * turn).real
                score, state = scores[source] + match * abs(match), ((source & 2) ^ (2 - 2 * high)) + high
                if score > new_scores[state]:
                    new_scores[state], new_masks[state] = score, masks[source] | high << j
                    new_windings[state] = windings[source] + 2 * high - 1
        for state in range(4):
            scores[state], masks[state], windings[state] = (
                new_scores[state],
                new_masks[state],
                new_windings[state],
            )
    best = 0
    for state in range(4):
        if scores[state] > scores[best]:
            best = state
    levels = np.empty(_STEPS)
    for j in range(_STEPS):
        levels[j] = 2 * (masks[best] >> j & 1) - 1
    return levels


@step
def _shape(ramp: np.ndarray, last: float, levels: np.ndarray, lag: float, index: float) -> _Shape:
    """The waveform of `levels` under the envelope that fits `ramp` best."""
    wave = np.empty(RAMP_SAMPLES, np.complex64)
    in_phase = np.empty(RAMP_SAMPLES, np.float32)
    settled = 0.0
    for j in range(_STEPS):
        for s in range(SAMPLES_PER_BIT):
            n = SAMPLES_PER_BIT * j + s
            wave[n] = phasor(
                index / 2 * (settled + step_winding(last, levels[j], (s + lag) / SAMPLES_PER_BIT - 0.5))
            )
            in_phase[n] = 2 * (ramp[n] * wave[n].conjugate()).real
        last = levels[j]
        settled += last
    best, most = 0, -np.inf
    for k in range(_ENVELOPES.shape[0]):
        removed = np.float32(0)
        for n in range(RAMP_SAMPLES):
            removed += _ENVELOPES[k, n] * (in_phase[n] - _ENVELOPES[k, n])
        if removed > most:
            best, most = k, removed  # type: ignore[assignment]
    for n in range(RAMP_SAMPLES):
        wave[n] *= _ENVELOPES[best, n]
    return _Shape(wave, most)


@kernel
def subtract_ramps(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Take from every antenna what each transmitter sent before and after its frame."""
    carrier = np.empty(RAMP_SAMPLES, np.complex64)
    ramp = np.empty(RAMP_SAMPLES, np.complex64)
    for burst in bursts:
        first, count = math.ceil(burst.start), SAMPLES_PER_BIT * burst.frame_bits
        index = burst.modulation_index
        for direction in (-1, 1):
            phase = burst.phase + burst.frequency_rate * count**2 / 8
            if direction > 0:
                origin, last, lag = (
                    first + count - EDGE,
                    burst.levels[burst.frame_bits - 1],
                    first - burst.start,
                )
                for k in range(burst.frame_bits):
                    phase += index / 2 * burst.levels[k]
            else:
                origin, last, lag = first + EDGE - 1, burst.levels[0], 1 - (first - burst.start)
            for n in range(RAMP_SAMPLES):
                at = origin + direction * n
                further = unsteady_phase(burst, at - first) if burst.unsteady else 0.0
                carrier[n] = phasor(phase + burst.frequency * (at - burst.start) + further)
                value = 0j
                for antenna in range(samples.shape[0]):
                    value += samples[antenna, at] * burst.weights[antenna].conjugate()
                value *= carrier[n].conjugate() * (1 / burst.amplitude)
                ramp[n] = complex(value.real, direction * value.imag)
            modulated = _shape(ramp, as_float(last), _likeliest_levels(ramp, last, lag, index), lag, index)
            bare = _shape(ramp, as_float(last), np.zeros(_STEPS), lag, index)
            wave = bare.wave if bare.removed_energy > modulated.removed_energy else modulated.wave
            for n in range(RAMP_SAMPLES):
                value = burst.amplitude * carrier[n] * complex(wave[n].real, direction * wave[n].imag)
                for antenna in range(samples.shape[0]):
                    samples[antenna, origin + direction * n] -= burst.gains[antenna] * value
