"""Places on the Earth's surface, in degrees and in Earth-fixed metres.

Every function takes scalars or arrays, with vectors along the last axis, and works at the poles
and across the antimeridian. `earth` is "wgs84" or "sphere", of the same equatorial radius.
"""

import numpy as np
from numpy.typing import ArrayLike

EQUATORIAL_RADIUS_M = 6_378_137.0
# The square of the eccentricity.
EARTHS = {"wgs84": 6.69437999014e-3, "sphere": 0.0}
EARTH_ROTATION_RAD_PER_S = 7.292115e-5
EARTH_GM = 3.986004418e14
SPEED_OF_LIGHT_MPS = 299_792_458.0
# In low orbit; it turns a clock's error into a distance along the track.
ORBITAL_SPEED_MPS = 7600.0
KNOT_MPS = 1852 / 3600


def unit_vector(lat_deg: ArrayLike, lon_deg: ArrayLike) -> np.ndarray:
    """The local vertical."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    up, cos_lat = np.empty((*np.broadcast(lat, lon).shape, 3)), np.cos(lat)
    up[..., 0], up[..., 1], up[..., 2] = cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)
    return up


def lat_lon(up: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude at which `up`, of any length, is the vertical."""
    x, y, z = up[..., 0], up[..., 1], up[..., 2]
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_north(lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors of the local horizon."""
    lat, lon = np.broadcast_arrays(np.asarray(lat_deg, float), np.asarray(lon_deg, float))
    return unit_vector(0.0, lon + 90), unit_vector(lat + 90, lon)


def to_earth_fixed(lat_deg: ArrayLike, lon_deg: ArrayLike, earth: str = "wgs84") -> np.ndarray:
    """The point at sea level.

    >>> to_earth_fixed(90, 0).round().tolist()
    [0.0, 0.0, 6356752.0]
    """
    up, e2 = unit_vector(lat_deg, lon_deg), EARTHS[earth]
    return EQUATORIAL_RADIUS_M / np.sqrt(1 - e2 * up[..., 2:] ** 2) * up * [1, 1, 1 - e2]


def to_lat_lon(position_m: np.ndarray, earth: str = "wgs84") -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `to_earth_fixed`. A point above the sea gives the one on the way to the centre."""
    return lat_lon(position_m / [1, 1, 1 - EARTHS[earth]])


def _radii_m(lat_deg: ArrayLike, earth: str) -> tuple[np.ndarray, np.ndarray]:
    """The radii of curvature towards the east and the north."""
    w2 = 1 - EARTHS[earth] * np.sin(np.radians(lat_deg)) ** 2
    return EQUATORIAL_RADIUS_M / np.sqrt(w2), EQUATORIAL_RADIUS_M * (1 - EARTHS[earth]) / w2**1.5


def displace(
    lat_deg: ArrayLike, lon_deg: ArrayLike, east_m: ArrayLike, north_m: ArrayLike, earth: str = "wgs84"
) -> tuple[np.ndarray, np.ndarray]:
    """The place at these coordinates of the azimuthal equidistant map about the given centre.

    The ellipsoid is given its curvature at the centre, which is good to 0.01 % at 100 km and to
    0.3 % across a satellite's footprint.
    """
    east_radius, north_radius = _radii_m(lat_deg, earth)
    x, y = (np.asarray(east_m) / east_radius)[..., None], (np.asarray(north_m) / north_radius)[..., None]
    east, north = east_north(lat_deg, lon_deg)
    angle = np.hypot(x, y)
    return lat_lon(
        np.cos(angle) * unit_vector(lat_deg, lon_deg) + np.sinc(angle / np.pi) * (x * east + y * north)
    )


def offset_m(
    lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike, earth: str = "wgs84"
) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `displace`: east and north of the second place on the map about the first."""
    there = unit_vector(to_lat_deg, to_lon_deg)
    x, y, z = (np.vecdot(there, v) for v in (*east_north(lat_deg, lon_deg), unit_vector(lat_deg, lon_deg)))
    angle, bearing = np.arctan2(np.hypot(x, y), z), np.arctan2(x, y)
    east_radius, north_radius = _radii_m(lat_deg, earth)
    return east_radius * angle * np.sin(bearing), north_radius * angle * np.cos(bearing)


def elevation_deg(
    lat_deg: ArrayLike, lon_deg: ArrayLike, satellite_m: np.ndarray, earth: str = "wgs84"
) -> np.ndarray:
    """Of a satellite above the horizon."""
    sight = satellite_m - to_earth_fixed(lat_deg, lon_deg, earth)
    sine = np.vecdot(sight, unit_vector(lat_deg, lon_deg)) / np.linalg.norm(sight, axis=-1)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))
