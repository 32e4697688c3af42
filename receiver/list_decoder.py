"""Try the next-best paths against the CRC, as far as a match still proves something.

In GMSK the nearest wrong path inverts two neighbouring levels, and such *flips* are almost
independent of each other. So each path near the best one is a set of flips, and its probability
is a product of theirs. Paths are tried in order of probability.

A wrong path passes the CRC once in 2^15 (flips keep the parity, which wastes one of its 16 bits).
A match is therefore only believed if its path was probable beforehand: with LEAST_PROBABILITY p,
at most 1 / p paths are tried, and a match is right at odds of at least 2^15 p to 1.
"""

import heapq
import math

import numpy as np

from receiver.trellis import Path
from waveforms.ais import FLAG_BITS, PREAMBLE_BITS
from waveforms.hdlc import FLAG, read_frame
from waveforms.jit import inline, step
from waveforms.nrzi import write_bits

LEAST_PROBABILITY = 0.002

_SHORTEST_BYTES = 5  # type, repeat indicator and MMSI
_SHORTEST_FRAME = PREAMBLE_BITS + 8 * (_SHORTEST_BYTES + 2) + FLAG_BITS
_MOST_FLIPS = 62


def _lengths() -> np.ndarray:
    """[message type]: the least and the most bytes that it has (ITU-R M.1371-5, Annex 8)."""
    bits = dict.fromkeys((1, 2, 3, 4, 9, 11, 18, 22, 28), (168, 168))
    bits |= {5: (424, 424), 6: (88, 1008), 7: (72, 168), 8: (56, 1008), 10: (72, 72), 12: (72, 1008)}
    bits |= {13: (72, 168), 14: (40, 1008), 15: (88, 160), 16: (96, 144), 17: (80, 816), 19: (312, 312)}
    bits |= {20: (72, 160), 21: (272, 360), 23: (160, 160), 24: (160, 168), 25: (40, 168)}
    bits |= {26: (56, 1064), 27: (96, 96)}
    return np.array([bits.get(kind, (0, 0)) for kind in range(64)]) // 8


_LENGTHS = _lengths()


@step
def flip_costs(path: Path, ebn0: float) -> np.ndarray:
    """[k]: the log odds of the path against the one with levels k and k + 1 inverted."""
    costs = np.full(path.levels.size, 1e3)
    for k in range(PREAMBLE_BITS, path.levels.size - 2):
        a, b = np.int64(path.levels[k - 1] > 0), np.int64(path.levels[k] > 0)
        c, d = np.int64(path.levels[k + 1] > 0), np.int64(path.levels[k + 2] > 0)
        kept = path.scores[k, 2 * a + b] + path.scores[k + 1, 2 * b + c] + path.scores[k + 2, 2 * c + d]
        # Between the two inverted levels the phase is half a turn away.
        flipped = (
            path.scores[k, 2 * a + 1 - b]
            - path.scores[k + 1, 3 - 2 * b - c]
            + path.scores[k + 2, 2 - 2 * c + d]
        )
        costs[k] = 2 * ebn0 * max(kept - flipped, 0.0)
    return costs


@step
def log_probability(costs: np.ndarray, end: int) -> float:
    """That no flip before the flag which ends at bit `end` is needed."""
    total = 0.0
    for k in range(PREAMBLE_BITS, end - FLAG_BITS - 2):
        if costs[k] < 12:
            total -= math.log1p(math.exp(-costs[k]))
    return total


@step
def check(levels: np.ndarray, log_prior: float, bits: np.ndarray, payload: np.ndarray) -> tuple[int, int]:
    """The payload's bytes (0 unless the frame is believed) and the frame's bits (0 without a flag).

    A frame that was less than even odds must also have a length that its type allows.
    """
    write_bits(levels, bits)
    size, length = read_frame(bits[: levels.size], payload)
    least, most = _LENGTHS[payload[0] >> 2, 0], _LENGTHS[payload[0] >> 2, 1]
    believed = log_prior > math.log(0.5) or (
        log_prior >= math.log(LEAST_PROBABILITY) and least <= size <= most
    )
    return (size if believed and size >= _SHORTEST_BYTES else 0), length


@inline
def _flip(levels: np.ndarray, k: int) -> None:
    levels[k], levels[k + 1] = -levels[k], -levels[k + 1]


@step
def _flag_flips(levels: np.ndarray, costs: np.ndarray, end: int) -> tuple[float, int]:
    """The cheapest flips that make a flag end at bit `end`: their cost, and a mask from bit `end` − 10.

    Flip k changes decoded bits k and k + 2, so odd and even bits are separate chains, each of
    which has one solution and its complement.
    """
    origin = end - FLAG_BITS - 2
    total, mask = 0.0, 0
    for chain in range(2):
        flip, flips, chosen, complement = 0, 0, 0.0, costs[origin + chain]
        for place in range(chain + 2, FLAG_BITS + 2, 2):
            k = origin + place
            flip ^= (levels[k] == levels[k - 1]) != FLAG[place - 2]
            flips |= flip << place
            chosen += flip * costs[k]
            complement += (1 - flip) * costs[k]
        total += min(chosen, complement)
        mask |= flips if chosen <= complement else flips ^ 0b0101010101 << chain
    return total, mask


@step
def likeliest_end(path: Path, costs: np.ndarray) -> int:
    """Where the closing flag most probably ends, or 0 if the path is too short for a frame."""
    best, least = 0, np.inf
    for end in range(_SHORTEST_FRAME, path.levels.size):
        # Transmitters stop within a few bits of the flag, unless another takes over.
        early = min(0.5 * max(path.fade - end - 8, 0), 6.0)
        late = 1.5 * max(end - path.fade, 0)
        if early + late < least:
            cost = early + late + _flag_flips(path.levels, costs, end)[0]
            if cost < least:
                best, least = end, cost
    return best


@step
def _least_sure(costs: np.ndarray, end: int, budget: float) -> np.ndarray:
    """The places of the cheapest flips before the flag, in order of cost."""
    places = np.empty(_MOST_FLIPS + 1, np.int64)
    count = 0
    for k in range(PREAMBLE_BITS, end - FLAG_BITS - 2):
        if costs[k] <= budget:
            rank = count
            while rank > 0 and costs[places[rank - 1]] > costs[k]:
                places[rank] = places[rank - 1]
                rank -= 1
            places[rank] = k
            count = min(count + 1, _MOST_FLIPS)
    return places[:count]


@step
def _flip_all(levels: np.ndarray, places: np.ndarray, mask: int) -> None:
    for rank in range(places.size):
        if mask >> rank & 1:
            _flip(levels, places[rank])


@step
def repair(path: Path, costs: np.ndarray, bits: np.ndarray, payload: np.ndarray) -> tuple[int, int]:
    """Search for a frame near `path`, and on success correct its levels. Returns what `check` does."""
    end = likeliest_end(path, costs)
    best = log_probability(costs, end)
    budget = best - math.log(LEAST_PROBABILITY)
    if end == 0 or budget < 0:
        return 0, 0
    levels = path.levels[: end + 1].copy()
    _flip_all(levels, np.arange(end - FLAG_BITS - 2, end), _flag_flips(path.levels, costs, end)[1])
    places = _least_sure(costs, end, budget)

    # Each set of flips leads to two: with the next flip added, and with its last flip moved on.
    queue = [(0.0, 0, -1)]
    while len(queue) > 0 and queue[0][0] <= budget:
        cost, mask, last = heapq.heappop(queue)
        _flip_all(levels, places, mask)
        size, length = check(levels, min(best - cost, -1.0), bits, payload)
        if size > 0:
            for k in range(length):
                path.levels[k] = levels[k]
            return size, length
        _flip_all(levels, places, mask)
        if last + 1 < places.size:
            cost, mask = cost + costs[places[last + 1]], mask | 1 << last + 1
            heapq.heappush(queue, (cost, mask, last + 1))
            if last >= 0:
                heapq.heappush(queue, (cost - costs[places[last]], mask ^ 1 << last, last + 1))
    return 0, 0
