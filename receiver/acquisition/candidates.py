"""Which bursts each round tries, and which it need not try again.

A window that the search has scored is a candidate if the score falls after it. Its best preamble is
tried first, and its rivals in later rounds. Most candidates are only a burst's data looking like a
training sequence. So a round takes just the clearest in each frame's length: if that decodes, the
others vanish with it.
"""

import math

import numpy as np

from receiver.acquisition import preamble
from receiver.acquisition.search import HOP, WINDOW, WINDOW_HOPS, scan
from receiver.bursts import BURST, GUARD_SAMPLES, MAX_BITS, frame_end
from receiver.cancellation.ramps import RAMP_SAMPLES
from waveforms.ais import SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import as_float, inline, kernel

# A share of energy. A burst at Eb/N0 3 dB explains about 0.45, and noise alone about 0.03.
_PREAMBLE_THRESHOLD = 0.27
# A preamble shifted by a few bits can score nearly as well as the right one.
_RIVALS, _RIVAL_SHARE = 3, 0.85
# A little under a slot, so that bursts in adjacent slots share a round.
_SPACING_HOPS = SLOT_SAMPLES // HOP - 4
# Candidates compete only this far ahead. So a burst is tried before one that overlaps just its tail,
# whose ramp could not be subtracted well from there.
_CONTEST_HOPS = 2 * _SPACING_HOPS // 3
_FIRST_HOP = GUARD_SAMPLES // HOP
_LONGEST_HOPS = MAX_BITS * SAMPLES_PER_BIT // HOP


@inline
def _is_pending(windows: np.ndarray, hop: int) -> bool:
    return windows[hop].score > windows[hop + 1].score and not windows[hop].exhausted


@kernel
def _acquire(samples: np.ndarray, windows: np.ndarray, bursts: np.ndarray) -> int:
    """Write the next round's bursts, and return their number."""
    count, hop, last = 0, _FIRST_HOP, windows.size - 1
    while hop < last:
        if not _is_pending(windows, hop):
            hop += 1
            continue
        clearest = hop
        for later in range(hop + 1, min(hop + _CONTEST_HOPS, last)):
            if _is_pending(windows, later) and windows[later].score > windows[clearest].score:
                clearest = later
        window, burst = windows[clearest], bursts[count]
        origin, frequency = HOP * clearest - preamble.LEAD, as_float(window.frequency)
        matches = preamble.correlate(samples[window.antenna, origin:], frequency)

        rivals, least_share = 0, _PREAMBLE_THRESHOLD
        while rivals < _RIVALS:
            peak = preamble.take_peak(matches)
            if not peak.share > least_share:
                break
            if rivals == window.attempts:
                preamble.describe(burst, peak, origin, frequency)
            rivals, least_share = rivals + 1, max(least_share, _RIVAL_SHARE * peak.share)
        if rivals > window.attempts:
            burst.window, burst.gains[window.antenna], burst.weights[window.antenna] = clearest, 1, 1
            window.attempts += 1
            count, hop = count + 1, clearest + _SPACING_HOPS
        window.exhausted = window.attempts >= rivals
    return count


@kernel
def _reopen(windows: np.ndarray, tried: np.ndarray, subtracted: np.ndarray) -> None:
    for burst in tried:
        window = windows[burst.window]
        window.reach = max(window.reach, int(burst.start) + SAMPLES_PER_BIT * burst.level_count)
    for burst in subtracted:
        first = math.floor((burst.start - RAMP_SAMPLES) / HOP) - WINDOW_HOPS
        last = math.ceil((frame_end(burst) + RAMP_SAMPLES) / HOP)
        for hop in range(max(first - _LONGEST_HOPS, 0), min(last, windows.size)):
            window = windows[hop]
            if hop >= first:
                window.scanned, window.score = False, 0
            if hop >= first or window.reach > HOP * first:
                window.attempts, window.exhausted, window.reach = 0, False, 0


class Candidates:
    """The search of `samples[antenna, sample]`, which it follows as bursts are subtracted from them."""

    def __init__(self, samples: np.ndarray) -> None:
        self._samples = samples
        # The last windows leave room for a preamble before the guard.
        self._windows = np.zeros((samples.shape[1] - GUARD_SAMPLES - preamble.SPAN) // HOP, WINDOW)

    def search(self) -> np.ndarray:
        """The next round's bursts, as their preambles show them. It is empty once all have been tried."""
        scan(self._samples, self._windows)
        bursts = np.zeros(self._windows.size // _SPACING_HOPS + 1, BURST)
        return bursts[: _acquire(self._samples, self._windows, bursts)]

    def start_again(self) -> None:
        """Forget what has been tried."""
        self._windows["attempts"], self._windows["exhausted"] = 0, False

    def reopen(self, tried: np.ndarray, subtracted: np.ndarray) -> None:
        """Search again where bursts were subtracted, and repeat the attempts that ran into them."""
        _reopen(self._windows, tried, subtracted)
