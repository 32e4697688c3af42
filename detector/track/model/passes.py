"""One vessel's rows cut into passes that can be judged."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from detector.geodesy import east_north, elevation_deg, to_earth_fixed, to_lat_lon, unit_vector
from detector.observations import Observations
from detector.screening import SAME_BURST_S
from detector.track.model.paths import States
from detector.track.model.prior import TrackPrior
from detector.track.model.reported_track import ReportedTrack, reported_track

# Two coordinates, the oscillator's offset and the noise level leave a pass of fewer little to test alone.
LEAST_MESSAGES = 5
# The oscillator's state is not carried over a longer silence, nor through a longer pass.
_LONGEST_GAP_S, _LONGEST_PASS_S = 600.0, 1200.0
# The work grows with the rows, and with the square of the satellites and channels. More would add little.
_MOST_ROWS, _MOST_SATELLITES, _MOST_CHANNELS = 800, 8, 8
BEYOND_LIMITS = (
    f"no room in a pass of at most {_MOST_ROWS} rows, {_MOST_SATELLITES} satellites "
    f"and {_MOST_CHANNELS} channels"
)


@dataclass(frozen=True, eq=False)
class Pass:
    """Rows in order of time, during which the oscillator has one offset and one drift."""

    rows: Observations
    prior: TrackPrior
    pooled: int = 1  # the number of passes that it stands for; see `pooling`

    @cached_property
    def same_burst(self) -> np.ndarray:
        """[row]: whether it is another satellite's reception of the previous row's burst."""
        rows = self.rows
        close = np.diff(rows.time_s) <= np.maximum(rows.time_step_s[1:], SAME_BURST_S)
        again = close & (np.diff(rows.carrier_hz) == 0) & (np.diff(self.satellite) != 0)
        # Rounded times can chain many bursts into one, so a burst is cut after a row for each satellite.
        starts = np.concatenate([[True], ~again])
        place = np.arange(starts.size) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
        return place % _MOST_SATELLITES != 0

    @cached_property
    def burst(self) -> np.ndarray:
        """[row]: its burst's number."""
        return np.cumsum(~self.same_burst)

    @property
    def messages(self) -> int:
        """The number of bursts."""
        return int(np.count_nonzero(~self.same_burst))

    @cached_property
    def satellite_names(self) -> np.ndarray:
        """The satellites."""
        return np.unique(self.rows.satellite)

    @cached_property
    def satellite(self) -> np.ndarray:
        """[row]: the satellite's place in `satellite_names`."""
        return np.searchsorted(self.satellite_names, self.rows.satellite)

    @cached_property
    def channel(self) -> np.ndarray:
        """[row]: the channel's place among those of the pass."""
        return np.unique_inverse(_channels_hz(self.rows)).inverse_indices

    @property
    def satellite_states(self) -> States:
        """As they are stated."""
        return States(self.rows.sat_position_m, self.rows.sat_velocity_mps)

    @cached_property
    def track(self) -> ReportedTrack:
        """Where the vessel says it is."""
        return reported_track(self.rows, ~self.same_burst, self.prior.position_sigma_m)

    @property
    def anchor_s(self) -> float:
        """The time for which all positions are given."""
        return float(self.rows.time_s[self.track.anchor])

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """[row]: since the anchor."""
        return self.rows.time_s - self.anchor_s

    @cached_property
    def reported_m(self) -> np.ndarray:
        """The reported position at the anchor, at sea level."""
        rows, anchor = self.rows, self.track.anchor
        return to_earth_fixed(rows.lat_deg[anchor], rows.lon_deg[anchor], rows.earth)

    @cached_property
    def reported_axes(self) -> np.ndarray:
        """East, north and up there."""
        return self.axes_at(self.reported_m)

    def axes_at(self, place_m: np.ndarray) -> np.ndarray:
        """East, north and up."""
        lat_deg, lon_deg = to_lat_lon(place_m, self.rows.earth)
        return np.stack([*east_north(lat_deg, lon_deg), unit_vector(lat_deg, lon_deg)])

    def low_elevation_deg(self, vessel_m: np.ndarray) -> float:
        """The elevation that the satellites exceed in nine rows of ten, for a vessel there."""
        rows = self.rows
        elevations = elevation_deg(*to_lat_lon(vessel_m, rows.earth), rows.sat_position_m, rows.earth)
        return float(np.sort(elevations)[elevations.size // 10])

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
            mismatch_s = abs(2 * flown_m / (speed_mps[1:] + speed_mps[:-1]) - lasted_s)[lasted_s < 60]
            if mismatch_s.size >= LEAST_MESSAGES and np.median(mismatch_s) > 0.05 * step_s[own].max():
                step_s[own] = 0
        return step_s


def _channels_hz(rows: Observations) -> np.ndarray:
    return rows.carrier_hz.round(-4)


def _among_commonest(values: np.ndarray, most: int) -> np.ndarray:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.isin(which, np.argsort(-counts, kind="stable")[:most])


def _within_limits(rows: Observations, prior: TrackPrior) -> Pass:
    """The satellites and channels with the most rows, and whole bursts evenly through the pass."""
    if len(rows) > _MOST_SATELLITES:
        rows = rows[_among_commonest(rows.satellite, _MOST_SATELLITES)]
        rows = rows[_among_commonest(_channels_hz(rows), _MOST_CHANNELS)]
    if len(rows) > _MOST_ROWS:
        burst = Pass(rows, prior).burst - 1
        # Multiples of the golden ratio spread evenly, and do not beat with the channels' alternation.
        order = np.argsort(burst * (5**0.5 - 1) / 2 % 1, kind="stable")
        rows = rows[np.sort(order[:_MOST_ROWS])]
    return Pass(rows, prior)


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
            passes.append(_within_limits(rows[first:end], prior))
            first = end
    return passes
