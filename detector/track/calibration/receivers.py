"""What a linear fit cannot find of a receiver: how far off its clock is, and when its oscillator stepped.

All come from the residuals of one satellite's rows, in order of pass and time, and are by medians.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detector.segments import Segments
from detector.track.calibration.references import Arc
from detector.track.model.measurements import circular_means_us, wrapped_us
from detector.track.model.shared_terms import CLOCK_RATE, GROSS_CLOCK, SLOT_TIMING, Satellite

# A step must show in several vessels, and at over six sigmas, since hundreds of times are tried for it.
_MOST_STEPS, _LEAST_VESSELS, _LEAST_CHI2 = 6, 4, 40.0
# No vessel adds more than this to the χ² for a step, so that a transmitter's own jump is none.
_MOST_CHI2 = 16.0
# Within a minute a residual is nearly linear in time, so a clock is corrected by no more at each step.
_LONGEST_STRIDE_S, _CLOCK_STEPS = 60.0, 5


def by_satellite(
    arc: Arc, residuals: np.ndarray, cfos: bool
) -> Iterator[tuple[Satellite, tuple[np.ndarray, np.ndarray, Segments]]]:
    """Each satellite's residuals in one block, with their times since its epoch and their passes."""
    columns = [(m.satellite_name, m.is_cfo, m.time_s, m.spans.sizes) for m in arc.measurements]
    names, is_cfo, time_s, sizes = map(np.concatenate, zip(*columns, strict=True))
    number = np.repeat(np.arange(sizes.size), sizes)
    for satellite in arc.regions[0].satellites:
        if (own := (names == satellite.name) & (is_cfo == cfos) & np.isfinite(residuals)).any():
            passes = Segments.where_changed(number[own])
            yield satellite, (residuals[own], time_s[own] - satellite.epoch_s, passes)


def _residuals(arc: Arc, late_s: dict[str, float], more_s: float = 0.0) -> np.ndarray:
    late_s = {name: each + more_s for name, each in late_s.items()}
    return np.concatenate([own.geometric_residuals(late_s) for own in arc.measurements])


def _nearer_s(arc: Arc, late_s: dict[str, float]) -> dict[str, float]:
    """A Gauss-Newton step of each clock's error, by the median pass."""
    now, later = (by_satellite(arc, _residuals(arc, late_s, more_s), cfos=True) for more_s in (0, 1))
    late_s = late_s.copy()
    for (satellite, (residual_hz, _, passes)), (_, (later_hz, *_)) in zip(now, later, strict=True):
        slope = residual_hz - later_hz - passes.mean(residual_hz - later_hz)[passes.of]
        if (telling := passes.sum(slope**2) > 1).any():
            steps_s = passes.sum(slope * residual_hz)[telling] / passes.sum(slope**2)[telling]
            late_s[satellite.name] += float(
                np.clip(np.median(steps_s), -_LONGEST_STRIDE_S, _LONGEST_STRIDE_S)
            )
    return late_s


def with_clocks_started(arc: Arc, follow_majority: bool = False) -> Arc:
    """With each satellite's times of arrival near their slots; and if asked, as late as most CFOs say."""
    terms, point = arc.regions[0], np.zeros(arc.point.size)
    late_s = {satellite.name: 0.0 for satellite in terms.satellites}
    for _ in range(_CLOCK_STEPS * follow_majority):
        late_s = _nearer_s(arc, late_s)
    for name, each in late_s.items():
        point[terms.columns(name, GROSS_CLOCK)] = each
    for satellite, timed in by_satellite(arc, _residuals(arc, late_s), cfos=False):
        point[terms.columns(satellite.name, SLOT_TIMING, CLOCK_RATE)] = _slot_timing(*timed)
    return replace(arc, point=point)


def _slot_timing(residual_us: np.ndarray, since_epoch_s: np.ndarray, passes: Segments) -> tuple[float, float]:
    """Roughly, its offset in microseconds and its rate in ppm."""
    later = passes.later(since_epoch_s, _LONGEST_STRIDE_S)
    lasted_s = since_epoch_s[later] - since_epoch_s
    rates = wrapped_us(residual_us[later] - residual_us)[lasted_s > 1] / lasted_s[lasted_s > 1]
    rate_ppm = float(np.median(rates)) if rates.size else 0.0
    own_us = circular_means_us(residual_us - rate_ppm * since_epoch_s, passes.of)
    [middle_us] = circular_means_us(own_us, np.zeros(own_us.size, int))
    return float(np.median(wrapped_us(own_us, middle_us))), rate_ppm


def step_times_s(residual_hz: np.ndarray, time_s: np.ndarray, passes: Segments) -> list[float]:
    """Those across which the vessels' CFOs all change alike."""
    usable = (
        (np.diff(passes.of) == 0) & (np.diff(time_s) < _LONGEST_STRIDE_S) & (passes.sizes > 4)[passes.of[1:]]
    )
    change_hz, strides = np.diff(residual_hz)[usable], passes.among(np.append(usable, False))
    change_hz -= strides.median(change_hz)[strides.of]
    sigma_hz = np.maximum(1.48 * strides.median(abs(change_hz))[strides.of], 0.1)
    before_s, after_s = time_s[:-1][usable], time_s[1:][usable]
    found: list[float] = []
    while len(found) < _MOST_STEPS:
        # A step lies within the strides that change most. The start of each is tried as its time.
        large = np.argsort(-abs(change_hz) / sigma_hz)[:300]
        tried_s = np.unique(before_s[large[abs(change_hz[large]) > 2.5 * sigma_hz[large]]])
        across = (before_s <= tried_s[:, None]) & (tried_s[:, None] < after_s)
        which, stride = np.nonzero(across)
        trials = Segments(which.searchsorted(np.arange(tried_s.size + 1)))
        step_hz = trials.median(change_hz[stride])
        chi2 = [
            np.minimum(((change_hz[stride] - hz) / sigma_hz[stride]) ** 2, _MOST_CHI2)
            for hz in (0, step_hz[which])
        ]
        gains = trials.sum(chi2[0] - chi2[1]) * (trials.sizes >= _LEAST_VESSELS)
        if not gains.size or gains[best := gains.argmax()] < max(_LEAST_CHI2, 2 * trials.sizes[best]):
            break
        found.append(float(tried_s[best] + after_s[across[best]].min()) / 2)
        change_hz[across[best]] -= step_hz[best]
    return found
