"""Resolve the collisions that successive cancellation has left.

The bursts that failed are detected jointly and subtracted as they seem to be, which shows the preambles
of further ones. Each is then demodulated in its own beam, without its rivals.
Only a frame that passes the CRC there is believed: tentative decisions serve for cancelling alone.
"""

from collections.abc import Callable

import numpy as np

from receiver.acquisition.candidates import JOINT, Candidates
from receiver.beams import aim, own_beams
from receiver.bursts import BURST, is_decoded
from receiver.collisions.joint_trellis import detect_jointly
from receiver.collisions.tentative import TENTATIVE, add_waves, aim_waves, remodulate_tracks, uncover
from receiver.demodulation.carrier import AFTER_PREAMBLE
from receiver.demodulation.demodulator import Demodulator
from waveforms.ais import SLOT_BITS, SLOT_SAMPLES

# Each pass uncovers one more burst of a collision. An eighth would add a message in a hundred to a crowd.
_MOST_PASSES = 7
# A burst is detected so many times after each change among its rivals.
_TRIES = 2
# It is dropped if its preamble, without its rivals, explains less of the energy, or if it is shorter.
_LEAST_SHARE, _LEAST_BITS = 0.4, 90
# No burst joins so many others, which the joint trellis could not tell apart.
_CROWD = 5
_LONGEST_BITS = 2 * SLOT_BITS  # that it is demodulated for
# Bursts that start this near each other overlap by more than their ends.
_REACH = 0.8 * SLOT_SAMPLES


def _neighbours(bursts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How many of `others` overlap each burst by more than their ends."""
    starts = np.sort(others["start"])
    return starts.searchsorted(bursts["start"] + _REACH) - starts.searchsorted(bursts["start"] - _REACH)


class _Undecoded:
    """The undecoded bursts, in order of start, whose `tentative` waveforms are out of the samples."""

    def __init__(self, samples: np.ndarray, candidates: Candidates) -> None:
        self._samples, self._candidates = samples, candidates
        self.bursts, self.tentative = np.zeros(0, BURST), np.zeros(0, TENTATIVE)

    def wake(self, changed: np.ndarray) -> None:
        """Give those that overlap these bursts their tries anew."""
        self.tentative["tries_left"][_neighbours(self.bursts, changed) > 0] = _TRIES

    def search(self) -> None:
        """Add the clearest preambles that these bursts have uncovered."""
        found = self._candidates.take(JOINT)
        found = found[_neighbours(found, self.bursts) < _CROWD]
        if len(self._samples) > 1:
            aim(self._samples, found)
        bursts = np.concatenate([self.bursts, found], dtype=BURST)
        tentative = np.concatenate([self.tentative, np.zeros(found.size, TENTATIVE)], dtype=TENTATIVE)
        order = np.argsort(bursts["start"])
        self.bursts, self.tentative = bursts.take(order), tentative.take(order)
        self.wake(found)

    def detect(self, rows: np.ndarray) -> None:
        """Renew these bursts' waveforms and beams."""
        samples, bursts, tentative = self._samples, self.bursts.take(rows), self.tentative.take(rows)
        add_waves(samples, bursts, tentative, 1.0)
        remodulate_tracks(bursts, detect_jointly(samples, bursts, AFTER_PREAMBLE), tentative)
        add_waves(samples, bursts, tentative, -1.0)
        aim_waves(samples, bursts, tentative)
        self.bursts.put(rows, bursts)
        self.tentative.put(rows, tentative)

    def demodulate(self, rows: np.ndarray, demodulator: Demodulator) -> np.ndarray:
        bursts = self.bursts.take(rows)
        with own_beams(self._samples, bursts, _LONGEST_BITS) as (beams, origins):
            uncover(beams, origins, bursts, self.tentative.take(rows))
            tried = bursts.take(np.arange(rows.size))
            tried["frame_bits"] = 0
            demodulator.demodulate(beams, tried)
        tried["start"], tried["antenna"] = tried["start"] + origins, 0
        self.bursts.put(rows, bursts)
        return tried

    def release(self, rows: np.ndarray) -> None:
        """Put these bursts back into the samples, and forget them."""
        add_waves(self._samples, self.bursts.take(rows), self.tentative.take(rows), 1.0)
        self.bursts, self.tentative = np.delete(self.bursts, rows), np.delete(self.tentative, rows)


def resolve_collisions(
    samples: np.ndarray,
    candidates: Candidates,
    demodulator: Demodulator,
    accept: Callable[[np.ndarray], np.ndarray],
) -> None:
    """`accept` takes demodulated bursts, subtracts those that are new, and returns them."""
    undecoded = _Undecoded(samples, candidates)
    for _ in range(_MOST_PASSES):
        undecoded.search()
        if not (rows := np.flatnonzero(undecoded.tentative["tries_left"] > 0)).size:
            break
        known = undecoded.tentative["count"][rows] > 0
        undecoded.detect(rows)
        undecoded.tentative["tries_left"][rows] -= 1
        bursts = undecoded.bursts.take(rows)
        false = bursts["frame_bits"] < _LEAST_BITS
        # A lone burst on one antenna would only fail again.
        lone = (_neighbours(bursts, undecoded.bursts) == 1) & ~known & (len(samples) == 1)
        undecoded.tentative["tries_left"][rows[lone]] = 0
        tried = undecoded.demodulate(worth := rows[~false & ~lone], demodulator)
        false |= undecoded.bursts["preamble_share"][rows] < _LEAST_SHARE
        candidates.reopen(bursts[:0], bursts[known | ~false])
        undecoded.release(np.union1d(rows[false], worth[is_decoded(tried)]))
        decoded = accept(tried[is_decoded(tried)])
        candidates.reopen(bursts[:0], decoded)
        undecoded.wake(decoded)
    # A tentative waveform can absorb a decoded burst's errors, so none may stay out for the last fit.
    if undecoded.bursts.size:
        undecoded.release(np.arange(undecoded.bursts.size))
