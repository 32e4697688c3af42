"""What passes have measured, in two blocks: each pass's CFOs in hertz, then its times of arrival in µs.

    CFO             = Doppler + transmitter + receiver + ionosphere + noise
    time of arrival = 8 bits + range / c + transponder's bias + receiver's clock + ionosphere + noise

Times of arrival are coarse beside the Doppler, but steering a carrier does not change them, and they need few
messages.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import coast, doppler_hz_per_mps
from detector.geodesy import SPEED_OF_LIGHT_MPS
from detector.segments import Segments
from detector.track.model.passes import Passes
from detector.track.model.paths import Observable, States

CFO, ARRIVAL = range(2)
AIS_HZ, SLOT_US = 162e6, 60e6 / 2250
# By block: an effect that moves no row by this much is left out, and counts as noise.
NEGLIGIBLE = np.array([0.03, 0.3])

_TRAINING_STARTS_US = 8e6 / 9600
_UNSTATED_SIGMA_US = 5.0  # assumed: well above a receiver's error, and below a transponder's scatter


def wrapped_us(values_us: np.ndarray, about_us: np.ndarray | float = 0.0) -> np.ndarray:
    """Less whole slots, so as to lie within half a slot of `about_us`."""
    return (values_us - about_us + SLOT_US / 2) % SLOT_US - SLOT_US / 2 + about_us


def circular_means_us(values_us: np.ndarray, group: np.ndarray, count: int = 0) -> np.ndarray:
    """[group]: the middle of values that are known only modulo a slot."""
    angle = 2 * np.pi / SLOT_US * values_us
    sines, cosines = (np.bincount(group, wave(angle), count) for wave in (np.sin, np.cos))
    return np.arctan2(sines, cosines) * SLOT_US / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Measurements:
    """Arrays are [measurement] unless they say otherwise."""

    passes: Passes
    source: np.ndarray  # the row of `passes.rows`
    block: np.ndarray
    spans: Segments  # of the passes

    @staticmethod
    def of(passes: Passes, timed_bursts: int) -> "Measurements":
        """Every CFO, and the times of arrival of at most so many bursts, evenly through each pass."""
        spans, burst = passes.spans, np.cumsum(~passes.same_burst)
        timed = np.flatnonzero(np.isfinite(passes.rows.toa_us))
        bursts, first, which = np.unique(burst[timed], return_index=True, return_inverse=True)
        runs = Segments.where_changed(spans.of[timed[first]])
        place, count = np.arange(bursts.size) - runs.firsts[runs.of], runs.sizes[runs.of]
        timed = timed[(place * timed_bursts % count < timed_bursts)[which]]
        source = np.append(np.arange(spans.of.size), timed)
        order = np.argsort(spans.of[source], kind="stable")
        block = (order >= spans.of.size).astype(int)
        return Measurements(passes, source[order], block, Segments.where_changed(spans.of[source[order]]))

    @cached_property
    def is_cfo(self) -> np.ndarray:
        """Or else it is a time of arrival."""
        return self.block == CFO

    @cached_property
    def time_s(self) -> np.ndarray:
        """Of reception."""
        return self.passes.rows.time_s[self.source]

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """Since the pass's anchor."""
        return self.time_s - self.passes.anchor_s[self.spans.of]

    @cached_property
    def carrier_hz(self) -> np.ndarray:
        """Nominal."""
        return self.passes.rows.carrier_hz[self.source]

    @cached_property
    def per_hz(self) -> np.ndarray:
        """What an oscillator that is 1 Hz off at 162 MHz does to each."""
        return self.is_cfo * self.carrier_hz / AIS_HZ

    @cached_property
    def observable(self) -> Observable:
        """What each measures of its path."""
        per_mps = self.is_cfo * doppler_hz_per_mps(self.carrier_hz)
        return Observable(~self.is_cfo * (1e6 / SPEED_OF_LIGHT_MPS), per_mps)

    @cached_property
    def values(self) -> np.ndarray:
        """Times of arrival are from the start of the ramp, modulo a slot."""
        rows = self.passes.rows
        return np.where(self.is_cfo, rows.cfo_hz[self.source], rows.toa_us[self.source] - _TRAINING_STARTS_US)

    @cached_property
    def stated_variance(self) -> np.ndarray:
        """A CFO without a sigma takes the largest of its pass; if none has one, all is jitter."""
        rows, spans = self.passes.rows, self.passes.spans
        largest_hz = np.nan_to_num(spans.max(rows.cfo_sigma_hz))[spans.of]
        sigma_hz = np.where(np.isnan(rows.cfo_sigma_hz), largest_hz, rows.cfo_sigma_hz)[self.source]
        sigma_us = np.nan_to_num(rows.toa_sigma_us, nan=_UNSTATED_SIGMA_US)[self.source]
        return np.where(self.is_cfo, sigma_hz, sigma_us) ** 2 + NEGLIGIBLE[self.block] ** 2

    @cached_property
    def same_burst(self) -> np.ndarray:
        """Whether it is another satellite's measurement of the previous one's burst."""
        burst = np.cumsum(~self.passes.same_burst)[self.source]
        return np.append(False, (np.diff(burst) == 0) & (np.diff(self.block) == 0))

    @cached_property
    def satellite(self) -> np.ndarray:
        """See `Passes.satellite`."""
        return self.passes.satellite[self.source]

    @cached_property
    def satellite_name(self) -> np.ndarray:
        """As the table gives it."""
        return self.passes.rows.satellite[self.source]

    def geometric_residuals(self, late_s: dict[str, float]) -> np.ndarray:
        """What the reported tracks leave, if the satellites' clocks are so late."""
        by_s = sum((self.satellite_name == name) * each for name, each in late_s.items())
        satellites = States(*coast(*self.passes.satellite_states.at(self.source), np.asarray(by_s)))
        return self.values - self.observable.values(
            satellites.seen_from(self.passes.track.states.at(self.source))
        )

    def unwrapped(self, residuals: np.ndarray) -> np.ndarray:
        """With the whole slots that keep each satellite's times together, and their bias within its prior."""
        timed, count = ~self.is_cfo, self.satellite.max() + 1
        link = (self.spans.of * count + self.satellite)[timed]
        middles_us = circular_means_us(residuals[timed], link, len(self.spans) * count).reshape(-1, count)
        # A clock that is not tied to the slots may put its middle anywhere, so the nearest to 0 is the bias.
        heard = np.bincount(link, minlength=middles_us.size).reshape(-1, count) > 0
        nearest = np.where(heard, abs(middles_us), np.inf).argmin(axis=1)[:, None]
        bias_us = wrapped_us(np.take_along_axis(middles_us, nearest, 1), SLOT_US / 4)
        residuals = residuals.copy()
        residuals[timed] = wrapped_us(residuals[timed], wrapped_us(middles_us, bias_us).ravel()[link])
        return residuals
