"""Joint sequence detection of overlapping bursts, on all antennas at once.

A survivor is a guess at the levels of every burst that is on the air, and has a carrier for each. Its
cost is the energy that the sum of their waveforms leaves in the samples. Whenever one of the bursts
begins a bit, the survivors branch on its level. The full trellis of K bursts has 4^K states, so only
the cheapest survivors are kept (the M-algorithm), and of those in one state only the best.

Bursts join as their ramps begin. Their lengths are unknown, so falling silent is a third branch. The
survivors lie side by side in *lanes*, for the vector units, and each burst on the air has a *seat*.
"""

import math

import numpy as np

from receiver.demodulation.trellis import SURVIVOR, CarrierPrior, start_survivor, track
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_int, inline, kernel, step
from waveforms.phasor import cos_sin

SEATS = 6
MOST_LANES = 32
# The amplitude during the bits before the training sequence, whose levels may be anything.
RAMP = np.array([0.35, 0.6, 0.8, 0.95, 1.0, 1.0], np.float32)
RAMP_STEPS = RAMP.size
# A burst is followed for one slot. A position report ends within the last bits, whatever its stuffing.
_USUAL_END, MOST_BITS = 224, 238
STEPS = RAMP_STEPS + MOST_BITS
# An earlier end is tried once a byte, and costs the energy of this many bits.
_EARLY_END_BITS = 2.0

# What a survivor holds of one burst, in turns and bits. A level of 0 is silence.
LEVEL, PHASE, FREQUENCY_ERROR, INDEX_ERROR, _BEFORE, _PHASE_ERROR = range(_FIELDS := 6)
_TRACKED = INDEX_ERROR + 1
# Survivors have long agreed on whatever lies half this many branchings back.
_MEMORY = 1024
_DEAD = np.float32(1e30)
_STATE_BITS, _SILENT = 3, 4
_HASH_SIZE = 4096

_SEAT = np.dtype(
    [
        ("row", np.int64),  # of the burst
        ("first", np.int64),  # the sample at which its ramp begins
        ("lag", np.float64),  # of the samples behind its bits
        # [sample of a bit]: the phase that the carrier, the level before and the bit's own level add.
        ("carrier", np.float32, SAMPLES_PER_BIT),
        ("before", np.float32, SAMPLES_PER_BIT),
        ("own", np.float32, SAMPLES_PER_BIT),
    ]
)
_f = np.float32


@inline
def _take_seat(seat: np.record, burst: np.record, row: int, first: int) -> None:
    seat.row, seat.first = row, first
    for s in range(SAMPLES_PER_BIT):
        t = s + math.ceil(burst.start) - burst.start
        seat.carrier[s] = burst.frequency * t
        seat.before[s] = burst.modulation_index / 2 * (pulse_at(AIS_PULSE, t / SAMPLES_PER_BIT + 0.5) - 1)
        seat.own[s] = burst.modulation_index / 2 * pulse_at(AIS_PULSE, t / SAMPLES_PER_BIT - 0.5)


@inline
def _follow_carrier(own: np.ndarray, width: int, burst: np.record, kalman: np.record, bit: int) -> None:
    """Move each survivor's carrier on to the start of `bit`. They share the gains of one Kalman filter."""
    weight = 1 / (kalman.pp + 0.5 / min(max(burst.ebn0, 1.0), 15.0)) if bit > 0 else 0.0
    to_phase, to_frequency, to_index = _f(kalman.pp * weight), _f(kalman.pf * weight), _f(kalman.ph * weight)
    to_turns = _f(1 / (2 * math.pi * SAMPLES_PER_BIT * burst.amplitude**2))
    carrier, swing = _f(SAMPLES_PER_BIT * burst.frequency), _f(burst.modulation_index / 2)
    for lane in range(width):
        error = min(max(own[_PHASE_ERROR, lane] * to_turns, _f(-0.25)), _f(0.25))
        own[FREQUENCY_ERROR, lane] += to_frequency * error
        own[INDEX_ERROR, lane] += to_index * error
        phase = own[PHASE, lane] + to_phase * error + carrier + own[FREQUENCY_ERROR, lane]
        phase += own[LEVEL, lane] * (swing + own[INDEX_ERROR, lane])
        own[PHASE, lane] = phase - np.rint(phase)
        own[_BEFORE, lane], own[_PHASE_ERROR, lane] = own[LEVEL, lane], 0


@inline
def _rank(costs: np.ndarray, width: int, keys: np.ndarray, order: np.ndarray) -> None:
    """Order the lanes by counting, which vectorises. Positive floats sort as their bits do."""
    bits = costs.view(np.int32)
    for lane in range(width):
        keys[lane] = bits[lane] & -MOST_LANES | lane
    for lane in range(width, MOST_LANES):
        keys[lane] = 0x7FFFFFFF
    for lane in range(width):
        key, rank = keys[lane], np.int32(0)
        for other in range(MOST_LANES):
            rank = np.int32(rank + np.int32(keys[other] < key))
        order[rank] = lane


@step
def _add_sample(
    samples: np.ndarray,
    n: int,
    bursts: np.ndarray,
    seats: np.ndarray,
    lanes: np.ndarray,
    costs: np.ndarray,
    work: np.ndarray,
    width: int,
) -> None:
    """Charge each survivor for what it leaves of sample `n`, and note how its carriers' phases are off."""
    left = 2 * SEATS
    for place in range(SEATS):
        seat = seats[place]
        if seat.row >= 0:
            j, s = divmod(n - seat.first, SAMPLES_PER_BIT)
            carrier, before, own = seat.carrier[s], seat.before[s], seat.own[s]
            amplitude = _f(bursts[seat.row].amplitude) * RAMP[min(j, RAMP_STEPS - 1)]
            for lane in range(width):
                level = lanes[place, LEVEL, lane]
                turns = (
                    lanes[place, PHASE, lane] + carrier + before * lanes[place, _BEFORE, lane] + own * level
                )
                cos, sin = cos_sin(turns)
                work[2 * place, lane] = amplitude * abs(level) * cos
                work[2 * place + 1, lane] = amplitude * abs(level) * sin
    for antenna in range(samples.shape[0]):
        sample = samples[antenna, n]
        for lane in range(width):
            work[left, lane], work[left + 1, lane] = sample.real, sample.imag
        for place in range(SEATS):
            if seats[place].row >= 0:
                gain = bursts[seats[place].row].gains[antenna]
                for lane in range(width):
                    re, im = work[2 * place, lane], work[2 * place + 1, lane]
                    work[left, lane] -= gain.real * re - gain.imag * im
                    work[left + 1, lane] -= gain.real * im + gain.imag * re
        for lane in range(width):
            costs[lane] += work[left, lane] * work[left, lane] + work[left + 1, lane] * work[left + 1, lane]
        for place in range(SEATS):
            if seats[place].row >= 0:
                gain = bursts[seats[place].row].gains[antenna]
                for lane in range(width):
                    re, im = work[2 * place, lane], work[2 * place + 1, lane]
                    re, im = gain.real * re - gain.imag * im, gain.real * im + gain.imag * re
                    lanes[place, _PHASE_ERROR, lane] += work[left + 1, lane] * re - work[left, lane] * im


@inline
def _trace_back(
    history: np.ndarray, parents: np.ndarray, steps: np.ndarray, newest: int, lane: int, tracks: np.ndarray
) -> None:
    for event in range(newest, max(newest - _MEMORY, -1), -1):
        at = event % _MEMORY
        for field in range(_TRACKED):
            tracks[steps[at, 0], steps[at, 1], field] = history[at, field, lane]
        lane = as_int(parents[at, lane])


@kernel
def detect_jointly(samples: np.ndarray, bursts: np.ndarray, prior: CarrierPrior) -> np.ndarray:
    """[burst, step, field]: the best survivor's `LEVEL`, `PHASE` and errors, for bursts in order of start."""
    tracks = np.zeros((bursts.size, STEPS + 1, _TRACKED), np.float32)
    seats, filters = np.empty(SEATS, _SEAT), np.empty(SEATS, SURVIVOR)
    for place in range(SEATS):
        seats[place].row = -1
    lanes = np.zeros((SEATS, _FIELDS, MOST_LANES), np.float32)
    costs, states = np.zeros(MOST_LANES, np.float32), np.zeros(MOST_LANES, np.int64)
    work = np.zeros((2 * SEATS + 2, MOST_LANES), np.float32)
    keys, order = np.zeros(MOST_LANES, np.int32), np.zeros(MOST_LANES, np.int32)
    seen, held = np.zeros(_HASH_SIZE, np.int64), np.zeros(MOST_LANES, np.int64)
    sources, targets = np.zeros(MOST_LANES, np.int64), np.zeros(MOST_LANES, np.int64)
    levels = np.zeros(MOST_LANES, np.int64)
    history = np.zeros((_MEMORY, _TRACKED, MOST_LANES), np.float32)
    parents, steps = np.zeros((_MEMORY, MOST_LANES), np.uint8), np.zeros((_MEMORY, 2), np.int64)

    n, joined, seated, width, event = 0, 0, 0, 1, 0
    while joined < bursts.size or seated > 0:
        while joined < bursts.size:
            first = math.ceil(bursts[joined].start) - SAMPLES_PER_BIT * RAMP_STEPS
            if seated > 0 and first > n:
                break
            n = first
            for place in range(SEATS):
                if seats[place].row < 0:
                    _take_seat(seats[place], bursts[joined], joined, first)
                    seated += 1
                    break
            joined += 1

        for place in range(SEATS):
            seat = seats[place]
            if seat.row < 0 or (n - seat.first) % SAMPLES_PER_BIT:
                continue
            burst, own, kalman = bursts[seat.row], lanes[place], filters[place]
            bit, shift = (n - seat.first) // SAMPLES_PER_BIT - RAMP_STEPS, _STATE_BITS * place
            _rank(costs, width, keys, order)
            _follow_carrier(own, width, burst, kalman, bit)
            if bit > 0:
                track(kalman, kalman, own[LEVEL, order[0]], 0.0, 0.5 / min(max(burst.ebn0, 1.0), 15.0))
                kalman.pp += prior.phase_noise
            elif bit == 0 or bit == -RAMP_STEPS:
                start_survivor(kalman, 0.0, prior)
                for lane in range(width):
                    own[PHASE, lane] = (burst.phase + SAMPLES_PER_BIT * bit * burst.frequency) % 1
                    own[FREQUENCY_ERROR, lane] = own[INDEX_ERROR, lane] = own[_BEFORE, lane] = 0
                    states[lane] &= ~(7 << shift)

            # The branches of the best survivor in each state, for as long as there are lanes.
            leaving = bit == MOST_BITS or n + 2 * SAMPLES_PER_BIT > samples.shape[1]
            may_end = bit >= _USUAL_END or (bit >= PREAMBLE_BITS and bit % 8 == 0)
            room, count, least = min(2 << 2 * seated, MOST_LANES), 0, costs[order[0]]
            for rank in range(width):
                lane = as_int(order[rank])
                if count == room or costs[lane] >= _DEAD:
                    break
                mark, slot = (event + 1) << 32 | states[lane], (states[lane] * 40503 >> 7) % _HASH_SIZE
                if seen[slot] == mark:
                    continue
                seen[slot] = mark
                low, high, stride = -1, 1, 1 if may_end else 2
                if leaving or states[lane] >> shift & _SILENT:
                    low = high = 0
                elif 0 <= bit < PREAMBLE_BITS:
                    low = high = as_int(burst.levels[bit])
                if count + (high - low) // stride >= room:
                    break
                while low <= high:
                    sources[count], levels[count], targets[count] = lane, low, -1
                    if low == high and lane < room:
                        targets[count], held[lane] = lane, event + 1
                    count, low = count + 1, low + stride

            # A survivor's last branch stays in its lane, and the others move into free ones.
            at, free = event % _MEMORY, 0
            penalty = 0.0 if bit >= _USUAL_END else _EARLY_END_BITS * SAMPLES_PER_BIT * burst.amplitude**2
            for k in range(count):
                source, target, level = sources[k], targets[k], levels[k]
                if target < 0:
                    while held[free] == event + 1:
                        free += 1
                    target, held[free] = free, event + 1
                    for other in range(SEATS):
                        if seats[other].row >= 0:
                            for field in range(_FIELDS):
                                lanes[other, field, np.uint64(target)] = lanes[
                                    other, field, np.uint64(source)
                                ]
                state = states[source] >> shift & 7
                ending = level == 0 and state != _SILENT
                costs[target] = costs[source] - least + (penalty if ending else 0.0)
                state = _SILENT if level == 0 else (state & 2) ^ (1 - level) | (level > 0)
                states[target] = states[source] & ~(7 << shift) | state << shift
                own[LEVEL, target], parents[at, target] = level, source
                if bit == -RAMP_STEPS:
                    # The ramp may begin at either sign.
                    own[PHASE, target] += 0.25 * (level + 1)
                if k == 0:
                    best = target
            width = room
            for lane in range(width):
                if held[lane] != event + 1:
                    costs[lane] = _DEAD
            for field in range(_TRACKED):
                for lane in range(width):
                    history[at, field, lane] = own[field, lane]
            steps[at, 0], steps[at, 1] = seat.row, bit + RAMP_STEPS
            if leaving:
                seat.row, seated = -1, seated - 1
            if (event + 1) % (_MEMORY // 2) == 0 or (seated == 0 and joined == bursts.size):
                _trace_back(history, parents, steps, event, best, tracks)
            event += 1

        if seated > 0:
            _add_sample(samples, n, bursts, seats, lanes, costs, work, width)
            n += 1
    return tracks
