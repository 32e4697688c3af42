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

from receiver.acquisition.preamble import FREQUENCY_SIGMA
from receiver.bursts import MAX_BITS, most_bits
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_int, inline, kernel, step
from waveforms.phasor import cos_sin, phasor

_UNREACHABLE = -1e30

# A step scores 1 on a burst and about 0.3 on noise. The search stops once the running score
# has lost _FADE_DEPTH against _FADE_LEVEL a step.
_FADE_LEVEL, _FADE_DEPTH = 0.62, 5.0
# However clean the preamble looked, allow for waveforms that are not quite the model's.
_MAX_TRUSTED_EBN0 = 30.0
# The search goes on for this many bits past a frame's expected end, whatever the score.
_TAIL_BITS = 4
_CERTAIN_COST = 1e3


class CarrierPrior(NamedTuple):
    """How far a burst's estimate may be off, in radians and bits."""

    phase_variance: float = 0.0
    frequency_variance: float = 0.0  # of the phase gained each bit
    index_variance: float = 0.0  # of π × the modulation index
    phase_noise: float = 0.0  # added to the phase's variance each bit
    frequency_noise: float = 0.0  # and to the frequency's
    phase_bit: float = 0.0  # the bit at which the phase was measured


AFTER_PREAMBLE = CarrierPrior(
    phase_variance=0.1,
    frequency_variance=(2 * math.pi * SAMPLES_PER_BIT * FREQUENCY_SIGMA) ** 2,
    index_variance=(math.pi * 0.025) ** 2,
    phase_noise=1e-4,  # enough to follow a real transmitter as it settles after key-up
    phase_bit=PREAMBLE_BITS / 2,
)
AFTER_FIT = CarrierPrior(phase_variance=1e-3, frequency_variance=1e-8, index_variance=1e-6, phase_noise=1e-5)
# For carriers that settle, and for those that never do.
UNSTEADY = (
    CarrierPrior(0.3, 0.02, 0.01, phase_noise=1e-3, frequency_noise=3e-5, phase_bit=8.0),
    CarrierPrior(0.3, 0.05, 0.03, phase_noise=2e-2, frequency_noise=3e-3, phase_bit=8.0),
)
EXACT = CarrierPrior()

# What the trellis knows of its best path, besides the levels.
PATH = np.dtype(
    [
        ("fade", np.int64),  # the step at which the signal seems to end
        # [k]: the log odds of the path against the one with levels k and k + 1 inverted.
        ("flip_costs", np.float32, MAX_BITS),
        # [step]: what is to be added to the burst's estimate, as known by then.
        ("frequency_errors", np.float32, MAX_BITS),
        ("index_errors", np.float32, MAX_BITS),
    ]
)
# A survivor's score, and its Kalman filter in the units of `CarrierPrior`. In the covariance, p is the
# phase, f the frequency error and h the index error.
SURVIVOR = np.dtype(
    [
        (name, np.float64)
        for name in ("score", "phase", "frequency_error", "index_error", "pp", "pf", "ph", "ff", "fh", "hh")
    ]
)
# What the traceback needs of each state at each step.
_NODE = np.dtype(
    [
        ("rotation", np.complex64),  # takes off the phase of the survivor that leaves this state
        ("source", np.int32),  # of the survivor that enters it, as are the errors
        ("frequency_error", np.float32),
        ("index_error", np.float32),
    ]
)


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
def start_survivor(survivor: np.record, phase: float, prior: CarrierPrior) -> None:
    survivor.score, survivor.phase = _UNREACHABLE, 2 * math.pi * phase
    survivor.frequency_error = survivor.index_error = survivor.ph = survivor.fh = 0.0
    survivor.pp = prior.phase_variance + prior.phase_bit**2 * prior.frequency_variance
    survivor.pf = -prior.phase_bit * prior.frequency_variance
    survivor.ff, survivor.hh = prior.frequency_variance, prior.index_variance


@inline
def track(old: np.record, new: np.record, level: float, phase_error: float, noise: float) -> None:
    """Correct a survivor's filter by a measured phase error, then move it on by one level."""
    pp, pf, ph = old.pp, old.pf, old.ph
    weight = 1 / (pp + noise)
    frequency_error = old.frequency_error + pf * weight * phase_error
    index_error = old.index_error + ph * weight * phase_error
    ff, fh, hh = old.ff - pf * pf * weight, old.fh - pf * ph * weight, old.hh - ph * ph * weight
    new.phase = old.phase + pp * weight * phase_error + frequency_error + level * index_error
    new.frequency_error, new.index_error = frequency_error, index_error
    pp, pf, ph = pp * noise * weight, pf * noise * weight, ph * noise * weight
    new.pp = pp + ff + hh + 2 * (pf + level * (ph + fh))
    new.pf, new.ph = pf + ff + level * fh, ph + fh + level * hh
    new.ff, new.fh, new.hh = ff, fh, hh


@step
def _trace_back(
    burst: np.record, path: np.record, state: int, nodes: np.ndarray, outputs: np.ndarray
) -> None:
    """Write the levels, the carrier and the flips' costs of the survivor that ends in `state`."""
    # [step, pair of levels]: what each pair would score at the path's phase.
    scores = np.empty((burst.level_count, 4), np.float32)
    for j in range(burst.level_count - 1, -1, -1):
        burst.levels[j] = 2 * (state & 1) - 1
        path.frequency_errors[j] = nodes[j, state].frequency_error / (2 * math.pi * SAMPLES_PER_BIT)
        path.index_errors[j] = nodes[j, state].index_error / math.pi
        path.flip_costs[j] = _CERTAIN_COST
        state = as_int(nodes[j, state].source)
        for pair in range(4):
            scores[j, pair] = (outputs[j, pair] * nodes[j, state].rotation).real
    for k in range(PREAMBLE_BITS, burst.level_count - 2):
        a, b = as_int(burst.levels[k - 1] > 0), as_int(burst.levels[k] > 0)
        c, d = as_int(burst.levels[k + 1] > 0), as_int(burst.levels[k + 2] > 0)
        kept = scores[k, 2 * a + b] + scores[k + 1, 2 * b + c] + scores[k + 2, 2 * c + d]
        # Between the two inverted levels the phase is half a turn away.
        flipped = scores[k, 2 * a + 1 - b] - scores[k + 1, 3 - 2 * b - c] + scores[k + 2, 2 - 2 * c + d]
        path.flip_costs[k] = 2 * burst.ebn0 * max(kept - flipped, 0.0)


@kernel
def detect(samples: np.ndarray, bursts: np.ndarray, prior: CarrierPrior) -> np.ndarray:
    """Write each burst's likeliest levels, up to where its signal fades, and return their paths.

    The preamble's levels are taken as known, and so is the whole frame of a burst that has a payload.
    """
    paths = np.empty(bursts.size, PATH)
    survivors = np.empty((2, 4), SURVIVOR)  # before and after a step, by turns
    nodes = np.empty((MAX_BITS, 4), _NODE)
    outputs = np.empty((MAX_BITS, 4), np.complex64)  # [step, pair of levels], of the matched filters
    for row in range(bursts.size):
        burst, path, received = bursts[row], paths[row], samples[bursts[row].antenna]
        first, index = math.ceil(burst.start), burst.modulation_index
        filters = matched_filters(first - burst.start, burst.frequency, index, burst.amplitude)
        first -= SAMPLES_PER_BIT // 2
        noise = 0.5 / min(max(burst.ebn0, 1.0), _MAX_TRUSTED_EBN0)
        carrier_step = 2 * math.pi * SAMPLES_PER_BIT * burst.frequency
        known_bits = burst.frame_bits if burst.payload_bytes > 0 else PREAMBLE_BITS
        for state in range(4):
            start_survivor(survivors[0, state], burst.phase, prior)
        survivors[0, as_int(burst.levels[0] > 0)].score = 0.0

        best, count, greatest_lead, path.fade = as_int(0), 0, _UNREACHABLE, 0
        for j in range(most_bits(samples, burst)):
            old, new = j & 1, 1 - (j & 1)
            for k in range(4):
                outputs[j, k] = filter_step(received, first + SAMPLES_PER_BIT * j, filters, k)
                cos, sin = cos_sin(survivors[old, k].phase / (2 * math.pi))
                nodes[j, k].rotation = complex(cos, -sin)
            # A state is 2 × (parity of the count of low levels) + (1 if the last level is high).
            for state in range(4):
                high, survivor, node = state & 1, survivors[new, state], nodes[j, state]
                low_source = (state & 2) ^ (2 - 2 * high)
                from_low = outputs[j, high] * nodes[j, low_source].rotation
                from_high = outputs[j, 2 + high] * nodes[j, low_source + 1].rotation
                low_score = survivors[old, low_source].score + from_low.real
                high_score = survivors[old, low_source + 1].score + from_high.real
                was_high = high_score > low_score
                phase_error = min(max(from_high.imag if was_high else from_low.imag, -1.5), 1.5)
                track(survivors[old, low_source + was_high], survivor, 2.0 * high - 1, phase_error, noise)
                survivor.phase += carrier_step + (2 * high - 1) * math.pi * index
                survivor.pp += prior.phase_noise
                survivor.ff += prior.frequency_noise
                barred = j < known_bits and (burst.levels[j] > 0) != high
                survivor.score = _UNREACHABLE if barred else max(low_score, high_score)
                node.source = low_source + was_high
                node.frequency_error, node.index_error = survivor.frequency_error, survivor.index_error
            best = as_int(0)
            for state in range(1, 4):
                if survivors[new, state].score > survivors[new, best].score:
                    best = state
            count = j + 1
            lead = survivors[new, best].score - _FADE_LEVEL * count
            if lead > greatest_lead or count <= PREAMBLE_BITS:
                greatest_lead, path.fade = lead, count
            elif lead < greatest_lead - _FADE_DEPTH and count >= burst.frame_bits + _TAIL_BITS:
                break
        burst.level_count = count
        _trace_back(burst, path, best, nodes, outputs)
    return paths


@kernel
def adopt_carriers(bursts: np.ndarray, paths: np.ndarray) -> None:
    """Correct each burst's estimate by what its path's filter had learnt at the end of the frame."""
    for row in range(bursts.size):
        burst, path = bursts[row], paths[row]
        if burst.frame_bits > 0:
            burst.frequency += path.frequency_errors[burst.frame_bits - 1]
            burst.modulation_index += path.index_errors[burst.frame_bits - 1]
