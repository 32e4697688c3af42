"""Coherent sequence detection: a Viterbi search in which each survivor tracks its own carrier.

Step j of the trellis covers the time from the middle of bit j − 1 to the middle of bit j. At
BT 0.4 only those two levels shape the phase there (the next adds 0.015 rad), so four states do:
the last level, and the phase modulo 2π. A Kalman filter for each survivor (`carrier.py`) is what lets a
modulation index of 0.45 or 0.55 be demodulated coherently. Eight bursts are searched at once, one in a lane.
"""

import math

import numpy as np

from receiver.bursts import MAX_BITS, most_bits
from receiver.demodulation.carrier import (
    FREQUENCY_ERROR,
    INDEX_ERROR,
    PHASE,
    TRACKED,
    CarrierPrior,
    start_tracking,
    track,
)
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_int, inline, step
from waveforms.lanes import (
    LANES,
    Lanes,
    conjugate,
    load,
    load_planar,
    spread,
    store,
    store_planar,
    total,
    where,
)
from waveforms.phasor import phasor, rough_phasors

_UNREACHABLE = -1e30

# A step scores 1 on a burst and about 0.3 on noise. The search stops once the running score
# has lost _FADE_DEPTH against _FADE_LEVEL a step.
_FADE_LEVEL, _FADE_DEPTH = 0.62, 5.0
# However clean the preamble looked, allow for waveforms that are not quite the model's.
_MAX_TRUSTED_EBN0 = 30.0
# The search goes on for this many bits past a frame's expected end, whatever the score.
_TAIL_BITS = 4
# One step's phase error counts for no more than this many radians, so that an impulse does little harm.
_LARGEST_ERROR = 1.5
_CERTAIN_COST = 1e3

# What the trellis knows of its best path, besides the levels.
PATH = np.dtype(
    [
        ("fade", np.int64),  # the step at which the signal seems to end
        # [k]: the log odds of the path against the one with levels k and k + 1 inverted.
        ("flip_costs", np.float32, MAX_BITS),
        ("misfits", np.float32, MAX_BITS),  # [step]: the energy that the path leaves, over that of a bit
        # [step]: what is to be added to the burst's estimate, as known by then.
        ("frequency_errors", np.float32, MAX_BITS),
        ("index_errors", np.float32, MAX_BITS),
    ]
)
# A survivor is its tracked carrier and its score.
_SCORE = TRACKED
# What the traceback needs of each state at each step: where its survivor came from, and its errors.
_WAS_HIGH, _FREQUENCY_ERROR, _INDEX_ERROR = range(3)
# What each lane is given, and what its search has come to.
_CARRIER, _SWING, _NOISE, _ODDS, _SHORTEST, _LONGEST, _START, _KNOWN, _COUNT, _FADE, _LAST = range(11)
# What the traceback has found at one step.
_LEVEL, _FLIP_COST, _MISFIT, _FREQUENCY, _INDEX = range(_LAST + 1, _LAST + 6)

# Room to work in. The last axis is the lane, and complex values are planar.
TRELLIS = np.dtype(
    [
        ("lanes", np.float32, (_INDEX + 1, LANES)),
        ("filters", np.float32, (4, SAMPLES_PER_BIT, 2 * LANES)),  # [pair of levels, sample]
        ("received", np.float32, (SAMPLES_PER_BIT, 2 * LANES)),  # of one step
        ("survivors", np.float32, (2, 4, _SCORE + 1, LANES)),  # [before and after a step by turns, state]
        ("nodes", np.float32, (MAX_BITS, 4, 3, LANES)),  # [step, state]
        # [step, state]: takes off the phase of the survivor that leaves the state.
        ("rotations", np.float32, (MAX_BITS, 4, 2 * LANES)),
        ("outputs", np.float32, (MAX_BITS, 4, 2 * LANES)),  # [step, pair of levels], of the matched filters
    ]
)


@inline
def step_winding(before: float, after: float, t: float) -> float:
    """The winding at `t` bits from the boundary between two levels, less that of all settled levels."""
    return before * (pulse_at(AIS_PULSE, t + 0.5) - 1) + after * pulse_at(AIS_PULSE, t - 0.5)


@step
def matched_filter(pair: int, sample: int, lag: float, frequency: float, index: float) -> np.complex64:
    """One tap of the filter that gives 1 on a step between a pair of levels, at phase 0 and amplitude 1."""
    offset = sample + lag - SAMPLES_PER_BIT / 2
    winding = step_winding(2.0 * (pair >> 1) - 1, 2.0 * (pair & 1) - 1, offset / SAMPLES_PER_BIT)
    return phasor(-frequency * offset - index / 2 * winding) * np.float32(1 / SAMPLES_PER_BIT)


@step
def _load_lane(trellis: np.record, lane: int, burst: np.record, longest: int) -> None:
    lanes, lag = trellis.lanes, math.ceil(burst.start) - burst.start
    for pair in range(4):
        for s in range(SAMPLES_PER_BIT):
            tap = matched_filter(pair, s, lag, burst.frequency, burst.modulation_index) * (
                1 / burst.amplitude
            )
            trellis.filters[pair, s, lane], trellis.filters[pair, s, LANES + lane] = tap.real, tap.imag
    lanes[_CARRIER, lane] = SAMPLES_PER_BIT * burst.frequency
    lanes[_SWING, lane], lanes[_START, lane] = burst.modulation_index / 2, burst.phase % 1
    lanes[_NOISE, lane] = 0.5 / min(max(burst.ebn0, 1.0), _MAX_TRUSTED_EBN0)
    lanes[_ODDS, lane], lanes[_KNOWN, lane] = 2 * burst.ebn0, burst.levels[0]
    lanes[_SHORTEST, lane], lanes[_LONGEST, lane] = burst.frame_bits + _TAIL_BITS, longest


@inline
def _filter(trellis: np.record, j: int) -> None:
    """The matched filters' outputs at step `j`, and the rotations of the survivors before it."""
    for k in range(4):
        output = spread(0j)
        for s in range(SAMPLES_PER_BIT):
            output += load_planar(trellis.received, s) * load_planar(trellis.filters, k, s)
        store_planar(output, trellis.outputs, j, k)
        store_planar(
            conjugate(rough_phasors(load(trellis.survivors, j & 1, k, PHASE))), trellis.rotations, j, k
        )


@inline
def _enter(trellis: np.record, j: int, state: int, prior: CarrierPrior) -> Lanes:
    """Extend the better of the two survivors that lead to `state`, and return its score.

    A state is 2 × (parity of the count of low levels) + (1 if the last level is high).
    """
    lanes, old, new = trellis.lanes, trellis.survivors[j & 1], trellis.survivors[1 - (j & 1), state]
    high = state & 1
    level, source = 2.0 * high - 1, (state & 2) ^ (2 - 2 * high)
    from_low = load_planar(trellis.outputs, j, high) * load_planar(trellis.rotations, j, source)
    from_high = load_planar(trellis.outputs, j, 2 + high) * load_planar(trellis.rotations, j, source + 1)
    was_high = load(old, source + 1, _SCORE) + from_high.real > load(old, source, _SCORE) + from_low.real
    for value in range(_SCORE + 1):
        store(where(was_high, load(old, source + 1, value), load(old, source, value)), new, value)
    match = where(was_high, from_high, from_low)
    error = where(match.imag > _LARGEST_ERROR, _LARGEST_ERROR, match.imag)
    error = where(error < -_LARGEST_ERROR, -_LARGEST_ERROR, error) * (1 / (2 * math.pi))
    turns = load(lanes, _CARRIER) + level * load(lanes, _SWING)
    track(new, level, turns, error, load(lanes, _NOISE), prior)
    score = where(level * load(lanes, _KNOWN) < 0, _UNREACHABLE, load(new, _SCORE) + match.real)
    store(score, new, _SCORE)
    store(where(was_high, 1, 0), trellis.nodes, j, state, _WAS_HIGH)
    store(load(new, FREQUENCY_ERROR), trellis.nodes, j, state, _FREQUENCY_ERROR)
    store(load(new, INDEX_ERROR), trellis.nodes, j, state, _INDEX_ERROR)
    return score


@step
def _search(
    samples: np.ndarray, bursts: np.ndarray, rows: np.ndarray, prior: CarrierPrior, trellis: np.record
) -> int:
    """Go forward until every lane has faded or reached its longest, and return the number of steps."""
    lanes = trellis.lanes
    for state in range(4):
        start_tracking(trellis.survivors[0, state], load(lanes, _START), prior)
        possible = load(lanes, _KNOWN) * (2 * state - 1) > 0
        store(
            where(possible, 0 if state < 2 else _UNREACHABLE, _UNREACHABLE),
            trellis.survivors,
            0,
            state,
            _SCORE,
        )
    going, greatest_lead, j = load(lanes, _LONGEST) > 0, spread(_UNREACHABLE), 0
    while total(where(going, 1, 0)) > 0:
        for lane in range(rows.size):
            burst = bursts[rows[lane]]
            if j < lanes[_LONGEST, lane]:
                first = math.ceil(burst.start) + SAMPLES_PER_BIT * j - SAMPLES_PER_BIT // 2
                for s in range(SAMPLES_PER_BIT):
                    value = samples[np.uint64(burst.antenna), np.uint64(first + s)]
                    trellis.received[s, lane], trellis.received[s, LANES + lane] = value.real, value.imag
            known = j < PREAMBLE_BITS or (burst.payload_bytes > 0 and j < burst.frame_bits)
            lanes[_KNOWN, lane] = burst.levels[j] if known else 0
        _filter(trellis, j)
        best, last = spread(-np.inf), spread(0)
        for state in range(4):
            score = _enter(trellis, j, state, prior)
            best, last = where(score > best, score, best), where(score > best, state, last)
        j += 1
        lead = best - _FADE_LEVEL * j
        rising = going & (lead > (greatest_lead if j > PREAMBLE_BITS else spread(-np.inf)))
        greatest_lead = where(rising, lead, greatest_lead)
        store(where(rising, j, load(lanes, _FADE)), lanes, _FADE)
        store(where(going, j, load(lanes, _COUNT)), lanes, _COUNT)
        store(where(going, last, load(lanes, _LAST)), lanes, _LAST)
        faded = (lead < greatest_lead - _FADE_DEPTH) & (load(lanes, _SHORTEST) <= j)
        going = going & ~faded & (load(lanes, _LONGEST) > j)
    return j


@inline
def _pick(second: Lanes, odd: Lanes, four: tuple[Lanes, ...]) -> Lanes:
    """In each lane, the entry 2 × `second` + `odd`."""
    return where(second, where(odd, four[3], four[2]), where(odd, four[1], four[0]))


@inline
def _of_states(nodes: np.ndarray, value: int) -> tuple[Lanes, ...]:
    return load(nodes, 0, value), load(nodes, 1, value), load(nodes, 2, value), load(nodes, 3, value)


@inline
def _four(table: np.ndarray) -> tuple[Lanes, ...]:
    return load_planar(table, 0), load_planar(table, 1), load_planar(table, 2), load_planar(table, 3)


@step
def _trace_back(
    bursts: np.ndarray, rows: np.ndarray, steps: int, trellis: np.record, paths: np.ndarray
) -> None:
    """Write the levels, the carrier and the flips' costs of each lane's best survivor."""
    lanes, last = trellis.lanes, load(trellis.lanes, _LAST)
    parity = last_parity = last > 1
    high = last_high = (last == 1) | (last == 3)
    # What the next step adds to a flip that begins at this one, and to one that begins a step earlier.
    later = latest = spread(0)
    for j in range(steps - 1, -1, -1):
        ends = load(lanes, _COUNT) == j + 1
        parity, high = (parity & ~ends) | (last_parity & ends), (high & ~ends) | (last_high & ends)
        nodes, outputs = trellis.nodes[j], _four(trellis.outputs[j])
        store(where(high, 1, -1), lanes, _LEVEL)
        store(
            _pick(parity, high, _of_states(nodes, _FREQUENCY_ERROR)) * (1 / SAMPLES_PER_BIT),
            lanes,
            _FREQUENCY,
        )
        store(_pick(parity, high, _of_states(nodes, _INDEX_ERROR)) * 2, lanes, _INDEX)
        was_high, parity = _pick(parity, high, _of_states(nodes, _WAS_HIGH)) > 0, parity ^ ~high
        rotation = _pick(parity, was_high, _four(trellis.rotations[j]))
        match = _pick(was_high, high, outputs) * rotation
        kept = match.real
        store((kept - 1) * (kept - 1) + match.imag * match.imag, lanes, _MISFIT)
        cost = kept - (_pick(was_high, ~high, outputs) * rotation).real + later
        # Between the two inverted levels the phase is half a turn away.
        later = kept + (_pick(~was_high, ~high, outputs) * rotation).real + latest
        latest = kept - (_pick(~was_high, high, outputs) * rotation).real
        cost = where(cost > 0, cost, 0) * load(lanes, _ODDS)
        store(where(load(lanes, _COUNT) > j + 2, cost, _CERTAIN_COST), lanes, _FLIP_COST)
        high = was_high
        for lane in range(rows.size):
            if j < lanes[_COUNT, lane]:
                path = paths[lane]
                bursts[rows[lane]].levels[j] = lanes[_LEVEL, lane]
                path.flip_costs[j], path.misfits[j] = lanes[_FLIP_COST, lane], lanes[_MISFIT, lane]
                path.frequency_errors[j], path.index_errors[j] = lanes[_FREQUENCY, lane], lanes[_INDEX, lane]


@step
def detect(
    samples: np.ndarray,
    bursts: np.ndarray,
    rows: np.ndarray,
    bits: int,
    prior: CarrierPrior,
    trellis: np.record,
    paths: np.ndarray,
) -> None:
    """Write the likeliest levels of up to eight `rows` of the bursts, and their `paths`.

    Each is followed until its signal fades, but for no more than `bits`, or a little beyond its `frame_bits`.
    The preamble's levels are taken as known, and so is the whole frame of a burst that has a payload.
    """
    store(spread(0), trellis.lanes, _COUNT)
    for s in range(SAMPLES_PER_BIT):
        store_planar(spread(0j), trellis.received, s)
    for lane in range(LANES):
        burst = bursts[rows[min(lane, rows.size - 1)]]
        longest = min(max(bits, burst.frame_bits + 2 * _TAIL_BITS), most_bits(samples, burst))
        _load_lane(trellis, lane, burst, longest if lane < rows.size else 0)
    _trace_back(bursts, rows, _search(samples, bursts, rows, prior, trellis), trellis, paths)
    for lane in range(rows.size):
        bursts[rows[lane]].level_count = as_int(trellis.lanes[_COUNT, lane])
        paths[lane].fade = as_int(trellis.lanes[_FADE, lane])
