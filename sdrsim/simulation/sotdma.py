"""Self-organised time division: the slots and channels in which class A vessels report."""

import math
from collections.abc import Sequence

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, unit_vector
from waveforms.ais import BIT_RATE, RAMP_BITS, SLOT_S

CHANNELS = ("A", "B")

# A report's slot lies within this share of the nominal increment from its nominal slot.
_SELECTION_SHARE = 0.1
# Vessels within 40 nautical miles hear each other, and keep out of each other's slots.
_CELL_M = 40 * 1852.0
_ATTEMPTS = 8
# The middle of a position report with two stuffed bits. Others start up to four bits early, or one late.
_MIDDLE_S = (RAMP_BITS + 226 / 2) / BIT_RATE


def _reserve(
    rng: np.random.Generator, first: int, last: int, interval_s: float, taken: np.ndarray
) -> np.ndarray:
    """One vessel's reservations from slot `first` to `last`, each as 2 × slot + channel."""
    increment = interval_s / SLOT_S
    reach = math.floor(_SELECTION_SHARE * increment)
    nominal = first + np.floor(increment * (rng.random() + np.arange(-1, (last - first) / increment + 1)))
    nominal = 2 * nominal.astype(np.int64) + (rng.integers(2) + np.arange(nominal.size)) % 2
    choices = nominal + 2 * rng.integers(-reach, reach + 1, (_ATTEMPTS, nominal.size))
    # The first free choice; in a cell so crowded that none is, a slot is shared.
    free = ~np.isin(choices, taken)
    chosen = choices[free.argmax(axis=0), np.arange(nominal.size)]
    return chosen[(chosen >= 2 * first) & (chosen < 2 * last)]


def schedule(
    rng: np.random.Generator,
    begin_s: float,
    end_s: float,
    intervals_s: Sequence[float],
    places_deg: np.ndarray,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each vessel, the instants of its bursts in Unix seconds, and their channels as 0 or 1.

    Slots are counted from the UTC minute. Vessels too far apart to hear each other may choose the
    same slot, and then collide at the satellite.
    """
    first, last = math.ceil(begin_s / SLOT_S), math.floor(end_s / SLOT_S)
    up = unit_vector(*places_deg.T)
    reserved: list[np.ndarray] = []
    for k, interval_s in enumerate(intervals_s):
        neighbours = np.flatnonzero(up[:k] @ up[k] > math.cos(_CELL_M / EQUATORIAL_RADIUS_M))
        taken = np.concatenate([np.empty(0, np.int64), *(reserved[j] for j in neighbours)])
        reserved.append(_reserve(rng, first, last, interval_s, taken))
    return [(slots // 2 * SLOT_S + _MIDDLE_S, slots % 2) for slots in reserved]
