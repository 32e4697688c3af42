"""Self-organised time division: the slots in which vessels report, and what they announce of them.

A vessel's nominal slots are evenly spaced, on its two channels in turn, and it takes a free slot near
each. If they recur every minute it keeps each slot until a time-out runs out (SOTDMA). Otherwise it
takes each slot once (ITDMA, and carrier sense). See ITU-R M.1371-5, Annex 2, section 3.3.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, unit_vector
from sdrsim.simulation.ships.timing import slot_start_s
from sdrsim.simulation.truth import joined, picked
from waveforms.ais import CHANNELS_HZ, SLOT_S, SLOTS_PER_MINUTE
from waveforms.ais.communication_state import CARRIER_SENSE_STATE, itdma_state, sotdma_state

CARRIERS_HZ = np.array([CHANNELS_HZ[name] for name in "ABCD"])

# A report's slot lies within this share of the nominal increment from its nominal slot.
_SELECTION_SHARE = 0.1
_ATTEMPTS = 8
# The minutes that a slot is kept for after its first use.
_TIME_OUTS = (3, 7)
# Vessels within 40 nautical miles hear each other. When the link is full they reuse the farthest's slots.
_CELL_M, _MOST_NEIGHBOURS = 40 * 1852.0, 750
_LONG_RANGE_INTERVAL_S, _LONG_RANGE_CHANNEL = 180.0, 2
_ONCE = -1


class Habits(NamedTuple):
    """How one vessel reports."""

    ais_class: str
    interval_s: float
    long_range: bool
    hurried: Callable[[np.ndarray], np.ndarray]  # whether it reports three times as often at these times


class Reports(NamedTuple):
    """One vessel's, in order of time."""

    slot: np.ndarray  # counted from 1970
    channel: np.ndarray  # its place in CARRIERS_HZ
    message_type: np.ndarray
    state: np.ndarray  # the communication state, from a station with its own UTC


class _Wishes(NamedTuple):
    """Nominal slots. Those of one tenure are all moved alike."""

    slot: np.ndarray
    channel: np.ndarray
    tenure: np.ndarray
    time_out: np.ndarray  # the minutes for which it will still be kept, or _ONCE


def _once(slot: np.ndarray, channel: np.ndarray) -> _Wishes:
    return _Wishes(slot, channel, np.arange(slot.size), np.full(slot.size, _ONCE))


def _tenures(rng: np.random.Generator, count: int, per_minute: int) -> tuple[np.ndarray, np.ndarray]:
    """Each report's tenure and time-out. The vessel has been sending for a while, so they are out of step."""
    minute, place = np.divmod(np.arange(count), per_minute)
    least, most = _TIME_OUTS
    lead = rng.integers(2 * most, 6 * most, (per_minute, 1))
    uses = 1 + rng.integers(least, most + 1, (per_minute, (minute[-1] + 6 * most) // least + 1))
    # The places in the minute are laid end to end, so that one search serves them all.
    apart = (most + 1) * uses.size + 6 * most
    ends = (np.cumsum(uses, axis=1) - lead + apart * np.arange(per_minute)[:, None]).ravel()
    tenure = ends.searchsorted(minute + apart * place, "right")
    return tenure, ends[tenure] - 1 - (minute + apart * place)


class Link:
    """The slots of one pass, which vessels take one after another."""

    def __init__(self, begin_s: float, end_s: float, places_deg: np.ndarray) -> None:
        self._first, self._end = math.ceil(begin_s / SLOT_S), math.floor(end_s / SLOT_S)
        self._up = unit_vector(*places_deg.T)
        self._taken: dict[int, np.ndarray] = {}  # by vessel: places in `_busy`
        # [channel, slot], as the vessel that is choosing hears it. The last slot stands for all outside.
        self._busy = np.zeros((CARRIERS_HZ.size, max(self._end - self._first, 0) + 1), bool)

    def _within(self, slot: np.ndarray) -> np.ndarray:
        return (slot >= self._first) & (slot < self._end)

    def _nominal(self, rng: np.random.Generator, interval_s: float, channel: int, keeps: bool) -> _Wishes:
        """From before the pass until the slots that its last reports announce."""
        increment, per_minute = interval_s * SLOTS_PER_MINUTE / 60, 60 / interval_s
        count = math.ceil((self._end - self._first) / increment + per_minute) + 4
        slot = self._first + np.floor(increment * (rng.random() + np.arange(-1, count - 1))).astype(np.int64)
        channels = channel + (rng.integers(2) + np.arange(count)) % 2
        if keeps and per_minute % 2 == 0:
            return _Wishes(slot, channels, *_tenures(rng, count, round(per_minute)))
        return _once(slot, channels)

    def _take(self, rng: np.random.Generator, wishes: _Wishes, interval_s: float) -> _Wishes:
        """The first free choice for each tenure; where none is, a slot is shared."""
        reach, tenures = math.floor(_SELECTION_SHARE * interval_s / SLOT_S), wishes.tenure.max(initial=0) + 1
        moves = rng.integers(-reach, reach + 1, (_ATTEMPTS, tenures))
        slots = wishes.slot + moves[:, wishes.tenure]
        attempt, report = np.nonzero(
            self._busy[wishes.channel, np.where(self._within(slots), slots - self._first, -1)]
        )
        blocked = np.zeros(moves.shape, bool)
        blocked[attempt, wishes.tenure[report]] = True
        slot = slots[blocked.argmin(axis=0)[wishes.tenure], np.arange(wishes.slot.size)]
        # It has one transmitter, so these slots are closed to it on every channel.
        self._busy[:, slot[self._within(slot)] - self._first] = True
        return wishes._replace(slot=slot)

    def _listen(self, vessel: int) -> int:
        """Mark the slots of the vessel's neighbours, and return how many it has."""
        nearness = self._up @ self._up[vessel]
        near = np.flatnonzero(nearness > math.cos(_CELL_M / EQUATORIAL_RADIUS_M))
        earlier = near[near < vessel]
        self._busy[:] = False
        for other in earlier[np.argsort(-nearness[earlier], kind="stable")[:_MOST_NEIGHBOURS]].tolist():
            self._busy.ravel()[self._taken[other]] = True
        return near.size - 1

    def reserve(
        self,
        rng: np.random.Generator,
        vessel: int,
        habits: Habits,
        matters: Callable[[np.ndarray], np.ndarray],
    ) -> Reports:
        """The reports of the next vessel, at those times that `matters` picks.

        Vessels too far apart to hear each other may take the same slot, and then collide at the satellite.
        """
        stations, interval_s = self._listen(vessel), habits.interval_s
        nominal = self._nominal(rng, interval_s, 0, keeps=habits.ais_class != "B-CS")
        parts = [regular := self._take(rng, nominal, interval_s)]
        if (early := np.flatnonzero(habits.hurried(slot_start_s(nominal.slot)))).size:
            third = np.tile([1, 2], early.size)
            slot = nominal.slot[early].repeat(2) + np.rint(third * interval_s / 3 / SLOT_S).astype(np.int64)
            parts.append(
                self._take(rng, _once(slot, (nominal.channel[early].repeat(2) + third) % 2), interval_s / 3)
            )
        if habits.long_range:
            wishes = self._nominal(rng, _LONG_RANGE_INTERVAL_S, _LONG_RANGE_CHANNEL, keeps=False)
            parts.append(self._take(rng, wishes, _LONG_RANGE_INTERVAL_S))
        reports = _announced(joined(parts), regular.slot, habits, stations)
        reports = picked(reports, np.argsort(reports.slot, kind="stable"))
        reports = picked(reports, self._within(reports.slot) & matters(slot_start_s(reports.slot)))
        self._taken[vessel] = reports.channel * self._busy.shape[1] + reports.slot - self._first
        return reports


def _announced(taken: _Wishes, regular: np.ndarray, habits: Habits, stations: int) -> Reports:
    """With each report's message type and communication state. The `regular` slots come first in `taken`."""
    kept, per_minute = taken.time_out != _ONCE, max(round(60 / habits.interval_s), 1)
    next_minute = np.zeros_like(taken.slot)
    next_minute[: regular.size - per_minute] = regular[per_minute:] - regular[:-per_minute]
    order, increment = np.lexsort([taken.slot, taken.channel]), np.zeros_like(taken.slot)
    increment[order[:-1]] = np.diff(taken.slot[order]) * (np.diff(taken.channel[order]) == 0)
    state = np.where(
        kept, sotdma_state(taken.time_out, taken.slot, next_minute, stations), itdma_state(increment)
    )
    if habits.ais_class == "B-CS":
        state[:] = CARRIER_SENSE_STATE
    usual = np.where(kept, 1, 3) if habits.ais_class == "A" else 18
    return Reports(taken.slot, taken.channel, np.where(taken.channel < _LONG_RANGE_CHANNEL, usual, 27), state)
