import pytest
from matplotlib.path import Path

from sdrsim.output.coastlines import Box, shores_in

LAND = {"Paris": (2.35, 48.86), "Viti Levu": (178.0, -17.8), "Chukotka": (-175, 66.5), "Dome C": (123, -75)}
WATER = {
    "North Sea": (3, 56),
    "Koro Sea": (179.9, -17.7),
    "Lake Superior": (-87.5, 47.6),
    "Caspian": (51, 42),
}


def is_land(shores, point):
    under = [s for s in shores if Path(list(zip(s.lon_deg, s.lat_deg, strict=True))).contains_point(point)]
    return bool(under) and not under[-1].is_lake


@pytest.mark.parametrize("name", LAND | WATER)
def test_known_places(name):
    lon, lat = (LAND | WATER)[name]
    for turn in (0, 360):
        shores, resolution_km = shores_in(Box(lon + turn - 1, lon + turn + 1, lat - 1, lat + 1), 100_000)
        assert (is_land(shores, (lon, lat)), resolution_km) == (name in LAND, 1)


def test_a_wider_box_gets_coarser_coasts_and_the_rest_of_the_world_on_request():
    shores, resolution_km = shores_in(Box(-180, 180), 100_000)
    assert resolution_km == 5 and sum(shore.lon_deg.size for shore in shores) <= 100_000
    fiji = Box(177, 182, -19, -16)
    assert not is_land(shores_in(fiji, 100_000)[0], LAND["Paris"])
    assert is_land(shores_in(fiji, 100_000, whole_world=True)[0], LAND["Paris"])
