"""Satellite states that would make every vessel look spoofed: inertial ones, and impossible ones."""

import warnings

import numpy as np

from detector.geodesy import EARTH_ROTATION_RAD_PER_S
from detector.observations import Observations
from detector.tables.columns import POSITION, VELOCITY

_STEP_RANGE_S = (2.0, 300.0)
_LEAST_PAIRS = 5

# Two states are compared over about the first time, in which a wrong velocity outgrows the positions' errors,
# and at most over the second, beyond which they may be of different passes.
_USUAL_LAG_S, _LONGEST_LAG_S = 120.0, 600.0
# What sound states may be off by: times rounded to minutes, a change of element set, and a poor velocity.
_TIME_SLACK_S, _POSITION_SLACK_M, _VELOCITY_SLACK_MPS = 60.0, 6e3, 10.0
# Twice the sideways jerk of a low orbit in Earth-fixed axes, which bends it away from its mean velocity.
_JERK_MPS3 = 0.004
_SAMPLED_ROWS = 5000


def check_states(observations: Observations, source: str = "the observations") -> None:
    """Raise if a satellite's velocities contradict its positions. Of a large fleet, some vessels show it."""
    share = len(observations) // _SAMPLED_ROWS + 1
    remainder = observations.mmsi % share
    rows = observations[remainder == remainder[:1]] if share > 1 else observations
    check_motion(source, rows.satellite, rows.mmsi, rows.time_s, rows.sat_position_m, rows.sat_velocity_mps)


@np.errstate(all="ignore")  # a wild row may overflow, and then counts as one misfit
def check_motion(
    source: str,
    satellites: np.ndarray,
    vessels: np.ndarray,
    times_s: np.ndarray,
    position_m: np.ndarray,
    velocity_mps: np.ndarray,
) -> None:
    """Raise if, between most pairs of its states, a satellite does not go where its mean velocity points.

    Velocities that still hold the Earth's turn are left to `check_earth_fixed`.
    """
    known = np.flatnonzero(np.isfinite(times_s + position_m.sum(axis=1) + velocity_mps.sum(axis=1)))
    names, satellite = np.unique(satellites[known], return_inverse=True)
    pairs = _pairs(satellite, vessels[known], times_s[known])
    satellite, (early, late) = satellite[pairs[0]], known[pairs]
    lag_s, moved_m = times_s[late] - times_s[early], position_m[late] - position_m[early]
    mean_mps = (velocity_mps[early] + velocity_mps[late]) / 2
    turn_mps = np.cross([0.0, 0.0, EARTH_ROTATION_RAD_PER_S], position_m[early] + moved_m / 2)
    wrong = _misses(moved_m, mean_mps, lag_s) & _misses(moved_m, mean_mps - turn_mps, lag_s)
    # One wild row spoils two pairs, which must not be the majority of a short table.
    for culprit in np.flatnonzero(2 * np.bincount(satellite, wrong) > np.bincount(satellite) + 2):
        misfit_mps = np.median(
            abs(moved_m / lag_s[:, None] - mean_mps)[wrong & (satellite == culprit)], axis=0
        )
        axes = np.flatnonzero(~(misfit_mps < misfit_mps.max() / 4))
        velocities, positions = (" and ".join(titles[k] for k in axes) for titles in (VELOCITY, POSITION))
        raise ValueError(
            f"{source}: the velocities of {str(names[culprit])!r} contradict its positions, which would make "
            f"honest vessels look spoofed: the change of {positions} differs from {velocities} by about "
            f"{misfit_mps.max():.0f} m/s; look in those columns for swapped titles, a wrong sign or unit, "
            "or zeros in place of values, and check that each state is at its row's time"
        )


def _pairs(satellite: np.ndarray, vessels: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """[2, pair]: an earlier and a later row of one vessel's pass. No row is the later one twice."""
    order = np.lexsort((times_s, vessels, satellite))
    steps_s = np.diff(times_s[order], prepend=-np.inf)
    begins = steps_s > _LONGEST_LAG_S
    begins[1:] |= (np.diff(satellite[order]) != 0) | (np.diff(vessels[order]) != 0)
    # On this clock the passes follow each other, too far apart for a pair to join two of them.
    clock_s, pass_ = np.cumsum(np.where(begins, 2 * _LONGEST_LAG_S, steps_s)), np.cumsum(begins) - 1
    span_s = np.bincount(pass_, np.where(begins, 0, steps_s))[pass_]
    wanted_s = clock_s + np.clip(span_s / 3, _STEP_RANGE_S[0], _USUAL_LAG_S)
    late, early = np.unique(clock_s.searchsorted(wanted_s), return_index=True)
    near = np.append(clock_s, np.inf)[late] - clock_s[early] <= _LONGEST_LAG_S
    return order[np.array([early[near], late[near]])]


def _misses(moved_m: np.ndarray, mean_mps: np.ndarray, lag_s: np.ndarray) -> np.ndarray:
    """[pair]: whether no time of flight near the lag brings the mean velocity to the later position."""
    flown_s = np.nan_to_num(np.vecdot(moved_m, mean_mps) / np.vecdot(mean_mps, mean_mps))
    flown_s = np.clip(flown_s, np.maximum(lag_s - _TIME_SLACK_S, 0), lag_s + _TIME_SLACK_S)
    miss_m = np.linalg.norm(moved_m - flown_s[:, None] * mean_mps, axis=1)
    return ~(miss_m <= _POSITION_SLACK_M + _VELOCITY_SLACK_MPS * flown_s + _JERK_MPS3 * flown_s**3 / 12)


def check_earth_fixed(
    source: str, satellites: np.ndarray, times_s: np.ndarray, position_m: np.ndarray, velocity_mps: np.ndarray
) -> None:
    """Warn if the orbits' planes behave as they do in an inertial frame.

    The angular momentum r × v of an orbit is all but constant in inertial axes. In Earth-fixed axes it is
    r × (v + ω × r) that is, once the Earth's turn is taken out. The steadier reading is the true one.
    """
    order = np.lexsort((times_s, satellites))
    order = order[np.isfinite(times_s + position_m.sum(axis=1) + velocity_mps.sum(axis=1))[order]]
    position_m, velocity_mps, steps_s = position_m[order], velocity_mps[order], np.diff(times_s[order])
    pairs = satellites[order[1:]] == satellites[order[:-1]]
    pairs &= (steps_s >= _STEP_RANGE_S[0]) & (steps_s <= _STEP_RANGE_S[1])
    if np.count_nonzero(pairs) < _LEAST_PAIRS:
        return

    def change(spin_rad_per_s: float, carried_rad_per_s: float) -> float:
        momentum = np.cross(position_m, velocity_mps + np.cross([0.0, 0.0, carried_rad_per_s], position_m))
        equatorial = momentum[:, 0] + 1j * momentum[:, 1]
        turned = equatorial[1:] * np.exp(1j * spin_rad_per_s * steps_s) - equatorial[:-1]
        return float(np.median(np.hypot(np.abs(turned), np.diff(momentum[:, 2]))[pairs] / steps_s[pairs]))

    spin = EARTH_ROTATION_RAD_PER_S
    # The second reading is Earth-fixed axes with ω × r left in the velocity.
    if 5 * min(change(0.0, 0.0), change(spin, 0.0)) < change(spin, spin) - 1.0:
        warnings.warn(
            f"{source}: the satellite states look inertial, which makes honest vessels look spoofed; give "
            "Earth-fixed positions, and velocities relative to the turning Earth",
            stacklevel=3,
        )
