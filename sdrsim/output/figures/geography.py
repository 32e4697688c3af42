"""Land and sea under an azimuthal equidistant map whose axes are in kilometres."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from detector.geodesy import offset_m
from sdrsim.output.coastlines import LEAST_WIDTH_IN_RESOLUTIONS, Box, shores_in

SEA, LAND = "#f3f8fc", "#ddd6c1"
_KM_PER_DEG = 111.0
_MOST_POINTS = 60_000
_FARTHEST_KM = 19_000.0  # the projection tears apart what is nearer to the antipode


def _box_about(lat_deg: float, lon_deg: float, reach_km: float) -> Box:
    reach_deg = reach_km / _KM_PER_DEG
    if abs(lat_deg) + reach_deg >= 90:
        half_deg = 180.0
    else:
        half_deg = np.degrees(np.arcsin(np.sin(np.radians(reach_deg)) / np.cos(np.radians(lat_deg))))
    return Box(lon_deg - half_deg, lon_deg + half_deg, lat_deg - reach_deg, lat_deg + reach_deg)


def _area(x: np.ndarray, y: np.ndarray) -> float:
    """Of a closed ring; negative if it runs clockwise."""
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def draw_land(ax: Axes, lat_deg: float, lon_deg: float, earth: str) -> None:
    """For the view that the axes have, about this centre. A view too narrow for the coastlines gets none."""
    (west_km, east_km), (south_km, north_km) = ax.get_xlim(), ax.get_ylim()
    if east_km - west_km < LEAST_WIDTH_IN_RESOLUTIONS:
        return
    reach_km = np.hypot(max(-west_km, east_km), max(-south_km, north_km))
    shores, resolution_km = shores_in(_box_about(lat_deg, lon_deg, reach_km), _MOST_POINTS)
    if east_km - west_km < LEAST_WIDTH_IN_RESOLUTIONS * resolution_km:
        return
    ax.set_facecolor(SEA)
    if not shores:
        return
    lat_of_all, lon_of_all = np.concatenate([(shore.lat_deg, shore.lon_deg) for shore in shores], axis=1)
    points_km = np.column_stack(offset_m(lat_deg, lon_deg, lat_of_all, lon_of_all, earth)) / 1e3
    rings = np.split(points_km, np.cumsum([shore.lat_deg.size for shore in shores[:-1]], dtype=int))
    # A ring round the antipode is turned inside out, and would paint the sea.
    sound = [
        (ring, SEA if shore.is_lake else LAND)
        for ring, shore in zip(rings, shores, strict=True)
        if _area(*ring.T) * _area(shore.lon_deg, shore.lat_deg) > 0 and np.hypot(*ring.T).max() < _FARTHEST_KM
    ]
    colours = [colour for _, colour in sound]
    land = PolyCollection([ring for ring, _ in sound], color=colours, linewidth=0.3, zorder=0)
    ax.add_collection(land, autolim=False)
