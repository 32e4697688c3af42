"""Subtract a decoded burst's ramps, which would otherwise hit the burst beneath it.

The standard says neither what a transmitter sends while its power rises and falls nor how fast
it does so. Both are estimated. Turned round in time and conjugated, the rising ramp is a falling
one, so one method serves both ends.
"""

import math

import numpy as np

from receiver.data_aided import EDGE
from receiver.estimate import Estimate
from receiver.trellis import filter_step, matched_filters, step_winding
from waveforms.ais import SAMPLES_PER_BIT
from waveforms.jit import step
from waveforms.phasor import phasor

_STEPS = 12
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


@step
def _likeliest_levels(ramp: np.ndarray, last: int, lag: float, index: float) -> np.ndarray:
    """A Viterbi search at known phase and unknown amplitude. Survivors are bit masks of their levels."""
    filters = matched_filters(lag, 0.0, index, 1.0)
    scores, new_scores = np.full(4, -np.inf), np.empty(4)
    masks, new_masks = np.zeros(4, np.int64), np.zeros(4, np.int64)
    windings, new_windings = np.zeros(4), np.zeros(4)
    scores[np.int64(last > 0)] = 0.0
    for j in range(_STEPS):
        new_scores.fill(-np.inf)
        for source in range(4):
            turn = phasor(-index / 2 * windings[source])
            for high in range(2):
                match = (filter_step(ramp, SAMPLES_PER_BIT * j, filters, 2 * (source & 1) + high) * turn).real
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
def _shape(
    ramp: np.ndarray, last: float, levels: np.ndarray, lag: float, index: float
) -> tuple[np.ndarray, float]:
    """The waveform of `levels` under the envelope that fits `ramp` best, and the energy that it removes."""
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
    return wave, most


@step
def subtract_ramps(samples: np.ndarray, levels: np.ndarray, estimate: Estimate) -> None:
    """Take away what the transmitter sent before and after the frame `levels`."""
    first, count = math.ceil(estimate.start), SAMPLES_PER_BIT * levels.size
    lag = first - estimate.start
    carrier = np.empty(RAMP_SAMPLES, np.complex64)
    ramp = np.empty(RAMP_SAMPLES, np.complex64)
    for direction in (-1, 1):
        phase = estimate.phase + estimate.chirp * count**2 / 8
        if direction > 0:
            origin, last, ramp_lag = first + count - EDGE, levels[-1], lag
            for level in levels:
                phase += estimate.index / 2 * level
        else:
            origin, last, ramp_lag = first + EDGE - 1, levels[0], 1 - lag
        for n in range(RAMP_SAMPLES):
            at = origin + direction * n
            carrier[n] = phasor(phase + estimate.frequency * (at - estimate.start))
            value = samples[at] * carrier[n].conjugate() / estimate.amplitude
            ramp[n] = complex(value.real, direction * value.imag)
        modulated = _likeliest_levels(ramp, last, ramp_lag, estimate.index)
        wave, removed = _shape(ramp, float(last), modulated, ramp_lag, estimate.index)
        bare, removed_by_bare = _shape(ramp, float(last), np.zeros(_STEPS), ramp_lag, estimate.index)
        if removed_by_bare > removed:
            wave = bare
        for n in range(RAMP_SAMPLES):
            value = complex(wave[n].real, direction * wave[n].imag)
            samples[origin + direction * n] -= estimate.amplitude * carrier[n] * value
