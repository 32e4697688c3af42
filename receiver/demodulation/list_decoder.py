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
from typing import NamedTuple

import numpy as np

from receiver.demodulation.deframe import SHORTEST_BYTES, deframe, has_allowed_length
from waveforms.ais import FLAG_BITS, PREAMBLE_BITS
from waveforms.ais.hdlc import CRC_BYTES, FLAG
from waveforms.jit import as_float, inline, step

LEAST_PROBABILITY = 0.002

# A better carrier and timing hardly ever raise a path from this probability to that one.
_LEAST_TO_REFIT = LEAST_PROBABILITY**2
# That is judged within the bits that any position report has, by the noise of so many bits before each.
_JUDGED_BITS, _NOISE_BITS = 224, 16

_SHORTEST_FRAME = PREAMBLE_BITS + 8 * (SHORTEST_BYTES + CRC_BYTES) + FLAG_BITS
_MOST_FLIPS = 62  # which an integer's bits can stand for
_NEGLIGIBLE_COST = 12  # a chance of six in a million


class _Flips(NamedTuple):
    cost: float
    mask: int


@step
def _log_probability(costs: np.ndarray, end: int) -> float:
    """That no flip before the flag which ends at bit `end` is needed."""
    odds = 1.0
    for k in range(PREAMBLE_BITS, end - FLAG_BITS - 2):
        if costs[k] < _NEGLIGIBLE_COST:
            odds *= 1 + math.exp(-costs[k])
    return -math.log(odds)


@step
def _is_nearly_right(burst: np.record, path: np.record) -> bool:
    """The flips' costs assume the preamble's noise. Here they have that near each, which shows a rival."""
    odds, noise = 1.0, 1 / burst.ebn0
    for k in range(PREAMBLE_BITS, min(path.fade, _JUDGED_BITS) - FLAG_BITS):
        noise += (path.misfits[k] - noise) * (1 / _NOISE_BITS)
        cost = path.flip_costs[k] / (burst.ebn0 * noise)
        if cost < _NEGLIGIBLE_COST / 2:
            odds *= 1 + math.exp(-cost)
            if odds > 1 / _LEAST_TO_REFIT:
                return False
    return True


@inline
def _flag_flips(levels: np.ndarray, costs: np.ndarray, end: int) -> _Flips:
    """The cheapest flips that make a flag end at bit `end`. Their mask counts from bit `end` − 10.

    Flip k changes decoded bits k and k + 2, so odd and even bits are separate chains, each of
    which has one solution and its complement.
    """
    origin = end - FLAG_BITS - 2
    total, mask = 0.0, 0
    for chain in range(2):
        flip, flips, chosen, complement = 0, 0, 0.0, as_float(costs[origin + chain])
        for place in range(chain + 2, FLAG_BITS + 2, 2):
            k = origin + place
            flip ^= (levels[k] == levels[k - 1]) != FLAG[place - 2]
            flips |= flip << place
            chosen += flip * costs[k]
            complement += (1 - flip) * costs[k]
        total += min(chosen, complement)
        mask |= flips if chosen <= complement else flips ^ 0b0101010101 << chain
    return _Flips(total, mask)


@step
def _likeliest_end(levels: np.ndarray, costs: np.ndarray, fade: int) -> int:
    """Where the closing flag most probably ends, or 0 if the path is too short for a frame."""
    best, least = 0, np.inf
    for end in range(_SHORTEST_FRAME, levels.size):
        # Transmitters stop within a few bits of the flag, unless another takes over.
        early = min(0.5 * max(fade - end - 8, 0), 6.0)
        late = 1.5 * max(end - fade, 0)
        if early + late < least:
            cost = early + late + _flag_flips(levels, costs, end).cost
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


@inline
def _flip(levels: np.ndarray, k: int) -> None:
    levels[k], levels[k + 1] = -levels[k], -levels[k + 1]


@inline
def _flip_all(levels: np.ndarray, places: np.ndarray, mask: int) -> None:
    for rank in range(places.size):
        if mask >> rank & 1:
            _flip(levels, places[rank])


@inline
def _flip_flag(levels: np.ndarray, end: int, mask: int) -> None:
    for place in range(FLAG_BITS + 2):
        if mask >> place & 1:
            _flip(levels, end - FLAG_BITS - 2 + place)


@step
def read_best_path(burst: np.record, path: np.record, bits: np.ndarray) -> None:
    """Deframe the trellis's levels. Where that gives no payload, `frame_bits` becomes the likeliest end,
    or 0 if the path is too far from right to be worth more work.

    A frame that was less than even odds must also have a length that its type allows. `bits` is room to work.
    """
    costs, levels = path.flip_costs[:], burst.levels[: burst.level_count]
    deframe(burst, levels, bits)
    least = LEAST_PROBABILITY if has_allowed_length(burst) else 0.5
    if burst.payload_bytes == 0 or _log_probability(costs, burst.frame_bits) < math.log(least):
        burst.payload_bytes = 0
        burst.frame_bits = _likeliest_end(levels, costs, path.fade) if _is_nearly_right(burst, path) else 0


@step
def read_next_best_paths(burst: np.record, path: np.record, bits: np.ndarray) -> None:
    """Search near a path that `read_best_path` failed on, and on success correct its levels."""
    costs, end = path.flip_costs[:], burst.frame_bits
    budget = _log_probability(costs, end) - math.log(LEAST_PROBABILITY)
    if burst.payload_bytes > 0 or end == 0 or budget < 0:
        return
    places, levels = _least_sure(costs, end, budget), burst.levels[: end + 1]
    flag = _flag_flips(levels, costs, end)
    _flip_flag(levels, end, flag.mask)

    # Each set of flips leads to two: with the next flip added, and with its last flip moved on.
    queue = [(0.0, 0, -1)]
    while len(queue) > 0:
        cost, mask, last = heapq.heappop(queue)
        if cost > budget:
            break
        _flip_all(levels, places, mask)
        deframe(burst, levels, bits)
        if has_allowed_length(burst):
            burst.list_decoded = True
            return
        _flip_all(levels, places, mask)
        if last + 1 < places.size:
            cost, mask = cost + costs[places[last + 1]], mask | 1 << last + 1
            heapq.heappush(queue, (cost, mask, last + 1))
            if last >= 0:
                heapq.heappush(queue, (cost - costs[places[last]], mask ^ 1 << last, last + 1))
    _flip_flag(levels, end, flag.mask)
    burst.payload_bytes, burst.frame_bits = 0, end
