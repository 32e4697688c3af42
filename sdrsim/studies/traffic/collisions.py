"""Which bursts overlap at a satellite, and what the collision formula expects.

A burst meets G rivals a slot on its channel, on average. All of those in its own slot overlap it. A rival in
a slot next to it does so if their delays differ by more than the gap between frames, with chance s. If rivals
choose their slots independently, it is overlapped by none with probability

    exp(−G (1 + s)).
"""

from typing import NamedTuple

import numpy as np

from sdrsim.simulation.truth import Pass, picked
from waveforms.ais import SLOT_S

# G and s change as the satellite flies, so they are taken over about this long.
_WINDOW_S = 20.0


class Collisions(NamedTuple):
    """A row for each burst of `Pass.on_air`."""

    clear: np.ndarray  # whether its frame overlaps no other
    load: np.ndarray  # G
    spill: np.ndarray  # s

    @property
    def formula(self) -> np.ndarray:
        """The chance of being clear."""
        return np.exp(-self.load * (1 + self.spill))


def _clear(start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """Of frames in the order of their starts.

    >>> _clear(np.array([0, 1, 3, 6]), np.array([5, 2, 4, 7])).tolist()
    [False, False, False, True]
    """
    free_before = start_s[1:] >= np.maximum.accumulate(end_s)[:-1]
    return np.append(True, free_before) & np.append(end_s[:-1] <= start_s[1:], True)


def _spill(delay_s: np.ndarray, gap_s: np.ndarray) -> np.ndarray:
    """For each burst, the share of the others that are earlier or later in their slots by over its gap."""
    ranked = np.sort(delay_s)
    near = ranked.searchsorted(delay_s + gap_s, "right") - ranked.searchsorted(delay_s - gap_s)
    return (delay_s.size - near) / max(delay_s.size - 1, 1)


def collisions(truth: Pass, satellite: str) -> Collisions:
    """Every burst from above the horizon is a rival."""
    arrivals = truth.on_air(satellite)
    sent, count = picked(truth.transmissions, arrivals.transmission), arrivals.time_s.size
    length_s = 2 * (sent.time_s - sent.start_s)
    start_s, pass_s = arrivals.time_s - length_s / 2, truth.end_s - truth.begin_s
    windows = max(round(pass_s / _WINDOW_S), 1)
    window = ((sent.time_s - truth.begin_s) / pass_s * windows).astype(int).clip(0, windows - 1)
    found = Collisions(np.empty(count, bool), np.empty(count), np.empty(count))
    for carrier_hz in np.unique(sent.carrier_hz):
        rows = np.flatnonzero(sent.carrier_hz == carrier_hz)
        rows = rows[np.argsort(start_s[rows])]
        found.clear[rows] = _clear(start_s[rows], start_s[rows] + length_s[rows])
        for number in np.unique(window[rows]):
            own = rows[window[rows] == number]
            _, ship, bursts = np.unique(sent.mmsi[own], return_inverse=True, return_counts=True)
            found.load[own] = (own.size - bursts[ship]) * SLOT_S * windows / pass_s
            found.spill[own] = _spill(start_s[own] - sent.slot[own] * SLOT_S, SLOT_S - length_s[own])
    return found
