"""A table's rows cut into passes that can be judged, as flat arrays for all its vessels at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.geodesy import to_earth_fixed
from detector.observations import Observations
from detector.screening import SAME_BURST_S, screened
from detector.segments import Segments
from detector.senders import number_senders
from detector.track.model.paths import States
from detector.track.model.reported_track import ReportedTrack, reported_track

# Two coordinates, the oscillator's offset and the noise level leave a pass of fewer little to test alone.
FEW_MESSAGES = 5
# The oscillator's state is not carried over a longer silence, nor through a longer pass.
_LONGEST_GAP_S, _LONGEST_PASS_S = 600.0, 1200.0
# The work grows with the rows, and with the square of the satellites and channels. More would add little.
_MOST_ROWS, _MOST_SATELLITES, _MOST_CHANNELS = 800, 8, 8
_BEYOND_LIMITS = (
    f"no room in a pass of at most {_MOST_ROWS} rows, {_MOST_SATELLITES} satellites "
    f"and {_MOST_CHANNELS} channels"
)


class PassKey(NamedTuple):
    """What tells a pass from all others, wherever it is cut from the table again."""

    mmsi: int
    first_time_s: float
    first_cfo_hz: float
    rows: int


@dataclass(frozen=True, eq=False)
class Passes:
    """A pass is one transmitter's rows in order of time, while its oscillator has one offset and drift."""

    rows: Observations
    spans: Segments
    position_sigma_m: float  # of reports that show no greater error

    def __len__(self) -> int:
        return len(self.spans)

    def take(self, chosen: np.ndarray) -> "Passes":
        """Some of the passes, by their numbers."""
        rows, spans = self.spans.take(chosen)
        return Passes(self.rows[rows], spans, self.position_sigma_m)

    @cached_property
    def keys(self) -> list[PassKey]:
        """[pass]."""
        columns = (each[self.spans.firsts] for each in (self.rows.mmsi, self.rows.time_s, self.rows.cfo_hz))
        return list(map(PassKey, *(each.tolist() for each in (*columns, self.spans.sizes))))

    @cached_property
    def satellite(self) -> np.ndarray:
        """[row]: 0 for the pass's commonest satellite, 1 for the next, and so on."""
        return self.spans.rank_by_count(self.rows.satellite)

    @cached_property
    def channel(self) -> np.ndarray:
        """[row]: the same for channels."""
        return self.spans.rank_by_count(self.rows.carrier_hz.round(-4))

    @cached_property
    def same_burst(self) -> np.ndarray:
        """[row]: whether it is another satellite's reception of the previous row's burst."""
        rows = self.rows
        close = np.diff(rows.time_s) <= np.maximum(rows.time_step_s[1:], SAME_BURST_S)
        again = close & (np.diff(rows.carrier_hz) == 0) & (np.diff(self.satellite) != 0)
        bursts = Segments.starting_at(np.append(True, ~again | (np.diff(self.spans.of) != 0)))
        # Rounded times can chain many bursts into one, so a burst is cut after a row for each satellite.
        return (np.arange(len(rows)) - bursts.firsts[bursts.of]) % _MOST_SATELLITES != 0

    @cached_property
    def messages(self) -> np.ndarray:
        """[pass]: the number of bursts."""
        return self.spans.among(~self.same_burst).sizes

    @property
    def satellite_states(self) -> States:
        """As they are stated."""
        return States(self.rows.sat_position_m, self.rows.sat_velocity_mps)

    @cached_property
    def track(self) -> ReportedTrack:
        """Where the vessels say they are."""
        return reported_track(self.rows, self.spans, ~self.same_burst, self.position_sigma_m)

    @cached_property
    def anchor_s(self) -> np.ndarray:
        """[pass]: the time for which all its positions are given."""
        return self.rows.time_s[self.track.anchor]

    @cached_property
    def reported_m(self) -> np.ndarray:
        """[pass, 3]: the reported position at the anchor, at sea level."""
        rows, anchor = self.rows, self.track.anchor
        return to_earth_fixed(rows.lat_deg[anchor], rows.lon_deg[anchor], rows.earth)

    @cached_property
    def rounding_s(self) -> np.ndarray:
        """[row]: the step of rounded times, or 0 where the satellite's states are for the exact ones.

        Such states give themselves away: they do not advance by the rounded intervals.
        """
        if not self.rows.time_step_s.any():
            return self.rows.time_step_s
        link = self.spans.of * _MOST_SATELLITES + self.satellite
        rows, links = self.rows[order := np.argsort(link, kind="stable")], Segments.where_changed(link[order])
        speed_mps, lasted_s = np.linalg.norm(rows.sat_velocity_mps, axis=1), np.diff(rows.time_s)
        flown_s = 2 * np.linalg.norm(np.diff(rows.sat_position_m, axis=0), axis=1)
        flown_s /= speed_mps[1:] + speed_mps[:-1]
        telling = np.append((lasted_s < 60) & (np.diff(links.of) == 0), False)
        mismatch_s = links.median(np.where(telling, np.append(abs(flown_s - lasted_s), 0), np.nan))
        exact = (links.sum(telling) >= FEW_MESSAGES) & (mismatch_s > 0.05 * links.max(rows.time_step_s))
        return (rows.time_step_s * ~exact[links.of])[np.argsort(order)]


class Table(NamedTuple):
    """A table's passes, in order of sender and time. One MMSI may have several senders."""

    passes: Passes
    senders: Segments  # of the passes
    mmsi: np.ndarray  # [sender]
    left_out: dict[str, np.ndarray]  # by cause: [sender], how many rows


def _starts(time_s: np.ndarray, senders: Segments) -> np.ndarray:
    """Cut at long silences; cut unbroken coverage by a constellation at its longest pauses."""
    starts = (np.diff(time_s, prepend=-np.inf) > _LONGEST_GAP_S) | (np.diff(senders.of, prepend=-1) != 0)
    spans = Segments.starting_at(starts)
    for long in np.flatnonzero(time_s[spans.lasts] - time_s[spans.firsts] > _LONGEST_PASS_S):
        own_s, first = time_s[spans[long]], 0
        while own_s[-1] - own_s[first] > _LONGEST_PASS_S:
            low, high = own_s.searchsorted(own_s[first] + _LONGEST_PASS_S * np.array([0.5, 1]))
            first = low + np.argmax(np.diff(own_s[low - 1 : high + 1]))
            starts[spans.firsts[long] + first] = True
    return starts


def _within_limits(passes: Passes) -> np.ndarray:
    """[row]: whether it is of the commonest satellites and channels, and of bursts spread evenly."""
    kept = (passes.satellite < _MOST_SATELLITES) & (passes.channel < _MOST_CHANNELS)
    kept[passes.spans.firsts] |= passes.spans.sum(kept) == 0
    for crowded in np.flatnonzero(passes.spans.sum(kept) > _MOST_ROWS):
        rows = passes.spans.firsts[crowded] + np.flatnonzero(kept[passes.spans[crowded]])
        burst = np.cumsum(np.diff(passes.rows.time_s[rows], prepend=np.inf) >= SAME_BURST_S)
        # Multiples of the golden ratio spread evenly, and do not beat with the channels' alternation.
        kept[rows[np.argsort(burst * (5**0.5 - 1) / 2 % 1, kind="stable")[_MOST_ROWS:]]] = False
    return kept


def cut_into_passes(rows: Observations, position_sigma_m: float) -> Table:
    """Without the rows that cannot be used."""
    sender = number_senders(rows)
    mmsi = rows.mmsi[np.unique(sender, return_index=True)[1]]
    rows, senders, left_out = screened(rows, sender)
    starts = _starts(rows.time_s, senders)
    passes = Passes(rows, Segments.starting_at(starts), position_sigma_m)
    if not (kept := _within_limits(passes)).all():
        left_out[_BEYOND_LIMITS] = senders.sum(~kept).astype(int)
        passes = Passes(rows[kept], passes.spans.among(kept), position_sigma_m)
    return Table(passes, senders.among(starts), mmsi, left_out)
