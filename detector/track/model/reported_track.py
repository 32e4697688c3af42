"""The track that a vessel reports, with its velocity and how far both can be trusted."""

from dataclasses import dataclass

import numpy as np

from detector.geodesy import KNOT_MPS, east_north, to_earth_fixed, unit_vector
from detector.median import median
from detector.observations import Observations
from detector.track.model.paths import States

# Message 27 counts in tenths of a minute of arc, and a transmitter may round or truncate.
_COARSE_STEPS_PER_DEG, _COARSE_SIGMA_M = 600, 100.0
# Velocity is taken from positions at least this far apart, so that their noise does not swamp it.
_STRIDE_S = 15.0
_GNSS_VELOCITY_SIGMA_MPS = 0.05
_UNKNOWN_VELOCITY_SIGMA_MPS = 3.0
# No navigation receiver is worse, so a liar gains no more by adding noise.
_WORST_SIGMA_M = 300.0


@dataclass(frozen=True, eq=False)
class ReportedTrack:
    """Earth-fixed, with one entry a row. Sigmas are for each axis."""

    position_m: np.ndarray
    velocity_mps: np.ndarray
    speed_mps: float
    position_sigma_m: np.ndarray
    velocity_sigma_mps: np.ndarray
    position_bias_m: float  # the sigma of an error that is common to all rows
    velocity_bias_mps: float
    to_straight: States  # see `_to_straight`
    anchor: int  # a row near the middle of the pass, with a position that is no glitch


def _is_coarse(rows: Observations) -> np.ndarray:
    steps = np.stack([rows.lat_deg, rows.lon_deg]) * _COARSE_STEPS_PER_DEG
    return (abs(steps - np.rint(steps)) < 0.004).all(axis=0)


def _strides(time_s: np.ndarray) -> np.ndarray:
    """Rows at least one stride apart."""
    following = np.searchsorted(time_s, time_s + _STRIDE_S).tolist()
    rows = [0]
    while following[rows[-1]] < time_s.size:
        rows.append(following[rows[-1]])
    return np.array(rows)


def _running_median(values: np.ndarray) -> np.ndarray:
    """Over five entries, which removes a jump in position or a lone glitch, and keeps a turn."""
    width = min(5, len(values))
    firsts = np.clip(np.arange(len(values)) - 2, 0, len(values) - width)
    return median(values[firsts[:, None] + np.arange(width)], axis=1)


def _anchor(time_s: np.ndarray, position_m: np.ndarray) -> int:
    middle = np.argsort(abs(time_s - median(time_s)), kind="stable")[:7]
    apart_m = np.linalg.norm(position_m[middle, None] - position_m[middle], axis=-1)
    return int(middle[np.argmin(apart_m.sum(axis=1))])


def _scatter_m(time_s: np.ndarray, position_m: np.ndarray) -> float:
    """The sigma on each axis that the reports show, each against the line between its neighbours."""
    if time_s.size < 3:
        return 0.0
    share = ((time_s[1:-1] - time_s[:-2]) / np.maximum(time_s[2:] - time_s[:-2], 1e-3))[:, None]
    miss_m = position_m[1:-1] - (1 - share) * position_m[:-2] - share * position_m[2:]
    # The median length of a plane Gaussian is 1.18 sigmas, and the neighbours add half the variance.
    return min(float(median(np.linalg.norm(miss_m, axis=1))) / (1.18 * 1.5**0.5), _WORST_SIGMA_M)


def _to_straight(
    time_s: np.ndarray,
    position_m: np.ndarray,
    velocity_mps: np.ndarray,
    sigma_m: np.ndarray,
    bursts: np.ndarray,
) -> States:
    """What would turn the track into a straight one, if it is straight but for noise and a few glitches.

    An honest vessel is allowed this change. Otherwise precise CFOs would prefer a lie's smooth track
    to the reported one merely for lacking its noise.
    """
    design = np.stack([np.ones(time_s.size), time_s - time_s.mean()], axis=1)
    near = np.ones(time_s.size, bool)
    for _ in range(3):
        line, *_ = np.linalg.lstsq(design[near], position_m[near])
        miss = np.linalg.norm(design @ line - position_m, axis=1) / sigma_m
        near = miss <= 5 * max(median(miss), 1)
    straight = _running_median(miss[bursts]).max() < 4
    _, steady_mps = line
    return States(straight * (design @ line - position_m), straight * (steady_mps - velocity_mps))


def _aloft(rows: Observations, bursts: np.ndarray) -> States:
    """What an aircraft's altitude and its climbing add to the track at sea level."""
    told = bursts & np.isfinite(rows.altitude_m)
    if not told.any():
        return States(np.zeros(3), np.zeros(3))
    time_s, altitude_m = rows.time_s[told], rows.altitude_m[told]
    before_m, now_m, after_m = (
        np.interp(rows.time_s + s, time_s, altitude_m) for s in (-_STRIDE_S, 0, _STRIDE_S)
    )
    lasted_s = np.subtract(
        *(np.clip(rows.time_s + s, time_s[0], time_s[-1]) for s in (_STRIDE_S, -_STRIDE_S))
    )
    up = unit_vector(rows.lat_deg, rows.lon_deg)
    return States(now_m[:, None] * up, ((after_m - before_m) / np.maximum(lasted_s, 1))[:, None] * up)


def reported_track(rows: Observations, bursts: np.ndarray, default_sigma_m: float) -> ReportedTrack:
    """Velocity is the reported one, unless that is missing or the positions contradict it.

    A stale speed or course is no lie about position, and must not be taken for one. `bursts` picks
    one row of each burst.
    """
    position_m = to_earth_fixed(rows.lat_deg, rows.lon_deg, rows.earth)
    assumed_m = np.where(_is_coarse(rows), _COARSE_SIGMA_M, default_sigma_m)
    scatter_m = _scatter_m(rows.time_s[bursts], position_m[bursts])
    sigma_m = np.fmax(rows.position_sigma_m, np.maximum(assumed_m, scatter_m))
    east, north = east_north(rows.lat_deg, rows.lon_deg)
    course = np.radians(np.where(rows.sog_kn == 0, 0, rows.cog_deg))[:, None]
    velocity_mps = KNOT_MPS * rows.sog_kn[:, None] * (np.sin(course) * east + np.cos(course) * north)
    told = np.isfinite(velocity_mps).all(axis=1)
    sigma_mps, bias_mps = np.full(len(rows), _GNSS_VELOCITY_SIGMA_MPS), _GNSS_VELOCITY_SIGMA_MPS

    knots = _strides(rows.time_s)
    if knots.size < 2:
        velocity_mps[~told] = 0
        bias_mps = bias_mps if told.all() else _UNKNOWN_VELOCITY_SIGMA_MPS
    else:
        lasted_s = np.diff(rows.time_s[knots])
        made_good_mps = np.diff(position_m[knots], axis=0) / lasted_s[:, None]
        noise_mps = float(median(sigma_m) / median(lasted_s))
        mismatch_mps = made_good_mps - (velocity_mps[knots[1:]] + velocity_mps[knots[:-1]]) / 2
        mismatch_mps = mismatch_mps[np.isfinite(mismatch_mps).all(axis=1)]
        if mismatch_mps.size and median(np.linalg.norm(mismatch_mps, axis=1)) > 1 + 2 * noise_mps:
            told[:] = False
        elif mismatch_mps.size:
            bias_mps = float(np.hypot(bias_mps, np.linalg.norm(median(mismatch_mps, axis=0))))
        if not told.all():
            smooth_mps = _running_median(made_good_mps)
            spread_mps = np.minimum(
                np.linalg.norm(made_good_mps - smooth_mps, axis=1), _UNKNOWN_VELOCITY_SIGMA_MPS
            )
            middles_s, wanted_s = rows.time_s[knots[1:]] - lasted_s / 2, rows.time_s[~told]
            velocity_mps[~told] = np.stack([np.interp(wanted_s, middles_s, v) for v in smooth_mps.T], axis=1)
            sigma_mps[~told] = np.hypot(noise_mps, np.interp(wanted_s, middles_s, spread_mps))
            bias_mps = float(np.hypot(bias_mps, np.mean(~told) * noise_mps / np.sqrt(lasted_s.size)))
    aloft = _aloft(rows, bursts)
    return ReportedTrack(
        position_m=position_m + aloft.position_m,
        velocity_mps=velocity_mps + aloft.velocity_mps,
        speed_mps=float(median(np.linalg.norm(velocity_mps, axis=1))),
        position_sigma_m=sigma_m,
        velocity_sigma_mps=sigma_mps,
        position_bias_m=float(median(sigma_m)),
        velocity_bias_mps=bias_mps,
        to_straight=_to_straight(rows.time_s, position_m, velocity_mps, sigma_m, bursts),
        anchor=_anchor(rows.time_s, position_m),
    )
