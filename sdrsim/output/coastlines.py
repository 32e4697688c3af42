"""Coastlines from GSHHG (Wessel and Smith), as the package basemap-data stores them.

Each resolution is a file of float32 longitudes and latitudes, and an index with a line for each ring: its
level, area, points, southmost and northmost latitudes, offset, bytes and name. Rings are cut at 180°.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

# The letter in the files' names, and the detail that they leave out.
_RESOLUTIONS_KM = {"i": 1.0, "l": 5.0, "c": 25.0}
_LAKE_LEVELS, _INLAND_LEVELS = (2, 4), (2, 3, 4)
_LEAST_INLAND_KM2, _LEAST_FAR_KM2 = 100.0, 500.0  # of lakes and their islands; and of a ring outside the box
# On a narrower map the coast would be misplaced by much of its width, and put ships on land.
LEAST_WIDTH_IN_RESOLUTIONS = 15


class Box(NamedTuple):
    """In degrees. One that crosses the antimeridian has an edge beyond ±180."""

    west: float
    east: float
    south: float = -90.0
    north: float = 90.0


class Shore(NamedTuple):
    """A closed ring round land or a lake."""

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    is_lake: bool
    level: int  # a ring is painted after those of lower levels


class _Atlas(NamedTuple):
    names: np.ndarray
    levels: np.ndarray
    areas_km2: np.ndarray
    starts: np.ndarray
    counts: np.ndarray
    lowest_deg: np.ndarray  # [ring, longitude and latitude]
    highest_deg: np.ndarray
    points_deg: np.ndarray

    def touching(self, box: Box) -> np.ndarray:
        (west, south), (east, north) = self.lowest_deg.T, self.highest_deg.T
        beside = ((west - box.west) % 360 <= box.east - box.west) | ((box.west - west) % 360 <= east - west)
        matters = ~np.isin(self.levels, _INLAND_LEVELS) | (self.areas_km2 >= _LEAST_INLAND_KM2)
        return matters & beside & (south <= box.north) & (north >= box.south)

    def shores(self, chosen: np.ndarray) -> dict[str, Shore]:
        shores = {}
        for k in np.flatnonzero(chosen):
            lon_deg, lat_deg = self.points_deg[self.starts[k] :][: self.counts[k]].T
            level = int(self.levels[k])
            shores[str(self.names[k])] = Shore(lon_deg, lat_deg, level in _LAKE_LEVELS, level)
        return shores


@cache
def _atlas(resolution: str) -> _Atlas:
    folder = files("mpl_toolkits.basemap_data")
    index = np.array((folder / f"gshhsmeta_{resolution}.dat").read_text("ascii").split()).reshape(-1, 8)
    points = np.frombuffer((folder / f"gshhs_{resolution}.dat").read_bytes(), "<f4").reshape(-1, 2)
    levels, counts, offsets = index[:, [0, 2, 5]].astype(int).T
    starts = offsets // points[0].nbytes
    lowest, highest = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return _Atlas(
        index[:, 7],
        levels,
        abs(index[:, 1].astype(float)),
        starts,
        counts,
        lowest,
        highest,
        points.astype(float),
    )


def shores_in(box: Box, most_points: int, whole_world: bool = False) -> tuple[list[Shore], float]:
    """The rings that may show in the box, in the order of painting, and their resolution in km.

    They are the finest that have at most so many points. `whole_world` adds the larger of the rest, to 5 km.
    """
    *finer, coarsest = _RESOLUTIONS_KM
    fitting = (r for r in finer if _atlas(r).counts[_atlas(r).touching(box)].sum() <= most_points)
    resolution = next(fitting, coarsest)
    shores = _atlas(resolution).shores(_atlas(resolution).touching(box))
    if whole_world:
        far = _atlas("l")
        shores = far.shores(far.areas_km2 >= _LEAST_FAR_KM2) | shores
    return sorted(shores.values(), key=lambda shore: shore.level), _RESOLUTIONS_KM[resolution]
