import json
from dataclasses import replace

import numpy as np
import pytest

from sdrsim.output.verdicts.geojson import geojson_text, verdict_features
from support.verdicts import INSUFFICIENT, fix_at, spoofed


def geometries(verdict):
    features = json.loads(geojson_text(verdict_features(verdict)))["features"]
    return {feature["properties"]["kind"]: feature["geometry"] for feature in features}


def area_km2(ring):
    """On a sphere, by the shoelace formula in Lambert's cylindrical map; positive if anticlockwise."""
    x, y = np.radians(ring[:, 0]), np.sin(np.radians(ring[:, 1]))
    return -(6371.0**2) * np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)


@pytest.mark.parametrize(
    ("place", "parts"),
    [((10, 20), 1), ((10, 179.9), 2), ((-50, -179.9), 2), ((0, 180), 2), ((89.9, 40), 1), ((-90, 0), 1)],
)
def test_an_ellipse_keeps_its_area_wherever_it_lies(place, parts):
    shape = geometries(replace(spoofed(), fix=fix_at(*place, major_km=80, minor_km=40)))["estimate_ellipse"]
    polygons = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
    rings = [np.array(polygon[0]) for polygon in polygons]
    assert len(rings) == parts
    for ring in rings:
        assert (ring[0] == ring[-1]).all()
        assert (np.abs(ring) <= [180, 90]).all()
        assert area_km2(ring) > 0
    assert sum(map(area_km2, rings)) == pytest.approx(np.pi * 80 * 40, rel=0.015)


def test_the_major_axis_lies_on_its_bearing():
    ring = np.array(geometries(replace(spoofed(), fix=fix_at(0, 0)))["estimate_ellipse"]["coordinates"][0])
    east, north = ring[np.hypot(*ring.T).argmax()]
    assert np.degrees(np.arctan2(east, north)) % 180 == pytest.approx(30, abs=0.5)


def test_a_track_is_cut_at_the_antimeridian():
    shape = geometries(spoofed(place=(20, 180)))["reported"]
    assert shape["type"] == "MultiLineString"
    assert all(np.ptp(np.array(line)[:, 0]) < 0.1 for line in shape["coordinates"])
    end, start = shape["coordinates"][0][-1], shape["coordinates"][1][0]
    assert (abs(end[0]), end[0], end[1]) == (180, -start[0], start[1])


def test_what_each_verdict_has():
    assert geometries(INSUFFICIENT) == {"reported": None}
    shapes = geometries(spoofed(mirror_km=800))
    assert list(shapes) == ["reported", "estimate", "estimate_ellipse", "mirror", "mirror_ellipse"]
    assert shapes["estimate"]["coordinates"] == pytest.approx([138.5327, -34.5], abs=1e-4)


def test_a_moored_vessel_is_a_point():
    verdict = spoofed()
    details = replace(verdict.details, rows=replace(verdict.details.rows, lat_deg=55.0, lon_deg=10.0))
    assert geometries(replace(verdict, details=details))["reported"] == {
        "type": "Point",
        "coordinates": [10, 55],
    }
