"""From the draws in which the vessel lies, to where it is."""

import math

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, to_lat_lon
from detector.track.evidence.results import Result
from detector.track.model.paths import UP, at_sea_level, axes_at, length
from detector.track.model.target import REPORTED
from detector.verdict import Fix

_CONFIDENCE = 0.95
_LEAST_MIRROR = 0.01  # the share of the draws from which a second solution is reported


def _solutions(result: Result) -> list[np.ndarray]:
    """The draws of position, likeliest solution first. Modes that overlap form one solution."""
    drawn_m, lies = result.posterior.lie_points_m, result.posterior.lies
    if len(lies) < 2:
        return [drawn_m]
    nearest = length(np.array([mode.point_m for mode in lies]) - drawn_m[:, None]).argmin(axis=1)
    solutions: list[np.ndarray] = []
    for own_m in sorted((drawn_m[nearest == k] for k in np.unique(nearest)), key=len, reverse=True):
        for k, other_m in enumerate(solutions):
            if length(own_m.mean(axis=0) - other_m.mean(axis=0)) < 10e3 + 2 * (
                length(own_m.std(axis=0)) + length(other_m.std(axis=0))
            ):
                solutions[k] = np.concatenate([other_m, own_m])
                break
        else:
            solutions.append(own_m)
    return sorted(solutions, key=len, reverse=True)


def on_map_m(axes: np.ndarray, middle_m: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    """[east and north, ...]: on the map that keeps distances and bearings from its middle."""
    east_north_m, chord_m = axes[:UP] @ (points_m - middle_m).T, length(points_m - middle_m)
    arc_m = 2 * EQUATORIAL_RADIUS_M * np.arcsin(np.minimum(chord_m / (2 * EQUATORIAL_RADIUS_M), 1))
    return east_north_m * arc_m / np.maximum(np.hypot(*east_north_m), 1e-9)


def _holding(distances: np.ndarray) -> float:
    return float(np.sort(distances)[min(int(_CONFIDENCE * (distances.size + 1)), distances.size - 1)])


def _fix(result: Result, own_m: np.ndarray, within_m: np.ndarray, probability: float) -> Fix:
    """The mean and ellipse of `own_m`, and the circle that holds `within_m`."""
    frame, earth = result.pool.site.frame, result.pool.rows.earth
    middle_m = at_sea_level(own_m.mean(axis=0), earth)
    circle_m = on_map_m(axes_at(middle_m, earth), middle_m, within_m)
    around_m = circle_m[:, : len(own_m)]
    variances, ways = np.linalg.eigh(around_m @ around_m.T / len(own_m) + np.eye(2))
    minor_m, major_m = np.sqrt(variances) * _holding(
        np.hypot(*(ways.T @ around_m / np.sqrt(variances)[:, None]))
    )
    east_m, north_m = on_map_m(frame, frame[REPORTED], middle_m)
    lat_deg, lon_deg = to_lat_lon(middle_m, earth)
    return Fix(
        time_s=result.pool.passes[0].anchor_s,
        lat_deg=float(lat_deg),
        lon_deg=float(lon_deg),
        radius_km=_holding(np.hypot(*circle_m)) / 1e3,
        offset_km=math.hypot(east_m, north_m) / 1e3,
        bearing_deg=math.degrees(math.atan2(east_m, north_m)) % 360,
        major_km=float(major_m / 1e3),
        minor_km=float(minor_m / 1e3),
        major_bearing_deg=math.degrees(math.atan2(*ways[:, 1])) % 180,
        probability=probability,
    )


def find_fixes(result: Result) -> tuple[Fix, Fix | None]:
    """The likeliest solution, and the runner-up if it has a chance."""
    first, *others = _solutions(result)
    everywhere_m = np.concatenate([first, *others])
    fix = _fix(result, first, everywhere_m, len(first) / len(everywhere_m))
    if not others or len(others[0]) < max(_LEAST_MIRROR * len(everywhere_m), 5):
        return fix, None
    return fix, _fix(result, others[0], others[0], len(others[0]) / len(everywhere_m))
