"""Verdicts as GeoJSON (RFC 7946), with shapes cut at the antimeridian as it requires."""

import json
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from detector.observations import Observations
from detector.verdict import Verdict
from sdrsim.output.verdicts.ellipse import ellipse_outline
from sdrsim.output.verdicts.record import fix_record, verdict_record

_Point = tuple[float, float]  # longitude, latitude
_Json = dict[str, Any]


def verdict_features(verdict: Verdict) -> list[_Json]:
    """The reported track, which carries the whole verdict, then each solution's point and ellipse."""
    rows = verdict.details.rows if verdict.details else None
    features = [_feature(_track(rows) if rows else None, "reported", verdict_record(verdict))]
    headline = {"mmsi": int(verdict.mmsi), "verdict": verdict.verdict, "p_spoof": float(verdict.p_spoof)}
    for kind, fix in (("estimate", verdict.fix), ("mirror", verdict.mirror)):
        if fix is None or not np.isfinite(fix.lat_deg + fix.lon_deg):
            continue
        properties = headline | fix_record(fix)
        features.append(_feature(_point(fix.lat_deg, fix.lon_deg), kind, properties))
        if np.isfinite(fix.major_km + fix.minor_km + fix.major_bearing_deg):
            outline = ellipse_outline(fix, rows.earth if rows else "wgs84")
            features.append(_feature(_area(*outline), f"{kind}_ellipse", properties))
    return features


def geojson_text(features: Iterable[_Json], **members: Any) -> str:
    """A feature collection, one feature to a line, with any further `members` after the features."""
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    more = "".join(f", {json.dumps(key)}: {json.dumps(value)}" for key, value in members.items())
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]{more}}}\n'


def _feature(geometry: _Json | None, kind: str, properties: _Json) -> _Json:
    return {"type": "Feature", "properties": {"kind": kind, **properties}, "geometry": geometry}


def _point(lat_deg: float, lon_deg: float) -> _Json:
    return {"type": "Point", "coordinates": _stored([(_wrapped(lon_deg), lat_deg)])[0]}


def _track(rows: Observations) -> _Json | None:
    rows = rows[np.isfinite(rows.lat_deg + rows.lon_deg)]
    if not len(rows):
        return None
    lines = [_stored(line) for line in _cut_line(rows.lat_deg, rows.lon_deg)]
    lines = [line for line in lines if len(line) > 1]
    return _one_or_several("LineString", lines) if lines else _point(rows.lat_deg[0], rows.lon_deg[0])


def _cut_line(lat_deg: np.ndarray, lon_deg: np.ndarray) -> list[list[_Point]]:
    points = [(_wrapped(lon), lat) for lon, lat in zip(lon_deg.tolist(), lat_deg.tolist(), strict=True)]
    lines = [points[:1]]
    for start, end in pairwise(points):
        if abs(end[0] - start[0]) > 180:
            edge_deg = float(np.copysign(180, start[0]))
            crossing = _crossing(start, (end[0] + 2 * edge_deg, end[1]), edge_deg)
            lines[-1].append(crossing)
            lines.append([(-edge_deg, crossing[1])])
        lines[-1].append(end)
    return lines


def _area(lat_deg: np.ndarray, lon_deg: np.ndarray) -> _Json:
    """The polygons inside a closed anticlockwise outline."""
    lon_deg = np.unwrap(lon_deg, period=360)
    ring = list(zip(lon_deg.tolist(), lat_deg.tolist(), strict=True))
    if turns := round((lon_deg[-1] - lon_deg[0]) / 360):
        # Round a pole the outline is a wave along the map's edge: repeat it, and close it over the pole.
        wave = [(lon + 360 * turns * lap, lat) for lap in (-2, -1, 0, 1) for lon, lat in ring[:-1]]
        copies = [[*wave, (wave[-1][0], 90.0 * turns), (wave[0][0], 90.0 * turns), wave[0]]]
    else:
        copies = [[(lon + shift, lat) for lon, lat in ring] for shift in (-360, 0, 360)]
    rings = [_stored(_clip(_clip(copy, 180.0), -180.0)) for copy in copies]
    return _one_or_several("Polygon", [[ring] for ring in rings if len(ring) > 3])


def _clip(ring: list[_Point], edge_deg: float) -> list[_Point]:
    """The part of a closed ring that is on the map's side of an edge (Sutherland and Hodgman)."""
    kept = []
    for start, end in pairwise(ring):
        start_inside, end_inside = start[0] / edge_deg <= 1, end[0] / edge_deg <= 1
        if start_inside:
            kept.append(start)
        if start_inside != end_inside:
            kept.append(_crossing(start, end, edge_deg))
    return kept + kept[:1]


def _crossing(start: _Point, end: _Point, lon_deg: float) -> _Point:
    share = (lon_deg - start[0]) / (end[0] - start[0])
    return lon_deg, start[1] + share * (end[1] - start[1])


def _wrapped(lon_deg: float) -> float:
    return (lon_deg + 180) % 360 - 180


def _stored(points: list[_Point]) -> list[list[float]]:
    """To a tenth of a metre, without repeats."""
    return [
        point for point, _ in groupby([round(float(lon), 6), round(float(lat), 6)] for lon, lat in points)
    ]


def _one_or_several(kind: str, parts: list[Any]) -> _Json:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}
