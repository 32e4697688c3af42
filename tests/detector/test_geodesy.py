import numpy as np
import pytest
from skyfield.api import wgs84

from detector.geodesy import displace, elevation_deg, offset_m, to_earth_fixed, to_lat_lon

RNG = np.random.default_rng(0)
LAT, LON = (
    np.append(RNG.uniform(-90, 90, 200), [90, -90, 0]),
    np.append(RNG.uniform(-180, 180, 200), [0, 9, 180]),
)


def test_earth_fixed_positions_agree_with_skyfield_both_ways():
    expected = wgs84.latlon(LAT, LON).itrs_xyz.m.T
    assert abs(to_earth_fixed(LAT, LON) - expected).max() < 1e-3
    assert to_lat_lon(expected)[0] == pytest.approx(LAT, abs=1e-9)


def test_a_displacement_has_its_length_and_is_undone_everywhere():
    east, north = RNG.normal(0, 20e3, (2, LAT.size))
    there = displace(LAT, LON, east, north)
    chord = np.linalg.norm(to_earth_fixed(*there) - to_earth_fixed(LAT, LON), axis=1)
    assert chord == pytest.approx(np.hypot(east, north), rel=1e-4)
    assert abs(np.array(offset_m(LAT, LON, *there)) - [east, north]).max() < 1e-3


def test_north_raises_the_latitude_and_east_the_longitude():
    assert displace(0, 0, 0, 110_574.3) == pytest.approx((1, 0), abs=1e-4)
    assert displace(0, 0, 111_319.5, 0) == pytest.approx((0, 1), abs=1e-4)


def test_the_zenith_is_along_the_ellipsoids_normal():
    assert elevation_deg(45, 10, wgs84.latlon(45, 10, 500e3).itrs_xyz.m) == pytest.approx(90, abs=1e-4)
