"""A fix's ellipse on the globe, for maps and for GeoJSON."""

import numpy as np

from detector.geodesy import displace
from detector.verdict import Fix

_OUTLINE_POINTS = 120
_LONGEST_SEMI_AXIS_KM = 9000.0  # under a quarter of the way round, so that an outline never holds both poles
_SHORTEST_SEMI_AXIS_KM = 0.005


def ellipse_outline(fix: Fix, earth: str = "wgs84") -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes round the 95 % ellipse, anticlockwise, ending where they start."""
    major_km, minor_km = np.clip([fix.major_km, fix.minor_km], _SHORTEST_SEMI_AXIS_KM, _LONGEST_SEMI_AXIS_KM)
    angle = 2 * np.pi * (np.arange(_OUTLINE_POINTS + 1) % _OUTLINE_POINTS) / _OUTLINE_POINTS
    along_major = np.exp(1j * np.radians(90 - fix.major_bearing_deg))
    point_m = 1e3 * (major_km * np.cos(angle) + 1j * minor_km * np.sin(angle)) * along_major
    return displace(fix.lat_deg, fix.lon_deg, point_m.real, point_m.imag, earth)
