"""Choosing, from the reports under each MMSI, a path that one ship could sail.

Every function takes the reports of all ships at once, sorted by MMSI and then by time.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detector.geodesy import KNOT_MPS, to_earth_fixed
from sdrsim.scenario.logs.reports import Kind

TOP_SPEED_MPS = 60 * KNOT_MPS  # above that of fast ferries and hovercraft
LEAST_STEP_S = 10.0  # a time that is rounded to the second then spoils a speed by a tenth at most
LONGEST_STEP_S = 900.0  # five reports of a ship at anchor

_LEAST_COARSE_STEP_S = 120.0  # message 27's 185 m then spoil a speed by about 3 kn
_LOOKBACK = 12  # reports that are tried as the one before
_TOP_SPEED_COST = 0.5  # in reports: under 1, so that any leg is worth sailing
_SWERVE_MPS = 20 * KNOT_MPS  # the change of velocity that costs one report
_STEADY_S = 200.0  # over a longer leg than the slowest reporting interval, a ship may change it freely
_USUAL_LEGS = 7
_DASH_MARGIN_MPS = 10 * KNOT_MPS


def positions_m(reports: np.ndarray) -> np.ndarray:
    return to_earth_fixed(reports["lat_deg"], reports["lon_deg"])


def ship_bounds(reports: np.ndarray) -> list[tuple[int, int]]:
    """The start and the end of each ship's reports."""
    starts = np.unique(reports["mmsi"], return_index=True)[1].tolist()
    return list(zip(starts, [*starts[1:], reports.size], strict=False))


def nearest_chosen(reports: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each report, the same ship's chosen one that is nearest in time, and how near: infinite if none."""
    index = np.arange(reports.size)
    before = np.maximum.accumulate(np.where(chosen, index, 0))
    after = np.minimum.accumulate(np.where(chosen, index, reports.size - 1)[::-1])[::-1]
    mmsi, time_s = reports["mmsi"], reports["time_s"]
    before_s, after_s = (
        np.where(chosen[other] & (mmsi[other] == mmsi), np.abs(time_s[other] - time_s), np.inf)
        for other in (before, after)
    )
    return np.where(before_s <= after_s, before, after), np.minimum(before_s, after_s)


def sailable(reports: np.ndarray) -> np.ndarray:
    """Which reports make up each ship's fullest path with no leg too fast, or too short to tell a speed."""
    chosen = np.zeros(reports.size, bool)
    points_m = positions_m(reports)
    least_steps_s = np.where(reports["kind"] == Kind.LONG_RANGE, _LEAST_COARSE_STEP_S, LEAST_STEP_S)
    for start, end in ship_bounds(reports):
        ship = slice(start, end)
        path = _best_path(reports["time_s"][ship], points_m[ship], least_steps_s[ship])
        chosen[ship][path] = True
    return chosen


def _best_path(time_s: np.ndarray, points_m: np.ndarray, least_steps_s: np.ndarray) -> list[int]:
    """Dynamic programming: a path scores 1 for each report, less costs for speed and for changes of velocity.

    The costs pick, from reports with bunched times, those that make the speed steadiest, and keep a path from
    zigzagging between two ships. A report may follow one of the last few that are old enough, or the end of
    the best path before those, which carries a ship over any number of wrong reports in linear time.
    """
    times, points = time_s.tolist(), list(map(tuple, points_m.tolist()))
    ends = np.searchsorted(time_s, time_s - least_steps_s, "right").tolist()
    scores: list[float] = []
    previous: list[int] = []
    afresh: list[bool] = []  # whether the leg that ends at each report is its path's first
    arrivals: list[tuple[float, float, float] | None] = []  # the velocity of the leg that ends at each report
    leaders: list[int] = []  # the end of the best path up to each report
    for index, (time, (x, y, z), end) in enumerate(zip(times, points, ends, strict=True)):
        best, best_other, arrival, is_first = 0.0, -1, None, False
        start = max(end - _LOOKBACK, 0)
        for other in (*range(end - 1, start - 1, -1), *leaders[max(start - 1, 0) : start]):
            if scores[other] <= best:
                continue
            step_s, (x0, y0, z0) = time - times[other], points[other]
            velocity = (x - x0) / step_s, (y - y0) / step_s, (z - z0) / step_s
            if (speed_mps := math.hypot(*velocity)) > TOP_SPEED_MPS:
                continue
            so_far = scores[other]
            if step_s <= _STEADY_S and (before := arrivals[other]):
                so_far -= math.dist(velocity, before) / _SWERVE_MPS
            score = max(so_far, 1.0) - _TOP_SPEED_COST * (speed_mps / TOP_SPEED_MPS) ** 2
            if score > best:
                best, best_other, arrival, is_first = score, other, velocity, so_far <= 1
        scores.append(best + 1)
        previous.append(best_other)
        afresh.append(is_first)
        arrivals.append(arrival)
        leaders.append(leaders[-1] if leaders and scores[leaders[-1]] >= best + 1 else index)
    path = [leaders[-1]]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
        if afresh[path[-2]]:
            break
    return path


def silence_after(reports: np.ndarray) -> np.ndarray:
    """Which reports are a ship's last, or its last for a long time."""
    same_ship = np.diff(reports["mmsi"], append=np.inf) == 0
    return ~same_ship | (np.diff(reports["time_s"], append=np.inf) > LONGEST_STEP_S)


def leg_lengths_m(path: np.ndarray) -> np.ndarray:
    """From each report to the next; zero where a silence follows."""
    points_m = positions_m(path)
    return np.where(
        silence_after(path), 0.0, np.linalg.norm(np.roll(points_m, -1, axis=0) - points_m, axis=-1)
    )


def dash_after(path: np.ndarray) -> np.ndarray:
    """Which reports of a sailable path start a leg that is far faster than the ship's legs around it."""
    dash = np.zeros(path.size, bool)
    legs = np.flatnonzero(~silence_after(path))
    if legs.size:
        speeds_mps = leg_lengths_m(path)[legs] / np.diff(path["time_s"])[legs]
        dash[legs] = speeds_mps > 2 * _running_median(speeds_mps, path["mmsi"][legs]) + _DASH_MARGIN_MPS
    return dash


def _running_median(values: np.ndarray, mmsi: np.ndarray) -> np.ndarray:
    """Over the same ship's values only; the upper of two middle ones."""
    same_ship = sliding_window_view(np.pad(mmsi, _USUAL_LEGS // 2), _USUAL_LEGS) == mmsi[:, None]
    windows = np.where(same_ship, sliding_window_view(np.pad(values, _USUAL_LEGS // 2), _USUAL_LEGS), np.inf)
    windows.sort()
    return windows[np.arange(values.size), same_ship.sum(axis=1) // 2]
