"""From the draws in which the vessel lies, to where it is."""

import numpy as np

from detector.geodesy import offset_m, to_lat_lon
from detector.track.inference.pass_result import PassResult
from detector.track.inference.posterior import Posterior
from detector.track.model.passes import Pass
from detector.verdict import Fix

_CONFIDENCE = 0.95
_LEAST_MIRROR = 0.01


def _solutions(posterior: Posterior) -> list[np.ndarray]:
    """The draws of position, likeliest solution first. Modes that overlap form one solution."""
    counts = posterior.draws_of_lies
    solutions: list[np.ndarray] = []
    for k in np.argsort(-counts, kind="stable")[: max(np.count_nonzero(counts), 1)]:
        places_m = posterior.place_m[posterior.lie == k] if counts[k] else posterior.best_lie.summit_m[None]
        for j, other_m in enumerate(solutions):
            width_m = sum(np.linalg.norm(draws_m.std(axis=0)) for draws_m in (places_m, other_m))
            if np.linalg.norm(places_m.mean(axis=0) - other_m.mean(axis=0)) < 10e3 + 2 * width_m:
                solutions[j] = np.concatenate([other_m, places_m])
                break
        else:
            solutions.append(places_m)
    return sorted(solutions, key=len, reverse=True)


def _fix(pass_: Pass, places_m: np.ndarray, within_m: np.ndarray, probability: float) -> Fix:
    """The mean and ellipse of `places_m`, and the circle that holds `within_m`."""
    rows, anchor = pass_.rows, pass_.track.anchor
    lat_deg, lon_deg = to_lat_lon(places_m.mean(axis=0), rows.earth)
    around_m, circle_m = (
        np.stack(offset_m(lat_deg, lon_deg, *to_lat_lon(draws_m, rows.earth), rows.earth))
        for draws_m in (places_m, within_m)
    )
    variances, axes = np.linalg.eigh(around_m @ around_m.T / len(places_m) + np.eye(2))
    sigmas = np.quantile(np.hypot(*(axes.T @ around_m / np.sqrt(variances)[:, None])), _CONFIDENCE)
    (minor_m, major_m), (_, major_axis) = sigmas * np.sqrt(variances), axes.T
    east_m, north_m = offset_m(rows.lat_deg[anchor], rows.lon_deg[anchor], lat_deg, lon_deg, rows.earth)
    return Fix(
        time_s=float(rows.time_s[anchor]),
        lat_deg=float(lat_deg),
        lon_deg=float(lon_deg),
        radius_km=float(np.quantile(np.hypot(*circle_m), _CONFIDENCE) / 1e3),
        offset_km=float(np.hypot(east_m, north_m) / 1e3),
        bearing_deg=float(np.degrees(np.arctan2(east_m, north_m)) % 360),
        major_km=float(major_m / 1e3),
        minor_km=float(minor_m / 1e3),
        major_bearing_deg=float(np.degrees(np.arctan2(*major_axis)) % 180),
        probability=probability,
    )


def find_fixes(result: PassResult) -> tuple[Fix, Fix | None]:
    """The likeliest solution, and the runner-up if it has a chance."""
    first, *others = _solutions(result.posterior)
    everywhere_m = np.concatenate([first, *others])
    fix = _fix(result.pass_, first, everywhere_m, len(first) / len(everywhere_m))
    if not others or len(others[0]) < max(_LEAST_MIRROR * len(everywhere_m), 5):
        return fix, None
    return fix, _fix(result.pass_, others[0], others[0], len(others[0]) / len(everywhere_m))
