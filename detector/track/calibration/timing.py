"""Each satellite's slot timing, from the times of arrival of a visit's trusted witnesses.

All of it is by medians, since transponders have heavy tails. One vessel moves them by next to nothing.
"""

from typing import NamedTuple

import numpy as np

from detector.median import median
from detector.track.model.arrivals import RANGING, circular_median_us, travel_us, wrapped_us
from detector.track.model.passes import Pass
from detector.track.model.paths import States

_LEAST_VESSELS = 8
# The sigma of a median is this many median deviations, over the root of the count.
_MEDIAN_SIGMAS = 1.86
_LEAST_SIGMA_US = 1.5
# A clock's rate is taken between a vessel's bursts that are at least this far apart.
_SHORTEST_S = 30.0
# Most transponders are within a few hundred microseconds of their slot. If not, these times are not such.
_WIDEST_US = 500.0


class SlotTiming(NamedTuple):
    """What a satellite's clock adds to every time of arrival, modulo a slot."""

    offset_us: float  # at the visit's epoch
    sigma_us: float
    rate_ppm: float
    sigma_ppm: float

    def at(self, since_epoch_s: np.ndarray) -> np.ndarray:
        """In microseconds."""
        return self.offset_us + self.rate_ppm * since_epoch_s


class _Late(NamedTuple):
    """One vessel's bursts at one satellite: how much later they arrive than the range says."""

    burst: np.ndarray
    since_epoch_s: np.ndarray
    late_us: np.ndarray


def _sigma(deviations: np.ndarray) -> float:
    return _MEDIAN_SIGMAS * float(median(abs(deviations))) / np.sqrt(deviations.size)


def _timing(vessels: list[_Late]) -> SlotTiming | None:
    """The line through the vessels' medians, with the slope that they show within their own passes."""
    rates = []
    for _, time_s, late_us in vessels:
        half = (time_s.size + 1) // 2
        lasted_s, gained_us = (each[half:] - each[: time_s.size - half] for each in (time_s, late_us))
        if (apart := lasted_s > _SHORTEST_S).any():
            rates.append(median(wrapped_us(gained_us[apart]) / lasted_s[apart]))
    if len(rates) < _LEAST_VESSELS:
        return None
    rate_ppm = float(np.median(rates))
    own_us = np.array([circular_median_us(late_us - rate_ppm * time_s) for _, time_s, late_us in vessels])
    offset_us = circular_median_us(own_us)
    deviations_us = wrapped_us(own_us - offset_us)
    if np.quantile(abs(deviations_us), 0.6) > _WIDEST_US:
        return None
    sigma_us = np.hypot(_sigma(deviations_us), _LEAST_SIGMA_US)
    return SlotTiming(offset_us, sigma_us, rate_ppm, max(_sigma(np.array(rates) - rate_ppm), 1e-3))


def _difference(own: _Late, other: _Late) -> _Late:
    """In the bursts that two satellites share, the transponder's errors cancel."""
    burst, mine, theirs = np.intersect1d(own.burst, other.burst, return_indices=True)
    return _Late(burst, own.since_epoch_s[mine], own.late_us[mine] - other.late_us[theirs])


def slot_timings(passes: list[Pass], epoch_s: float) -> dict[str, SlotTiming]:
    """By satellite, for passes whose orbits have been corrected. A satellite with too few is left out."""
    late: dict[str, dict[int, _Late]] = {}
    for number, pass_ in enumerate(passes):
        vessel = States(pass_.track.position_m, pass_.track.velocity_mps)
        late_us = travel_us(pass_, vessel.position_m) - RANGING.values(vessel, pass_.satellite_states)
        for k, name in enumerate(pass_.satellite_names.tolist()):
            if (own := (pass_.satellite == k) & np.isfinite(late_us)).any():
                since_s = pass_.rows.time_s[own] - epoch_s
                late.setdefault(name, {})[number] = _Late(pass_.burst[own], since_s, late_us[own])
    timings: dict[str, SlotTiming] = {}
    for name in sorted(late, key=lambda name: -len(late[name])):
        # The first satellite's error of offset is common to all that are tied to it, and passes for bias.
        if first := next(iter(timings), None):
            shared = [
                _difference(late[name][k], late[first][k]) for k in late[name].keys() & late[first].keys()
            ]
            if tie := _timing([each for each in shared if each.burst.size]):
                base = timings[first]
                timings[name] = tie._replace(
                    offset_us=base.offset_us + tie.offset_us,
                    rate_ppm=base.rate_ppm + tie.rate_ppm,
                    sigma_ppm=np.hypot(base.sigma_ppm, tie.sigma_ppm),
                )
                continue
        if alone := _timing(list(late[name].values())):
            timings[name] = alone
    return timings
