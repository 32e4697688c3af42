"""The tracks that spoofing vessels claim."""

import numpy as np

from detector.geodesy import KNOT_MPS, elevation_deg, to_earth_fixed, to_lat_lon
from sdrsim.scenario.vessel import Lie
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.ships.voyage import AROUND_S, NOW, Track, on_map


def _mirror(true: Track, times_s: np.ndarray, orbit: Orbit, earth: str) -> Track:
    """The track reflected in the plane in which the satellite flies when it stands highest."""
    position_m, velocity_mps = orbit.true_states(times_s)
    peak = elevation_deg(true.lat_deg[NOW], true.lon_deg[NOW], position_m, earth).argmax()
    normal = np.cross(position_m[peak], velocity_mps[peak])
    normal /= np.linalg.norm(normal)
    places_m = to_earth_fixed(*true, earth)
    return Track(*to_lat_lon(places_m - 2 * (places_m @ normal)[..., None] * normal, earth))


def claimed_track(
    lie: Lie,
    direction: complex,
    true: Track,
    times_s: np.ndarray,
    lying: np.ndarray,
    orbit: Orbit,
    earth: str,
) -> Track:
    """The track claimed in the bursts at `times_s`: false in those marked `lying`, true in the rest."""
    if not lying.any():
        return true
    first = lying.argmax()
    way_m = np.full(true.lat_deg.shape, 1e3 * lie.distance_km * direction)
    if lie.kind == "mirror":
        false = _mirror(true, times_s, orbit, earth)
    elif lie.kind == "offset":
        false = on_map(*true, way_m, earth)
    else:
        false = on_map(true.lat_deg[NOW, first], true.lon_deg[NOW, first], way_m, earth)
    if lie.kind == "circle":
        radius_m = 1e3 * lie.radius_km
        turned = lie.speed_kn * KNOT_MPS * (times_s - times_s[first] + AROUND_S) / radius_m
        false = on_map(*false, radius_m * direction * np.exp(1j * turned), earth)
    return Track(np.where(lying, false.lat_deg, true.lat_deg), np.where(lying, false.lon_deg, true.lon_deg))
