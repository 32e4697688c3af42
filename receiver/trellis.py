"""Coherent sequence detection: a Viterbi search in which each survivor tracks its own carrier.

Step j of the trellis covers the time from the middle of bit j − 1 to the middle of bit j. At
BT 0.4 only those two levels shape the phase there (the next adds 0.015 rad), so four states do:
the last level, and the phase modulo 2π. Each survivor carries a Kalman filter for phase,
frequency and modulation index, which is what lets an index of 0.45 or 0.55 be demodulated
coherently.
"""

import math
from typing import NamedTuple

import numpy as np

from receiver.estimate import MAX_BITS, Estimate
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import inline, step
from waveforms.phasor import cos_sin, phasor

# A survivor: its score, its filter's state in radians and bits, and that state's covariance.
_SCORE, _PHASE, _SLIP, _EXCESS, _PP, _PS, _PE, _SS, _SE, _EE = range(10)
_UNREACHABLE = -1e30

# A step scores 1 on a burst and about 0.3 on noise. The search stops once the running score
# has lost _FADE_DEPTH against _FADE_LEVEL a step.
_FADE_LEVEL, _FADE_DEPTH = 0.62, 5.0
# However clean the preamble looked, allow for waveforms that are not quite the model's.
_MAX_TRUSTED_EBN0 = 30.0


class Doubt(NamedTuple):
    """How far an estimate may be off, as variances in radians and bits."""

    phase: float
    slip: float  # frequency: the phase gained each bit
    excess: float  # π × modulation index
    wander: float  # added to the phase's variance each bit
    pivot: float  # the bit at which the phase was measured


class Path(NamedTuple):
    """The best path through the trellis."""

    levels: np.ndarray
    scores: np.ndarray  # [step, pair of levels]: what each pair would score at the path's phase
    slips: np.ndarray  # turns per sample to add to the estimate's frequency, as known at each step
    indices: np.ndarray  # the modulation index, as known at each step
    fade: int  # the step at which the signal seems to end


@inline
def step_winding(before: float, after: float, t: float) -> float:
    """The winding at `t` bits from the boundary between two levels, less that of all settled levels."""
    return before * (pulse_at(AIS_PULSE, t + 0.5) - 1) + after * pulse_at(AIS_PULSE, t - 0.5)


@step
def matched_filters(lag: float, frequency: float, index: float, amplitude: float) -> np.ndarray:
    """[pair of levels, sample]: filters that give 1 on their own waveform at phase 0."""
    filters = np.empty((4, SAMPLES_PER_BIT), np.complex64)
    for pair in range(4):
        for s in range(SAMPLES_PER_BIT):
            offset = s + lag - SAMPLES_PER_BIT / 2
            winding = step_winding(2.0 * (pair >> 1) - 1, 2.0 * (pair & 1) - 1, offset / SAMPLES_PER_BIT)
            filters[pair, s] = phasor(-frequency * offset - index / 2 * winding) / (
                SAMPLES_PER_BIT * amplitude
            )
    return filters


@inline
def filter_step(samples: np.ndarray, first: int, filters: np.ndarray, pair: int) -> np.complex64:
    """One matched filter's output for the step that begins at sample `first`."""
    output = np.complex64(0)
    for s in range(SAMPLES_PER_BIT):
        output += samples[np.uint64(first + s)] * filters[pair, s]
    return output


@inline
def _track(old: np.ndarray, source: int, new: np.ndarray, state: int, error: float, noise: float) -> None:
    """Correct a survivor's filter by a measured phase error, then move it on by the state's level."""
    level = 2.0 * (state & 1) - 1
    pp, ps, pe = old[source, _PP], old[source, _PS], old[source, _PE]
    weight = 1 / (pp + noise)
    slip = old[source, _SLIP] + ps * weight * error
    excess = old[source, _EXCESS] + pe * weight * error
    new[state, _PHASE] = old[source, _PHASE] + pp * weight * error + slip + level * excess
    new[state, _SLIP], new[state, _EXCESS] = slip, excess
    ss = old[source, _SS] - ps * ps * weight
    se = old[source, _SE] - ps * pe * weight
    ee = old[source, _EE] - pe * pe * weight
    pp, ps, pe = pp * noise * weight, ps * noise * weight, pe * noise * weight
    new[state, _PP] = pp + ss + ee + 2 * (ps + level * (pe + se))
    new[state, _PS], new[state, _PE] = ps + ss + level * se, pe + se + level * ee
    new[state, _SS], new[state, _SE], new[state, _EE] = ss, se, ee


@step
def _first_survivors(phase: float, level: int, doubt: Doubt) -> np.ndarray:
    survivors = np.zeros((4, 10))
    for state in range(4):
        survivors[state, _SCORE] = 0.0 if state == (level > 0) else _UNREACHABLE
        survivors[state, _PHASE] = 2 * math.pi * phase
        survivors[state, _PP] = doubt.phase + doubt.pivot**2 * doubt.slip
        survivors[state, _PS] = -doubt.pivot * doubt.slip
        survivors[state, _SS], survivors[state, _EE] = doubt.slip, doubt.excess
    return survivors


@step
def detect(samples: np.ndarray, estimate: Estimate, doubt: Doubt, known: np.ndarray, least_bits: int) -> Path:
    """The likeliest levels that begin with `known`, up to where the signal fades."""
    first = math.ceil(estimate.start)
    filters = matched_filters(first - estimate.start, estimate.frequency, estimate.index, estimate.amplitude)
    first -= SAMPLES_PER_BIT // 2
    most = min(MAX_BITS, (samples.size - first) // SAMPLES_PER_BIT)
    noise = 0.5 / min(max(estimate.ebn0, 1.0), _MAX_TRUSTED_EBN0)
    carrier_step = 2 * math.pi * SAMPLES_PER_BIT * estimate.frequency

    old = _first_survivors(estimate.phase, known[0], doubt)
    new = np.empty((4, 10))
    outputs = np.empty((most, 4), np.complex64)
    turned = np.empty((most, 4), np.complex64)
    sources = np.empty((most, 4), np.int8)
    tracked = np.empty((most, 4, 2), np.float32)
    count, best, fade, peak = 0, 0, 0, _UNREACHABLE
    for j in range(most):
        for k in range(4):
            outputs[j, k] = filter_step(samples, first + SAMPLES_PER_BIT * j, filters, k)
            cos, sin = cos_sin(old[k, _PHASE] / (2 * math.pi))
            turned[j, k] = complex(cos, -sin)
        # A state is 2 × (parity of the count of low levels) + (1 if the last level is high).
        for state in range(4):
            high = state & 1
            low_source = (state & 2) ^ (2 - 2 * high)
            from_low = outputs[j, high] * turned[j, low_source]
            from_high = outputs[j, 2 + high] * turned[j, low_source + 1]
            low_score = old[low_source, _SCORE] + from_low.real
            high_score = old[low_source + 1, _SCORE] + from_high.real
            was_high = high_score > low_score
            error = from_high.imag if was_high else from_low.imag
            _track(old, low_source + was_high, new, state, min(max(error, -1.5), 1.5), noise)
            new[state, _PHASE] += carrier_step + (2 * high - 1) * math.pi * estimate.index
            new[state, _PP] += doubt.wander
            barred = j < known.size and (known[j] > 0) != high
            new[state, _SCORE] = _UNREACHABLE if barred else max(low_score, high_score)
            sources[j, state] = low_source + was_high
            tracked[j, state, 0], tracked[j, state, 1] = new[state, _SLIP], new[state, _EXCESS]
        best = 0
        for state in range(4):
            for field in range(10):
                old[state, field] = new[state, field]
            if new[state, _SCORE] > new[best, _SCORE]:
                best = state
        count = j + 1
        lead = new[best, _SCORE] - _FADE_LEVEL * count
        if lead > peak or count <= PREAMBLE_BITS:
            peak, fade = lead, count
        elif lead < peak - _FADE_DEPTH and count >= least_bits:
            break

    path = Path(
        np.empty(count, np.int8), np.empty((count, 4), np.float32), np.empty(count), np.empty(count), fade
    )
    for j in range(count - 1, -1, -1):
        path.levels[j] = 2 * (best & 1) - 1
        path.slips[j] = tracked[j, best, 0] / (2 * math.pi * SAMPLES_PER_BIT)
        path.indices[j] = estimate.index + tracked[j, best, 1] / math.pi
        best = sources[j, best]
        for pair in range(4):
            path.scores[j, pair] = (outputs[j, pair] * turned[j, best]).real
    return path
