"""Rounding that a table's values betray. Unnoticed, it would look like a lie."""

import numpy as np

from detector.observations import Observations

_TIME_STEPS_S = (0.01, 0.1, 1.0, 60.0)
_POSITION_STEPS_DEG = (0.001, 0.01, 0.1)
_METRES_PER_DEGREE = 111_195.0
_LEAST_VALUES = 5  # fewer could be round by chance, or by choice


def implied_time_step_s(observations: Observations) -> np.ndarray:
    """For each row, the step that all the times of its satellite are multiples of, or 0."""
    steps_s = np.zeros(len(observations))
    group = np.unique(observations.satellite, return_inverse=True)[1]
    for step_s in _TIME_STEPS_S:
        least = 1 if step_s == 1.0 else _LEAST_VALUES
        steps_s[_on_grid(observations.time_s, group, step_s, 6e-7, least)] = step_s
    return steps_s


def implied_position_sigma_m(observations: Observations) -> np.ndarray:
    """For each row, the error of the grid that all the positions of its vessel lie on, or NaN."""
    sigmas_m = np.full(len(observations), np.nan)
    group = np.tile(np.unique(observations.mmsi, return_inverse=True)[1], 2)
    angles_deg = np.concatenate([observations.lat_deg, observations.lon_deg])
    for step_deg in _POSITION_STEPS_DEG:
        rounded = _on_grid(angles_deg, group, step_deg, 6e-7, _LEAST_VALUES)[: len(observations)]
        sigmas_m[rounded] = step_deg * _METRES_PER_DEGREE / np.sqrt(12)
    return sigmas_m


def _on_grid(values: np.ndarray, group: np.ndarray, step: float, tolerance: float, least: int) -> np.ndarray:
    """Which values are of a group that lies on the grid throughout, on at least `least` of its points."""
    ticks = np.round(values / step)
    off_grid = np.bincount(group, np.abs(values - ticks * step) > tolerance)[group] > 0
    counted = ~off_grid & np.isfinite(values)
    points = np.unique(group[counted] + 1j * ticks[counted])
    return np.bincount(points.real.astype(int), minlength=group.size)[group] >= least
