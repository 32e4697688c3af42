"""The decoder's queue of work: which bursts each method has still to try.

A window that the search has scored is a candidate if the score falls after it. Its best preamble is
tried first, and its rivals in later rounds. Most candidates are only a burst's data looking like a
training sequence. So a round takes just the clearest in each frame's length: if that decodes, the
others vanish with it. A method tries a candidate again only when something that overlaps it has changed.
"""

import math

import numpy as np

from receiver.acquisition import preamble
from receiver.acquisition.search import HOP, WINDOW, WINDOW_HOPS, scan
from receiver.bursts import BURST, GUARD_SAMPLES, MAX_BITS, frame_end
from receiver.cancellation.ramps import RAMP_SAMPLES
from waveforms.ais import SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import as_float, inline, kernel, step

# The methods, from the cheapest: coherent detection; that of odd transmitters; and that of several together.
STEADY, LENIENT, JOINT = range(3)

# A share of energy. A burst at Eb/N0 3 dB explains about 0.45, and noise alone about 0.03.
PREAMBLE_THRESHOLD = 0.27
# A preamble shifted by a few bits can score nearly as well as the right one.
_RIVALS, _RIVAL_SHARE = 3, 0.85
# A little under a slot, so that bursts in adjacent slots share a round.
_SPACING_HOPS = SLOT_SAMPLES // HOP - 4
# Candidates compete only this far ahead. So a burst is tried before one that overlaps just its tail,
# whose ramp could not be subtracted well from there.
_CONTEST_HOPS = 2 * _SPACING_HOPS // 3
# Within the data of a burst that has failed, only a stronger one could decode alone. Its preamble would be
# at least this clear beside the failed one's.
_COVERED_SHARE, _COVERED_HOPS = 0.55, 200 * SAMPLES_PER_BIT // HOP
_FIRST_HOP = GUARD_SAMPLES // HOP
_LONGEST_HOPS = MAX_BITS * SAMPLES_PER_BIT // HOP


@inline
def _is_pending(windows: np.ndarray, hop: int, method: int, least_share: float) -> bool:
    window = windows[hop]
    if window.quiet or not window.score > windows[hop + 1].score:
        return False
    if method == STEADY:
        least_share = max(least_share, _COVERED_SHARE * window.cover)
    if window.share == 0:  # it is not yet correlated, and its score is much the same thing
        return window.score > least_share
    return window.share > least_share and window.attempts[method] < window.preambles


@step
def _take(
    samples: np.ndarray, window: np.record, hop: int, method: int, burst: np.record, matches: preamble.Matches
) -> None:
    """Count a window's preambles, and describe the one that `method` is to try next."""
    origin, frequency = HOP * hop - preamble.LEAD, as_float(window.frequency)
    preamble.correlate(samples[window.antenna, origin:], frequency, matches)
    window.preambles = 0
    for rival in range(_RIVALS):
        peak = preamble.take_peak(matches)
        window.share = window.share if rival else max(peak.share, 1e-9)
        if not peak.share > max(PREAMBLE_THRESHOLD, _RIVAL_SHARE * window.share):
            break
        if rival == window.attempts[method]:
            preamble.describe(burst, peak, origin, frequency)
        window.preambles += 1


@kernel
def _acquire(
    samples: np.ndarray,
    windows: np.ndarray,
    method: int,
    least_share: float,
    bursts: np.ndarray,
) -> int:
    """Write the next round's bursts, and return their number. The last of `bursts` stays blank."""
    count, hop, last, matches = 0, _FIRST_HOP, windows.size - 1, preamble.new_matches()
    while hop < last:
        if not _is_pending(windows, hop, method, least_share):
            hop += 1
            continue
        clearest = hop
        for later in range(hop + 1, min(hop + _CONTEST_HOPS, last)):
            clearer = windows[later].score > windows[clearest].score
            if clearer and _is_pending(windows, later, method, least_share):
                clearest = later
        bursts[count] = bursts[-1]
        window, burst = windows[clearest], bursts[count]
        _take(samples, window, clearest, method, burst, matches)
        if _is_pending(windows, clearest, method, least_share):
            burst.window, burst.gains[window.antenna], burst.weights[window.antenna] = clearest, 1, 1
            window.attempts[method] += 1
            count, hop = count + 1, clearest + _SPACING_HOPS
    return count


@kernel
def _reopen(windows: np.ndarray, tried: np.ndarray, changed: np.ndarray) -> None:
    for burst in tried:
        window = windows[burst.window]
        window.reach = max(window.reach, int(burst.start) + SAMPLES_PER_BIT * burst.level_count)
        for hop in range(burst.window + WINDOW_HOPS, min(burst.window + _COVERED_HOPS, windows.size)):
            windows[hop].cover = max(windows[hop].cover, burst.preamble_share)
    for burst in changed:
        first = math.floor((burst.start - RAMP_SAMPLES) / HOP) - WINDOW_HOPS
        last = math.ceil((frame_end(burst) + RAMP_SAMPLES) / HOP)
        for hop in range(max(first - _LONGEST_HOPS, 0), min(last, windows.size)):
            window = windows[hop]
            if hop >= first:
                window.scanned = window.quiet = False
                window.score = window.share = window.cover = 0
            if hop >= first or window.reach > HOP * first:
                window.attempts[STEADY] = window.attempts[LENIENT] = window.attempts[JOINT] = window.reach = 0


class Candidates:
    """The search of `samples[antenna, sample]`, which it follows as bursts are subtracted from them."""

    def __init__(self, samples: np.ndarray) -> None:
        self._samples = samples
        # The last windows leave room for a preamble before the guard.
        self._windows = np.zeros((samples.shape[1] - GUARD_SAMPLES - preamble.SPAN) // HOP, WINDOW)
        self._round = np.zeros(self._windows.size // _SPACING_HOPS + 2, BURST)

    def take(self, method: int, least_share: float = PREAMBLE_THRESHOLD) -> np.ndarray:
        """A method's next round of bursts, as their preambles show them. The next call overwrites them."""
        scan(self._samples, self._windows)
        return self._round[: _acquire(self._samples, self._windows, method, least_share, self._round)]

    def give_up(self, quiet: np.ndarray) -> None:
        """Drop the candidates at the hops that seem to hold only noise, unless their preambles are clear."""
        self._windows["quiet"] = quiet[: self._windows.size] & (self._windows["share"] < preamble.CLEAR_SHARE)

    def drop(self, hops: slice) -> None:
        """Drop the candidates at these hops, however clear."""
        self._windows["quiet"][hops] = True

    def reopen(self, tried: np.ndarray, changed: np.ndarray) -> None:
        """Search again where these bursts have `changed` the samples, and repeat what ran into them."""
        _reopen(self._windows, tried, changed)
