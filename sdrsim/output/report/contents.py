"""The data of a report, as JSON's types.

The page's maps have longitude along x. Their edges lie in the widest gap between the vessels, and a shape
that would cross an edge carries on beyond it, so the antimeridian is like any other meridian.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detector.geodesy import EQUATORIAL_RADIUS_M, to_lat_lon
from detector.observations import Observations
from detector.verdict import Fix
from sdrsim.output.coastlines import LEAST_WIDTH_IN_RESOLUTIONS, Box, shores_in
from sdrsim.output.verdicts.ellipse import ellipse_outline
from sdrsim.output.verdicts.passes import by_pass, shown_pass
from sdrsim.output.verdicts.summary import Summary
from sdrsim.output.verdicts.text import headline

_Json = dict[str, Any]

_METRE_DECIMALS, _KILOMETRE_DECIMALS = 5, 2
_MOST_REPORTS = 200  # on the track of a vessel that was not judged
_OUTLINE_STEP = 3
_TRACK_STEP_S = 20.0
_MOST_SHORE_POINTS, _SHORE_MARGIN_DEG = 100_000, 5.0
_OVERHANG_DEG = 90.0  # of land, beyond each edge of the map


def placed(rows: Observations) -> Observations:
    """The rows that say where their sender is. A GNSS receiver without a fix may give 0° N 0° E."""
    known = (
        (abs(rows.lat_deg) <= 90) & (abs(rows.lon_deg) <= 360) & ((rows.lat_deg != 0) | (rows.lon_deg != 0))
    )
    return rows[known & ~(rows.sent_elsewhere > 0)]


def fleet_box(rows: Observations) -> Box:
    """The narrowest box of whole degrees that holds the reported positions."""
    if not len(rows):
        return Box(-180, 180)
    wests = np.unique(np.floor(rows.lon_deg) % 360)
    gaps = np.diff(wests, prepend=wests[-1] - 360)
    west = (wests[gaps.argmax()] + 180) % 360 - 180
    return Box(west, west + 361 - gaps.max(), np.floor(rows.lat_deg.min()), np.ceil(rows.lat_deg.max()))


def vessel_data(summary: Summary, reports: Observations, box: Box) -> _Json:
    """`reports` place the vessel if its verdict does not."""
    verdict, details, fix = summary.verdict, summary.verdict.details, summary.verdict.fix
    data: _Json = {
        "mmsi": f"{verdict.mmsi:09d}",
        "verdict": verdict.verdict,
        "headline": headline(verdict),
        "reason": verdict.reason,
        "cells": list(summary.cells.values()),
        "findings": summary.findings,
        "satellites": np.unique(reports.satellite).tolist(),
    }
    rows = details.rows if details else reports[np.argsort(reports.time_s)[-_MOST_REPORTS:]]
    if not len(rows):
        return data
    anchor = int(abs(rows.time_s - fix.time_s).argmin()) if fix else -1
    lon_deg = float(_near(rows.lon_deg[anchor], _middle_deg(box)))
    data["reported"] = _points(rows.lat_deg[anchor], lon_deg, lon_deg)
    data["track"] = _points(rows.lat_deg, rows.lon_deg, lon_deg)
    for name, solution in (("fix", fix), ("mirror", verdict.mirror)):
        if solution and np.isfinite(solution.lat_deg + solution.lon_deg):
            data[name] = _solution(solution, lon_deg, rows.earth)
    if summary.true_position_deg:
        data["truth"] = _points(*summary.true_position_deg, lon_deg)
    if details:
        names, satellite = np.unique(rows.satellite, return_inverse=True)
        data["pass"] = {
            "caption": shown_pass(verdict),
            "start_s": round(rows.time_s.min(), 1),
            "satellites": names.tolist(),
            "satellite": satellite.tolist(),
            "time_s": _numbers(rows.time_s - rows.time_s.min(), 1),
            "reported_hz": _numbers(details.reported_residual_hz, 2),
            "fitted_hz": _numbers(details.fitted_residual_hz, 2),
        }
    return data


def ground_tracks(observations: Observations, box: Box) -> list[_Json]:
    """A line for each stretch in which a satellite heard anything."""
    radius_m = np.hypot.reduce(observations.sat_position_m, axis=1)
    rows = observations[np.isfinite(observations.time_s + radius_m) & (radius_m > EQUATORIAL_RADIUS_M)]
    tracks = []
    for name in np.unique(rows.satellite).tolist():
        own = np.flatnonzero(rows.satellite == name)
        for one in by_pass(rows.time_s[own]):
            heard = own[one]
            _, firsts = np.unique(rows.time_s[heard] // _TRACK_STEP_S, return_index=True)
            kept = heard[np.union1d(firsts, [heard.size - 1])]
            lat_deg, lon_deg = to_lat_lon(rows.sat_position_m[kept], rows.earth)
            lon_deg = _near(lon_deg, _middle_deg(box))
            tracks += [
                {
                    "name": name,
                    "x": _numbers(lon_deg[part], _KILOMETRE_DECIMALS),
                    "y": _numbers(lat_deg[part], _KILOMETRE_DECIMALS),
                    "time_s": _numbers(rows.time_s[kept[part]], 1),
                }
                for part in np.split(np.arange(kept.size), np.flatnonzero(abs(np.diff(lon_deg)) > 180) + 1)
            ]
    return tracks


def land(box: Box) -> _Json:
    """The whole world's, and finest near the fleet."""
    around = Box(*np.add(box, _SHORE_MARGIN_DEG * np.array([-1, 1, -1, 1])))
    shores, resolution_km = shores_in(around, _MOST_SHORE_POINTS, whole_world=True)
    rings = []
    for shore in shores:
        west, east = shore.lon_deg.min() - _middle_deg(box), shore.lon_deg.max() - _middle_deg(box)
        shifts = [s for s in (-360, 0, 360, 720) if max(west + s, -east - s) < 180 + _OVERHANG_DEG]
        x, y = shore.lon_deg.round(3).tolist(), shore.lat_deg.round(3).tolist()
        rings.append({"x": x, "y": y, "lake": shore.is_lake, "shifts": shifts})
    return {
        "rings": rings,
        "resolution_km": resolution_km,
        "least_width_km": LEAST_WIDTH_IN_RESOLUTIONS * resolution_km,
    }


def _solution(fix: Fix, reported_lon_deg: float, earth: str) -> _Json:
    data = _points(fix.lat_deg, fix.lon_deg, reported_lon_deg)
    if np.isfinite(fix.major_km + fix.minor_km + fix.major_bearing_deg):
        lat_deg, lon_deg = (values[::_OUTLINE_STEP] for values in ellipse_outline(fix, earth))
        lon_deg = np.unwrap(lon_deg, period=360)
        lon_deg += 360 * np.round((data["x"][0] - lon_deg.mean()) / 360)
        if abs(lon_deg[-1] - lon_deg[0]) > 180:  # round a pole, so close it along the map's edge
            lon_deg = np.append(lon_deg, lon_deg[[-1, 0]])
            lat_deg = np.append(lat_deg, [np.copysign(90, fix.lat_deg)] * 2)
        data["ellipse"] = {"x": _numbers(lon_deg, _METRE_DECIMALS), "y": _numbers(lat_deg, _METRE_DECIMALS)}
    return data


def _middle_deg(box: Box) -> float:
    return (box.west + box.east) / 2


def _near(lon_deg: ArrayLike, near_deg: float) -> np.ndarray:
    """The same meridians, by the numbers that are within 180° of another."""
    return (np.asarray(lon_deg) - near_deg + 180) % 360 + near_deg - 180


def _points(lat_deg: ArrayLike, lon_deg: ArrayLike, near_deg: float) -> _Json:
    return {"x": _numbers(_near(lon_deg, near_deg), _METRE_DECIMALS), "y": _numbers(lat_deg, _METRE_DECIMALS)}


def _numbers(values: ArrayLike, decimals: int) -> list[float | None]:
    """With null for NaN, which JSON lacks."""
    rounded = np.atleast_1d(np.round(np.asarray(values, float), decimals))
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()
