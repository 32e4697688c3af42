"""One vessel's rows cut into passes that can be judged."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from detector.observations import Observations
from detector.screening import SAME_BURST_S
from detector.track.motion import ReportedTrack, reported_track
from detector.track.prior import TrackPrior

# Two coordinates, the oscillator's offset and the noise level leave nothing to test with fewer.
LEAST_MESSAGES = 5
# The oscillator's state is not carried over a longer silence, nor through a longer pass.
_LONGEST_GAP_S, _LONGEST_PASS_S = 600.0, 1200.0


@dataclass(frozen=True, eq=False)
class Pass:
    """Rows in order of time, during which the oscillator has one offset and one drift."""

    rows: Observations
    prior: TrackPrior

    @cached_property
    def follows(self) -> np.ndarray:
        """[row]: whether it is another satellite's reception of the previous row's burst."""
        rows = self.rows
        close = np.diff(rows.time_s) <= np.maximum(rows.time_step_s[1:], SAME_BURST_S)
        same_burst = close & (np.diff(rows.carrier_hz) == 0) & (np.diff(self.satellite) != 0)
        return np.concatenate([[False], same_burst])

    @property
    def messages(self) -> int:
        """The number of bursts."""
        return int(np.count_nonzero(~self.follows))

    @cached_property
    def names(self) -> np.ndarray:
        """The satellites."""
        return np.unique(self.rows.satellite)

    @cached_property
    def satellite(self) -> np.ndarray:
        """[row]: the satellite's place in `names`."""
        return np.searchsorted(self.names, self.rows.satellite)

    @cached_property
    def track(self) -> ReportedTrack:
        """Where the vessel says it is."""
        return reported_track(self.rows, ~self.follows, self.prior.position_sigma_m)

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """[row]: since the time of the track's anchor, for which all positions are given."""
        return self.rows.time_s - self.rows.time_s[self.track.anchor]

    @cached_property
    def rounding_s(self) -> np.ndarray:
        """[row]: the step of rounded times, or 0 where the satellite's states are for the exact ones.

        Such states give themselves away: they do not advance by the rounded intervals.
        """
        rows, step_s = self.rows, self.rows.time_step_s.copy()
        for k in np.unique(self.satellite[step_s > 0]):
            own = self.satellite == k
            speed_mps = np.linalg.norm(rows.sat_velocity_mps[own], axis=1)
            flown_m = np.linalg.norm(np.diff(rows.sat_position_m[own], axis=0), axis=1)
            lasted_s = np.diff(rows.time_s[own])
            slip_s = abs(2 * flown_m / (speed_mps[1:] + speed_mps[:-1]) - lasted_s)[lasted_s < 60]
            if slip_s.size >= LEAST_MESSAGES and np.median(slip_s) > 0.05 * step_s[own].max():
                step_s[own] = 0
        return step_s


def split_passes(rows: Observations, prior: TrackPrior) -> list[Pass]:
    """Cut at long silences; cut unbroken coverage by a constellation at its longest pauses."""
    time_s = rows.time_s
    edges = [0, *(np.flatnonzero(np.diff(time_s) > _LONGEST_GAP_S) + 1), len(rows)]
    passes = []
    for first, last in pairwise(edges):
        while first < last:
            end = last
            if time_s[last - 1] - time_s[first] > _LONGEST_PASS_S:
                low, high = np.searchsorted(time_s, time_s[first] + _LONGEST_PASS_S * np.array([0.5, 1]))
                end = low + np.argmax(np.diff(time_s[low - 1 : high + 1]))
            passes.append(Pass(rows[first:end], prior))
            first = end
    return passes
