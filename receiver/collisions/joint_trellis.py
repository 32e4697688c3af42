"""Joint sequence detection of overlapping bursts, on all antennas at once.

A survivor is a guess at the levels of every burst that is on the air, and has a carrier for each. Its
cost is the energy that the sum of their waveforms leaves in the samples. Whenever one of the bursts
begins a bit, the survivors branch on its level. The full trellis of K bursts has 4^K states, so only
the cheapest survivors branch (the M-algorithm), and of those in one state only the best.

Bursts join as their ramps begin. Their lengths are unknown, so falling silent is a third branch. The
survivors lie side by side in lanes, and each burst on the air has one of a few `layers` of them.
"""

import math

import numpy as np

from receiver.demodulation.carrier import (
    FREQUENCY_ERROR,
    INDEX_ERROR,
    PF,
    PH,
    PHASE,
    PP,
    TRACKED,
    CarrierPrior,
    start_tracking,
    track,
)
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.gmsk import AIS_PULSE, pulse_at
from waveforms.jit import as_int, inline, kernel, step
from waveforms.lanes import (
    LANES,
    NUMBERS,
    Lanes,
    conjugate,
    gather,
    load,
    load_planar,
    rint,
    spread,
    store,
    store_planar,
    where,
)
from waveforms.phasor import rough_phasors

MOST_BURSTS = 6  # at one time
_BRANCHING = 16  # survivors: all the states of two bursts
_MOST_SURVIVORS = 3 * _BRANCHING
# The amplitude during the bits before the training sequence, whose levels may be anything.
RAMP = np.array([0.35, 0.6, 0.8, 0.95, 1.0, 1.0], np.float32)
RAMP_STEPS = RAMP.size
# A burst is followed for one slot. A position report ends within the last bits, whatever its stuffing.
_USUAL_END, MOST_BITS = 224, 238
STEPS = RAMP_STEPS + MOST_BITS
# An earlier end is tried once a byte, and costs the energy of this many bits.
_EARLY_END_BITS = 2.0
# Rivals add to the noise on a burst's phase, so its carrier is tracked as if it were no cleaner than this.
_MAX_TRUSTED_EBN0 = 15.0

# What a survivor holds of one burst after its carrier, in turns and bits. A level of 0 is silence.
# The state is that of `trellis.py`, or `_SILENT`.
LEVEL, _BEFORE, _PHASE_ERROR, _STATE = range(INDEX_ERROR + 1, INDEX_ERROR + 5)
_SILENT, _STATES = 4, 5
_BRANCH_LEVELS = np.array([-1, 1, 0], np.float32)
# Survivors have long agreed on whatever lies half this many branchings back.
_MEMORY = 512
# A survivor that is this far behind the best, in log odds, hardly ever overtakes it. The odds are by the
# energy that the best has left in about so many samples.
_LOG_ODDS, _NOISE_SAMPLES = 16.0, 64
_DEAD = np.float32(1e30)

# Room to work in. Arrays whose first axis has 2 entries hold what is before and after a branching by turns.
_SEARCH = np.dtype(
    [
        ("survivors", np.float32, (2, MOST_BURSTS, _STATE + 1, _MOST_SURVIVORS)),  # [turn, layer, value]
        ("costs", np.float32, (2, _MOST_SURVIVORS)),
        # [layer]: one filter for all survivors, which gives them its gains.
        ("filters", np.float32, (MOST_BURSTS, TRACKED, LANES)),
        # [layer, sample of a bit]: the phase that the carrier, the level before and the bit's own level add.
        ("turns", np.float32, (MOST_BURSTS, SAMPLES_PER_BIT, 4)),
        # [layer], at one sample and in planar lanes: its waveform, and some of that at one antenna.
        ("waves", np.float32, (MOST_BURSTS, 2 * _MOST_SURVIVORS)),
        ("heard", np.float32, (MOST_BURSTS, 2 * LANES)),
        # [survivor], for choosing those that branch: the state of all its bursts, its cost and its rank.
        ("states", np.float32, _MOST_SURVIVORS),
        ("keys", np.float32, _MOST_SURVIVORS),
        ("ranks", np.float32, _MOST_SURVIVORS),
        ("order", np.int32, _MOST_SURVIVORS),
        # [branching]: each survivor's carrier and level after it, and the survivors that it was made from.
        ("history", np.float32, (_MEMORY, LEVEL + 1, _MOST_SURVIVORS)),
        ("parents", np.int32, (_MEMORY, _MOST_SURVIVORS)),
        ("steps", np.int32, (_MEMORY, 3)),  # its burst, that burst's step, and the lanes of each branch
        ("seen", np.int32, _STATES**MOST_BURSTS + 1),  # [state]: the last branching that had it
        ("rows", np.int64, MOST_BURSTS),  # [layer]: its burst, or −1
        ("firsts", np.int64, MOST_BURSTS),  # and the sample at which that one's ramp begins
    ]
)


@step
def _join(search: np.record, burst: np.record, row: int, first: int, now: int) -> int:
    """Give a burst a free layer. Return 1, or 0 if there is none."""
    for place in range(MOST_BURSTS):
        if search.rows[place] < 0:
            search.rows[place], search.firsts[place], swing = row, first, burst.modulation_index / 2
            for s in range(SAMPLES_PER_BIT):
                t = s + math.ceil(burst.start) - burst.start
                search.turns[place, s, 0] = burst.frequency * t
                search.turns[place, s, 1] = swing * (pulse_at(AIS_PULSE, t / SAMPLES_PER_BIT + 0.5) - 1)
                search.turns[place, s, 2] = swing * pulse_at(AIS_PULSE, t / SAMPLES_PER_BIT - 0.5)
            for value in range(_STATE + 1):
                for lane in range(0, _MOST_SURVIVORS, LANES):
                    store(spread(0), search.survivors, now, place, value, lane)
            return 1
    return 0


@step
def _choose(search: np.record, event: int, width: int, most: int, margin: float) -> int:
    """Write as `parents` the `most` cheapest survivors that are the best in their states, and count them.

    None is taken that costs `margin` more than the cheapest.
    """
    now, at = event & 1, event & _MEMORY - 1
    for lane in range(0, width, LANES):
        state = spread(0)
        for place in range(MOST_BURSTS):
            if search.rows[place] >= 0:
                state = _STATES * state + load(search.survivors, now, place, _STATE, lane)
        store(state, search.states, lane)
    # The lowest bits of each cost are replaced by its lane, so that no two are equal.
    for lane in range(width):
        search.keys[lane] = np.uint32(
            np.float32(search.costs[now, lane]).view(np.uint32) >> 6 << 6 | lane
        ).view(np.float32)
    for lane in range(0, width, LANES):
        own, rank = load(search.keys, lane), spread(0)
        for other in range(width):
            rank += where(own > search.keys[other], 1, 0)
        store(rank, search.ranks, lane)
    for lane in range(width):
        search.order[np.uint32(search.ranks[lane])] = lane
    count, dearest = np.uint32(0), min(search.costs[now, np.uint32(search.order[0])] + margin, _DEAD / 2)
    for rank in range(width):
        survivor = np.uint32(search.order[rank])
        if count == most or (rank and search.costs[now, survivor] > dearest):
            break
        own_state = np.uint32(search.states[survivor])
        search.parents[at, count] = survivor
        count = np.uint32(count + (search.seen[own_state] <= event))
        search.seen[own_state] = event + 1
    return as_int(count)


@inline
def _phase_noise(burst: np.record) -> float:
    """The variance of one bit's phase."""
    return 0.5 / min(max(burst.ebn0, 1.0), _MAX_TRUSTED_EBN0)


@inline
def _tracked(own: np.ndarray, sources: Lanes, kalman: np.ndarray, burst: np.record, bit: int) -> tuple:
    """Some survivors' phase and errors for one burst, moved on to the start of `bit`."""
    to_turns = 1 / (2 * math.pi * SAMPLES_PER_BIT * burst.amplitude**2)
    error = gather(sources, own, _PHASE_ERROR) * to_turns
    error = where(error > 0.25, 0.25, where(error < -0.25, -0.25, error))
    error *= 1 / (kalman[PP, 0] + _phase_noise(burst)) if bit > 0 else 0.0
    frequency_error = gather(sources, own, FREQUENCY_ERROR) + kalman[PF, 0] * error
    index_error = gather(sources, own, INDEX_ERROR) + kalman[PH, 0] * error
    phase = gather(sources, own, PHASE) + kalman[PP, 0] * error + SAMPLES_PER_BIT * burst.frequency
    phase += frequency_error + gather(sources, own, LEVEL) * (burst.modulation_index / 2 + index_error)
    return phase, frequency_error, index_error


@step
def _branch(
    search: np.record, now: int, place: int, burst: np.record, bit: int, levels: tuple, count: int, at: int
) -> int:
    """Each of `count` chosen survivors takes each of the `levels`. Return the lanes that this fills."""
    old, new, chosen = search.survivors[now], search.survivors[1 - now], search.parents[at]
    lowest, branches = levels
    block, least = (count + LANES - 1) // LANES * LANES, search.costs[now, chosen[0]]
    penalty = 0.0 if bit >= _USUAL_END else _EARLY_END_BITS * SAMPLES_PER_BIT * burst.amplitude**2
    for k in range(count, block):
        chosen[k] = chosen[0]
    for lane in range(0, block, LANES):
        sources = load(chosen, lane)
        for other in range(MOST_BURSTS):
            if search.rows[other] >= 0 and other != place:
                for value in range(_STATE + 1):
                    copied = gather(sources, old, other, value)
                    for branch in range(branches):
                        store(copied, new, other, value, lane + block * branch)
        before, state = gather(sources, old, place, LEVEL), gather(sources, old, place, _STATE)
        phase, frequency_error, index_error = _tracked(old[place], sources, search.filters[place], burst, bit)
        if bit == 0 or bit == -RAMP_STEPS:
            phase = spread((burst.phase + SAMPLES_PER_BIT * bit * burst.frequency) % 1)
            frequency_error = index_error = before = state = spread(0)
        cost = where(load(NUMBERS) < count - lane, gather(sources, search.costs, now) - least, _DEAD)
        silent = state == _SILENT
        for branch in range(branches):
            # What has fallen silent stays so, in its first branch.
            to, level = lane + block * branch, where(silent, 0, _BRANCH_LEVELS[lowest + branch])
            own_cost = where(silent, _DEAD if branch else 0, where(level == 0, penalty, 0)) + cost
            own_state = where((state > 1) ^ (level < 0), 2, 0) + where(level > 0, 1, 0)
            # The ramp may begin at either sign.
            own_phase = phase - rint(phase) + (0.5 * branch if bit == -RAMP_STEPS else 0.0)
            store(own_cost, search.costs, 1 - now, to)
            store(where(level == 0, _SILENT, own_state), new, place, _STATE, to)
            store(before, new, place, _BEFORE, to)
            store(spread(0), new, place, _PHASE_ERROR, to)
            for value, lanes in enumerate((own_phase, frequency_error, index_error, level)):
                store(lanes, new, place, value, to)
                store(lanes, search.history, at, value, to)
    search.steps[at, 0], search.steps[at, 1] = search.rows[place], bit + RAMP_STEPS
    search.steps[at, 2] = block
    return block * branches


@inline
def _levels(burst: np.record, bit: int, leaving: bool) -> tuple[int, int]:
    """Those that a bit may have, as a place in `_BRANCH_LEVELS` and a count."""
    if leaving:
        return 2, 1
    if 0 <= bit < PREAMBLE_BITS:
        return as_int(burst.levels[bit] > 0), 1
    return 0, 3 if bit >= _USUAL_END or (bit >= PREAMBLE_BITS and bit % 8 == 0) else 2


@step
def _add_sample(
    samples: np.ndarray, n: int, bursts: np.ndarray, search: np.record, now: int, width: int
) -> None:
    """Charge each survivor for what it leaves of sample `n`, and note how its carriers' phases are off."""
    survivors, waves, heard = search.survivors[now], search.waves, search.heard
    for place in range(MOST_BURSTS):
        if search.rows[place] >= 0:
            since = np.uint64(n - search.firsts[place])
            turns = search.turns[place, since % np.uint64(SAMPLES_PER_BIT)]
            ramp = RAMP[min(since // np.uint64(SAMPLES_PER_BIT), np.uint64(RAMP_STEPS - 1))]
            amplitude = spread(bursts[np.uint64(search.rows[place])].amplitude * ramp)
            for lane in range(0, width, LANES):
                level = load(survivors, place, LEVEL, lane)
                phase = load(survivors, place, PHASE, lane) + turns[0] + turns[2] * level
                phase += turns[1] * load(survivors, place, _BEFORE, lane)
                store_planar(amplitude * abs(level) * rough_phasors(phase), waves, place, 2 * lane)
    for antenna in range(samples.shape[0]):
        for lane in range(0, width, LANES):
            rest = spread(samples[antenna, np.uint64(n)])
            for place in range(MOST_BURSTS):
                if search.rows[place] >= 0:
                    gain = bursts[np.uint64(search.rows[place])].gains[antenna]
                    wave = load_planar(waves, place, 2 * lane) * gain
                    store_planar(wave, heard, place)
                    rest -= wave
            store(load(search.costs, now, lane) + (rest * conjugate(rest)).real, search.costs, now, lane)
            for place in range(MOST_BURSTS):
                if search.rows[place] >= 0:
                    error = load(survivors, place, _PHASE_ERROR, lane)
                    error += (rest * conjugate(load_planar(heard, place))).imag
                    store(error, survivors, place, _PHASE_ERROR, lane)


@step
def _trace_back(search: np.record, newest: int, tracks: np.ndarray) -> None:
    lane = 0
    for event in range(newest, max(newest - _MEMORY, -1), -1):
        at = event % _MEMORY
        for value in range(LEVEL + 1):
            tracks[search.steps[at, 0], search.steps[at, 1], value] = search.history[at, value, lane]
        while lane >= search.steps[at, 2]:
            lane -= search.steps[at, 2]
        lane = as_int(search.parents[at, lane])


@kernel
def _detect(
    samples: np.ndarray, bursts: np.ndarray, prior: CarrierPrior, room: np.ndarray, tracks: np.ndarray
) -> None:
    search, width, noise = room[0], LANES, 0.0
    n = joined = on_air = event = 0
    while joined < bursts.size or on_air > 0:
        while joined < bursts.size:
            first = math.ceil(bursts[joined].start) - SAMPLES_PER_BIT * RAMP_STEPS
            if on_air > 0 and first > n:
                break
            noise = noise if on_air else bursts[joined].amplitude ** 2
            n, on_air = first, on_air + _join(search, bursts[joined], joined, first, event & 1)
            joined += 1
        for place in range(MOST_BURSTS):
            if search.rows[place] < 0 or (n - search.firsts[place]) % SAMPLES_PER_BIT:
                continue
            burst = bursts[search.rows[place]]
            bit = (n - search.firsts[place]) // SAMPLES_PER_BIT - RAMP_STEPS
            leaving = bit == MOST_BITS or n + 2 * SAMPLES_PER_BIT > samples.shape[1]
            now, at, levels = event & 1, event % _MEMORY, _levels(burst, bit, leaving)
            most = 2 * _BRANCHING if levels[1] == 1 else _BRANCHING
            count = _choose(search, event, width, most, _LOG_ODDS * noise)
            # Each branching takes the least cost off, so this is what the best survivor has left since.
            noise += search.costs[now, search.parents[at, 0]] / (_NOISE_SAMPLES * samples.shape[0])
            width = _branch(search, now, place, burst, bit, levels, count, at)
            if bit > 0:
                level = search.survivors[1 - now, place, _BEFORE, 0]
                track(search.filters[place], level, spread(0), spread(0), spread(_phase_noise(burst)), prior)
            else:
                start_tracking(search.filters[place], spread(0), prior)
            if leaving:
                search.rows[place], on_air = -1, on_air - 1
            if (event + 1) % (_MEMORY // 2) == 0 or (on_air == 0 and joined == bursts.size):
                _trace_back(search, event, tracks)
            event += 1
        if on_air > 0:
            _add_sample(samples, n, bursts, search, event & 1, width)
            n, noise = n + 1, noise * (1 - 1 / _NOISE_SAMPLES)


def detect_jointly(samples: np.ndarray, bursts: np.ndarray, prior: CarrierPrior) -> np.ndarray:
    """[burst, step, value]: the best survivor's carrier and `LEVEL`, for bursts in order of start."""
    room, tracks = np.zeros(1, _SEARCH), np.zeros((bursts.size, STEPS + 1, LEVEL + 1), np.float32)
    room["rows"] = -1
    _detect(samples, bursts, prior, room, tracks)
    return tracks
