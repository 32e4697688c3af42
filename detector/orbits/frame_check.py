"""Inertial states in columns meant for Earth-fixed ones, which would make every vessel look spoofed."""

import warnings

import numpy as np

from detector.geodesy import EARTH_ROTATION_RAD_PER_S

_STEP_RANGE_S = (2.0, 300.0)
_LEAST_PAIRS = 5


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
