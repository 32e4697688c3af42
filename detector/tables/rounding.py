"""Rounding that a table's values betray. Unnoticed, it would look like a lie."""

import numpy as np

from detector.observations import Observations

_TIME_STEPS_S = (0.01, 0.1, 1.0, 60.0)
_LEAST_VALUES = 5  # fewer could be round by chance, or by choice
# Each step, and the values that show it. A vessel may stay on one point of a grid throughout a pass,
# but the coarsest grid would excuse a lie of many kilometres by one that has typed in a round position.
_POSITION_STEPS_DEG = {0.001: 1, 0.01: 1, 0.1: 3}
_METRES_PER_DEGREE = 111_195.0
_NEAR_S = 0.01
_TOLERANCE = 6e-7  # half of the sixth decimal

_FINEST_CFO_STEP_HZ = 0.45  # a finer grid is lost in any transmitter's jitter
_MOST_STEPS_IN_A_GAP = 100  # in the narrowest gap between a group's CFOs
_LEAST_UNEVEN_GAPS = 6  # CFOs that change steadily, at even times, are all one step apart without any grid
_MOST_MISFIT = 0.03  # rms, in steps: an FFT's bins are themselves written with few decimals
_MOST_CHANCE = 1e-6  # that CFOs fit a step so well by accident


def implied_time_step_s(observations: Observations) -> np.ndarray:
    """For each row, the step that its time was rounded to, or 0."""
    time_s, steps_s = observations.time_s, np.zeros(len(observations))
    satellite = np.unique(observations.satellite, return_inverse=True)[1]
    link = np.unique(satellite + 1j * observations.mmsi, return_inverse=True)[1]
    for step_s in _TIME_STEPS_S:
        rounded = _all_on_grid(time_s, satellite, step_s, 1 if step_s == 1.0 else _LEAST_VALUES)
        if step_s == 1.0:  # a table joined from several sources has rounded times among exact ones
            rounded |= _too_often_whole(time_s, satellite) | _too_often_whole(time_s, link)
        steps_s[rounded] = step_s
    return steps_s


def implied_position_sigma_m(observations: Observations) -> np.ndarray:
    """For each row, the error of the grid that all the positions of its vessel lie on, or NaN."""
    sigmas_m = np.full(len(observations), np.nan)
    vessel = np.tile(np.unique(observations.mmsi, return_inverse=True)[1], 2)
    angles_deg = np.concatenate([observations.lat_deg, observations.lon_deg])
    for step_deg, least in _POSITION_STEPS_DEG.items():
        rounded = _all_on_grid(angles_deg, vessel, step_deg, least)[: len(observations)]
        sigmas_m[rounded] = step_deg * _METRES_PER_DEGREE / np.sqrt(12)
    return sigmas_m


def implied_cfo_step_hz(observations: Observations) -> np.ndarray:
    """For each row, the step of the grid that its CFO lies on, or 0.

    The grid is that of all a satellite's CFOs, or of those on one channel, or of those from one vessel.
    """
    rows = np.argsort(observations.cfo_hz)
    rows = rows[abs(observations.cfo_hz[rows]) < 1e9]
    satellite = np.unique(observations.satellite, return_inverse=True)[1]
    steps_hz = np.zeros(len(observations))
    for part in (np.zeros(len(observations)), observations.carrier_hz, observations.mmsi):
        own = rows[np.lexsort((part[rows], satellite[rows]))]
        begins = np.ones(own.size, bool)
        begins[1:] = (np.diff(satellite[own]) != 0) | (np.diff(part[own]) != 0)
        steps_hz[own] = _grid_steps(observations.cfo_hz[own], begins, steps_hz[own])
    return steps_hz


def _grid_steps(values: np.ndarray, begins: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each value, the coarsest step that divides all the gaps in its group, or else its `known` step.

    Each group `begins` with its lowest value and rises. The step is its narrowest gap, or a part of it.
    """
    group, size = np.cumsum(begins) - 1, np.count_nonzero(begins)
    gaps = np.diff(values, prepend=values[:1])
    is_gap = ~begins & (gaps > _TOLERANCE)
    repeats = np.bincount(group, ~begins & ~is_gap, size)
    gaps, owner = gaps[is_gap], group[is_gap]
    count, narrowest, found = np.bincount(owner, minlength=size), np.full(size, np.inf), np.zeros(size)
    np.minimum.at(narrowest, owner, gaps)
    finer = known[begins]
    is_open = count >= _LEAST_UNEVEN_GAPS
    for parts in range(1, _MOST_STEPS_IN_A_GAP + 1):
        is_open &= narrowest / parts > np.maximum(1.5 * finer, _FINEST_CFO_STEP_HZ)
        if not is_open.any():
            break
        gaps, owner = gaps[is_open[owner]], owner[is_open[owner]]
        multiples = np.round(gaps * parts / narrowest[owner])
        step = np.bincount(owner, gaps, size) / np.bincount(owner, multiples, size).clip(1)
        misfit = np.sqrt(np.bincount(owner, (gaps / step[owner] - multiples) ** 2, size) / count.clip(1))
        # A gap fits by accident with about 4 times the misfit, or as often as the finer grid meets this one.
        chance = np.maximum(4 * misfit, finer / step.clip(_TOLERANCE)).clip(0, 1) ** (count - 2).clip(0)
        fits = is_open & (misfit < _MOST_MISFIT)
        uneven = repeats + np.bincount(owner, multiples > 1, size) >= _LEAST_UNEVEN_GAPS
        found = np.where(fits & uneven & (chance < _MOST_CHANCE), step, found)
        is_open &= ~fits
    return np.maximum(found[group], known)


def _on_grid(values: np.ndarray, step: float) -> np.ndarray:
    return np.abs(values - np.round(values / step) * step) <= _TOLERANCE


def _count(group: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each value, how many of its group are counted."""
    return np.bincount(group, counted)[group]


def _all_on_grid(values: np.ndarray, group: np.ndarray, step: float, least: int) -> np.ndarray:
    """Which values are of a group that lies on the grid throughout, on at least `least` of its points."""
    known = np.isfinite(values)
    counted = known & (_count(group, known & ~_on_grid(values, step)) == 0)
    points = np.unique(group[counted] + 1j * np.round(values[counted] / step))
    return np.bincount(points.real.astype(int), minlength=group.size)[group] >= least


def _too_often_whole(time_s: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Which times are whole seconds, in a group that has more of those than chance would give it.

    By chance they would be a small share of the whole tenths, and of the times near a whole second.
    """
    whole = _on_grid(time_s, 1.0)
    rivals = _on_grid(time_s, 0.1) | (np.abs(time_s - np.round(time_s)) < _NEAR_S)
    count = _count(group, whole)
    return whole & (count >= _LEAST_VALUES) & (2 * count > _count(group, rivals))
