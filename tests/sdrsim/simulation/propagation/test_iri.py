from datetime import UTC, datetime

import numpy as np
import PyIRI
import pytest

from sdrsim.simulation.propagation.ionosphere import Rays
from sdrsim.simulation.propagation.iri import Iri

A, E2 = 6378137.0, 6.69437999014e-3
TIME = datetime(2026, 3, 20, 14, 10, tzinfo=UTC)


def earth_fixed(lat_deg, lon_deg, height_m):
    lat, lon = np.radians([lat_deg, lon_deg])
    n = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
    across_m = (n + height_m) * np.cos(lat)
    return np.array([across_m * np.cos(lon), across_m * np.sin(lon), (n * (1 - E2) + height_m) * np.sin(lat)])


def geodetic(points_m):
    x, y, z = points_m.T
    lat = np.arctan2(z, np.hypot(x, y))
    for _ in range(5):
        n = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
        lat = np.arctan2(z + E2 * n * np.sin(lat), np.hypot(x, y))
    height_m = np.hypot(x, y) * np.cos(lat) + z * np.sin(lat) - A**2 / n
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height_m


def slant_tecu(vessel_m, satellite_m, flux=150.0):
    return Iri(flux, "wgs84")(
        Rays(vessel_m, satellite_m - vessel_m, np.full(len(vessel_m), TIME.timestamp()))
    )


def test_the_slant_content_is_a_plain_integral_of_pyiri():
    rays = [
        ((3, 2), (3, 2, 600e3)),  # straight up, under the equatorial anomaly
        ((3, 2), (20, 5, 550e3)),  # low, and through its crest
        ((56, 3), (50, -15, 500e3)),
        ((-20, 175), (-12, -172, 650e3)),  # by night, across the antimeridian
        ((84, 30), (85, -150, 500e3)),  # over the pole
        ((15, 64), (12, 70, 304e3)),  # to a satellite below the peak
    ]
    vessel_m, satellite_m = (
        np.array(side) for side in zip(*((earth_fixed(*v, 0), earth_fixed(*s)) for v, s in rays), strict=True)
    )
    steps = (np.arange(100) + 0.5) / 100
    lat_deg, lon_deg, height_m = geodetic(
        (vessel_m[:, None] + steps[:, None] * (satellite_m - vessel_m)[:, None]).reshape(-1, 3)
    )
    *_, density = PyIRI.edp_update.IRI_density_1day(
        2026, 3, 20, np.array([14 + 10 / 60]), lon_deg, lat_deg, height_m / 1e3, 150.0, PyIRI.coeff_dir
    )
    mean = np.diagonal(density[0]).reshape(len(rays), -1).mean(axis=1)
    expected_tecu = mean * np.linalg.norm(satellite_m - vessel_m, axis=1) / 1e16
    assert slant_tecu(vessel_m, satellite_m) == pytest.approx(expected_tecu, rel=0.015)


def test_the_vertical_content_has_the_worlds_range_and_gradients_and_grows_with_the_sun():
    lat_deg = np.arange(-60, 60.0, 0.25)
    vessel_m, satellite_m = (
        np.array([[earth_fixed(lat, lon, height_m) for lat in lat_deg] for lon in (0, 90, 180)]).reshape(
            -1, 3
        )
        for height_m in (0, 600e3)
    )
    tecu = slant_tecu(vessel_m, satellite_m).reshape(3, -1)
    assert 1 < tecu.min() < 6 and 45 < tecu.max() < 75
    tropics = tecu[0, abs(lat_deg) < 25]
    assert 10 < np.sqrt(np.mean((np.diff(tropics) / 0.25 / 0.111) ** 2)) < 25
    # A kink in the content would be a step in the Doppler.
    assert abs(np.diff(tecu, 3)).max() < 0.02
    assert (slant_tecu(vessel_m, satellite_m, flux=70.0) < 0.7 * tecu.ravel()).all()
