"""When a satellite's recorder runs, and on what frequency."""

import math
from typing import NamedTuple

import numpy as np

from sdrsim.simulation.truth import Pass
from waveforms.ais import CHANNELS_HZ, SAMPLE_RATE_HZ, SLOT_S

# Stretches start and end on ticks, which are whole microseconds and whole samples at 38.4 and 96 kS/s.
TICKS_PER_S = 800
# What is kept on each side of a burst's middle: half a slot, and room for filters to ring.
REACH_TICKS = math.ceil((SLOT_S / 2 + 0.003) * TICKS_PER_S)

_CONTINUOUS_RATE_HZ = 96_000.0
_CONTINUOUS_CENTER_HZ = (CHANNELS_HZ["A"] + CHANNELS_HZ["B"]) / 2
# A continuous recorder rests while the satellite is away for longer than this.
_LONGEST_SILENCE_TICKS = 600 * TICKS_PER_S


class Stretch(NamedTuple):
    """Samples without a break, and the bursts in them."""

    first_tick: int  # from 1970, by the satellite's clock
    end_tick: int
    center_hz: float
    sample_rate_hz: float
    white_noise: bool
    arrivals: np.ndarray  # rows of `Pass.on_air`, in order of time

    @property
    def start_time_s(self) -> float:
        """Of the first sample."""
        return self.first_tick / TICKS_PER_S

    @property
    def sample_count(self) -> int:
        """At each antenna."""
        return round((self.end_tick - self.first_tick) * self.sample_rate_hz / TICKS_PER_S)


def middle_ticks(time_s: np.ndarray) -> np.ndarray:
    """The ticks about which bursts at these instants are laid out."""
    return np.rint(time_s * TICKS_PER_S).astype(np.int64)


def around(truth: Pass, satellite: str, rows: np.ndarray) -> Stretch:
    """The shortest stretch of one channel that holds these rows of `Pass.on_air`."""
    arrivals = truth.on_air(satellite)
    first, last = middle_ticks(arrivals.time_s[rows[[0, -1]]]).tolist()
    carrier_hz = float(truth.transmissions.carrier_hz[arrivals.transmission[rows[0]]])
    return Stretch(first - REACH_TICKS, last + REACH_TICKS, carrier_hz, SAMPLE_RATE_HZ, False, rows)


def compact(truth: Pass, satellite: str) -> list[Stretch]:
    """One for each burst above the mask, with all that overlaps it on its channel, in order of time."""
    arrivals = truth.on_air(satellite)
    carriers_hz, ticks = truth.transmissions.carrier_hz[arrivals.transmission], middle_ticks(arrivals.time_s)
    wanted = arrivals.elevation_deg >= truth.scenario.elevation_mask_deg
    found = []
    for carrier_hz in np.unique(carriers_hz):
        own = np.flatnonzero(carriers_hz == carrier_hz)
        groups = np.split(own, 1 + np.flatnonzero(np.diff(ticks[own]) >= 2 * REACH_TICKS))
        found += [around(truth, satellite, rows) for rows in groups if wanted[rows].any()]
    return sorted(found, key=lambda stretch: stretch.first_tick)


def continuous(truth: Pass, satellite: str) -> list[Stretch]:
    """Channels A and B in white noise, for whole seconds from a first burst above the mask to a last."""
    arrivals, wanted = truth.on_air(satellite), middle_ticks(truth.arrivals[satellite].time_s)
    offsets_hz = truth.transmissions.carrier_hz[arrivals.transmission] - _CONTINUOUS_CENTER_HZ
    ticks, in_band = middle_ticks(arrivals.time_s), abs(offsets_hz) < _CONTINUOUS_RATE_HZ / 2
    found = []
    for own in np.split(wanted, 1 + np.flatnonzero(np.diff(wanted) > _LONGEST_SILENCE_TICKS)):
        if own.size:
            first = int(own[0] - REACH_TICKS) // TICKS_PER_S * TICKS_PER_S
            end = (int(own[-1] + REACH_TICKS) // TICKS_PER_S + 1) * TICKS_PER_S
            rows = np.flatnonzero(in_band & (ticks - REACH_TICKS >= first) & (ticks + REACH_TICKS <= end))
            found.append(Stretch(first, end, _CONTINUOUS_CENTER_HZ, _CONTINUOUS_RATE_HZ, True, rows))
    return found
