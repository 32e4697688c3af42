"""The tracks that vessels report, with their velocities and how far both can be trusted."""

from typing import NamedTuple

import numpy as np

from detector.geodesy import KNOT_MPS, east_north, to_earth_fixed, unit_vector
from detector.observations import Observations
from detector.segments import Segments, middle_of
from detector.track.model.paths import States, length

# Message 27 counts in tenths of a minute of arc, and a transmitter may round or truncate.
_COARSE_STEPS_PER_DEG, _COARSE_SIGMA_M = 600, 100.0
# Velocity is taken from positions at least this far apart, so that their noise does not swamp it.
_STRIDE_S = 15.0
# A report gives speed to 0.1 knots. With none, a ship is assumed to make about 6 knots on each axis.
_GNSS_VELOCITY_SIGMA_MPS, _UNKNOWN_VELOCITY_SIGMA_MPS = 0.05, 3.0
# No navigation receiver is worse, so a liar gains no more by adding noise.
_WORST_SIGMA_M = 300.0


class ReportedTrack(NamedTuple):
    """Earth-fixed. Sigmas are for each axis, and a bias is the sigma of an error that a pass's rows share."""

    states: States  # [row]
    position_sigma_m: np.ndarray  # [row]
    velocity_sigma_mps: np.ndarray
    to_straight: States  # [row]: what would take it to its `_straightened` track, if it is straight
    position_bias_m: np.ndarray  # [pass]
    velocity_bias_mps: np.ndarray
    anchor: np.ndarray  # [pass]: a row near its middle, with a position that is no glitch


def _is_coarse(rows: Observations) -> np.ndarray:
    steps = np.stack([rows.lat_deg, rows.lon_deg]) * _COARSE_STEPS_PER_DEG
    return (abs(steps - np.rint(steps)) < 0.004).all(axis=0)


def _anchors(position_m: np.ndarray, spans: Segments) -> np.ndarray:
    """Of the seven rows about the middle, the one nearest to the others."""
    around = np.clip(
        (spans.firsts + spans.lasts) // 2 + np.c_[[0, 1, -1, 2, -2, 3, -3]], spans.firsts, spans.lasts
    )
    apart_m = length(position_m[around] - position_m[around, :][:, None]).sum(axis=0)
    return around[apart_m.argmin(axis=0), np.arange(len(spans))]


def _scatter_m(time_s: np.ndarray, position_m: np.ndarray, spans: Segments) -> np.ndarray:
    """[pass]: the sigma on each axis that the reports show, each against the line between its neighbours."""
    before, own, after = spans.windows(3)
    share = ((time_s[own] - time_s[before]) / np.maximum(time_s[after] - time_s[before], 1e-3))[:, None]
    miss_m = length(position_m[own] - (1 - share) * position_m[before] - share * position_m[after])
    # The median length of a plane Gaussian is 1.18 sigmas, and the neighbours add half the variance.
    return np.minimum(spans.median(miss_m) / (1.18 * 1.5**0.5), _WORST_SIGMA_M)


def _straightened(
    time_s: np.ndarray, position_m: np.ndarray, sigma_m: np.ndarray, spans: Segments
) -> tuple[States, np.ndarray]:
    """The straight track that fits best, and whether the reported one is that but for noise and glitches.

    An honest vessel is allowed to be on it. Otherwise precise CFOs would prefer a lie's smooth track
    to the reported one merely for lacking its noise.
    """
    both = np.column_stack([time_s, position_m])
    both, near = both - both[spans.firsts][spans.of], np.ones((time_s.size, 1), bool)
    for _ in range(3):
        centred = both - (spans.sum(near * both) / spans.sum(near))[spans.of]
        moments = spans.sum(near * centred[:, :1] * centred)
        steady_mps = (moments[:, 1:] / np.maximum(moments[:, :1], 1e-9))[spans.of]
        to_line_m = steady_mps * centred[:, :1] - centred[:, 1:]
        miss = length(to_line_m) / sigma_m
        near = (miss <= 5 * np.maximum(spans.median(miss), 1)[spans.of])[:, None]
    straight = (spans.max(middle_of(miss[spans.windows(5)])) < 4) & (moments[:, 0] > 1)
    return States(position_m + to_line_m, steady_mps), straight


def _aloft(rows: Observations, spans: Segments) -> States:
    """What an aircraft's altitude and its climbing add to the track at sea level."""
    height_m, climb_mps = np.zeros((2, len(rows), 1))
    for flying in np.flatnonzero(spans.sum(np.isfinite(rows.altitude_m))):
        own = spans[flying]
        told = np.isfinite(rows.altitude_m[own])
        time_s, altitude_m = rows.time_s[own][told], rows.altitude_m[own][told]
        around_s = np.clip(rows.time_s[own] + np.c_[[-_STRIDE_S, 0, _STRIDE_S]], time_s[0], time_s[-1])
        before_m, height_m[own, 0], after_m = np.interp(around_s, time_s, altitude_m)
        climb_mps[own, 0] = (after_m - before_m) / np.maximum(around_s[2] - around_s[0], 1)
    up = unit_vector(rows.lat_deg, rows.lon_deg)
    return States(height_m * up, climb_mps * up)


def _velocities(
    rows: Observations, position_m: np.ndarray, sigma_m: np.ndarray, spans: Segments
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's velocity and its sigma, and each pass's bias, from the passes' sigmas of position.

    The reported velocity holds, unless it is missing or the positions contradict it. A stale speed or course
    is no lie about position, and must not be taken for one.
    """
    east, north = east_north(rows.lat_deg, rows.lon_deg)
    course = np.radians(np.where(rows.sog_kn == 0, 0, rows.cog_deg))[:, None]
    told_mps = KNOT_MPS * rows.sog_kn[:, None] * (np.sin(course) * east + np.cos(course) * north)
    before, after = (spans.later(rows.time_s, side * _STRIDE_S / 2) for side in (-1, 1))
    lasted_s = (rows.time_s[after] - rows.time_s[before])[:, None]
    whole_s = rows.time_s[spans.lasts] - rows.time_s[spans.firsts]
    sailed = whole_s >= _STRIDE_S
    made_good_mps = (
        (position_m[after] - position_m[before]) / np.maximum(lasted_s, 1) * sailed[spans.of, None]
    )
    noise_mps = sigma_m / np.maximum(spans.median(lasted_s[:, 0]), _STRIDE_S)

    mismatch_mps = made_good_mps - (told_mps[before] + 2 * told_mps + told_mps[after]) / 4
    believed = ~(sailed & (spans.median(length(mismatch_mps)) > 1 + 2 * noise_mps))
    bias_mps = np.nan_to_num(length(spans.median(mismatch_mps))) * (sailed & believed)
    told = np.isfinite(told_mps).all(axis=1) & believed[spans.of]
    unknown_mps = np.where(
        sailed, noise_mps * np.sqrt(_STRIDE_S / (whole_s + 1)), _UNKNOWN_VELOCITY_SIGMA_MPS
    )
    bias_mps = np.sqrt(bias_mps**2 + _GNSS_VELOCITY_SIGMA_MPS**2 + (spans.mean(~told) * unknown_mps) ** 2)

    # The median of five strides removes a jump in position or a lone glitch, and keeps a turn.
    back, forth = before[before], after[after]
    smooth_mps = middle_of(
        made_good_mps[np.stack([back[back], back, np.arange(len(rows)), forth, forth[forth]])]
    )
    spread_mps = np.minimum(length(made_good_mps - smooth_mps), _UNKNOWN_VELOCITY_SIGMA_MPS)
    sigma_mps = np.where(told, _GNSS_VELOCITY_SIGMA_MPS, np.hypot(noise_mps[spans.of], spread_mps))
    return np.where(told[:, None], told_mps, smooth_mps), sigma_mps, bias_mps


def reported_track(
    rows: Observations, spans: Segments, is_report: np.ndarray, default_sigma_m: float
) -> ReportedTrack:
    """Of the passes that `spans` marks. `is_report` picks one row of each burst."""
    position_m = to_earth_fixed(rows.lat_deg, rows.lon_deg, rows.earth)
    reports, time_s, report = spans.among(is_report), rows.time_s[is_report], np.cumsum(is_report) - 1
    assumed_m = np.where(_is_coarse(rows), _COARSE_SIGMA_M, default_sigma_m)
    scatter_m = _scatter_m(time_s, position_m[is_report], reports)[spans.of]
    sigma_m = np.fmax(rows.position_sigma_m, np.maximum(assumed_m, scatter_m))
    velocity_mps, sigma_mps, bias_mps = _velocities(rows, position_m, bias_m := spans.median(sigma_m), spans)
    line, straight = _straightened(time_s, position_m[is_report], sigma_m[is_report], reports)
    to_line = line.at(report).seen_from(States(position_m, velocity_mps))
    aloft = _aloft(rows, spans)
    return ReportedTrack(
        states=States(position_m + aloft.position_m, velocity_mps + aloft.velocity_mps),
        position_sigma_m=sigma_m,
        velocity_sigma_mps=sigma_mps,
        to_straight=States(*(straight[spans.of, None] * each for each in to_line)),
        position_bias_m=bias_m,
        velocity_bias_mps=bias_mps,
        anchor=_anchors(position_m, spans),
    )
