"""Passes made with none of the project's physics: CFOs are differences of the phase path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detector.observations import Observations
from detector.verdict import Fix

A, E2, GM, SPIN, C = 6378137.0, 6.69437999014e-3, 3.986004418e14, 7.292115e-5, 299792458.0
NOON = 1_781_352_000.0

# Seconds from noon to Earth-fixed positions.
Path = Callable[[np.ndarray], np.ndarray]


def ecef(lat_deg: ArrayLike, lon_deg: ArrayLike) -> np.ndarray:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    n = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
    return np.stack(
        [n * np.cos(lat) * np.cos(lon), n * np.cos(lat) * np.sin(lon), n * (1 - E2) * np.sin(lat)], -1
    )


def lat_lon(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(point, -1, 0)
    return np.degrees(np.arctan2(z / (1 - E2), np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def heading(point: np.ndarray, bearing_deg: ArrayLike) -> np.ndarray:
    lat, lon = np.radians(lat_lon(point))
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], -1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], -1)
    return np.sin(np.radians(bearing_deg)) * east + np.cos(np.radians(bearing_deg)) * north


def moved(point: np.ndarray, distance_m: ArrayLike, bearing_deg: ArrayLike) -> np.ndarray:
    radius = np.linalg.norm(point)
    angle = np.asarray(distance_m)[..., None] / radius
    return ecef(*lat_lon(np.cos(angle) * point + np.sin(angle) * radius * heading(point, bearing_deg)))


def orbit_over(point: np.ndarray, rng: np.random.Generator, elevation_deg: float, closest_s: float) -> Path:
    """A satellite that culminates at about this elevation, on any side and going either way."""
    radius, elevation = A + rng.uniform(490e3, 600e3), np.radians(elevation_deg)
    side = rng.uniform(0, 360)
    under = moved(point, A * (np.arccos(A / radius * np.cos(elevation)) - elevation), side)
    u = under / np.linalg.norm(under)
    v = np.cross(u, point) * rng.choice([-1, 1])
    v /= np.linalg.norm(v)

    def position(t: np.ndarray) -> np.ndarray:
        angle, turn = np.sqrt(GM / radius**3) * (t - closest_s), -SPIN * (t - closest_s)
        x, y, z = (radius * (np.outer(np.cos(angle), u) + np.outer(np.sin(angle), v))).T
        return np.stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), z], -1)

    return position


def _own_orbit(point: np.ndarray, rng: np.random.Generator, elevation_deg: float | None, number: int) -> Path:
    return orbit_over(
        point, rng, elevation_deg or rng.uniform(28, 70), rng.uniform(-60, 60) if number else 0.0
    )


def _as_told(orbit: Path, t: np.ndarray, error_m: tuple[float, float, float]) -> np.ndarray:
    along, out, side = error_m
    normal = np.cross(orbit(t), orbit(t + 1))
    return (
        orbit(t + along / 7600) * (1 + out / 6.9e6) + side * normal / np.linalg.norm(normal, axis=1)[:, None]
    )


def phase_path_m(
    vessel: np.ndarray, satellite: np.ndarray, tecu: float, carrier_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Through a thin shell at 350 km; and the elevation in degrees."""
    sight = satellite - vessel
    distance, ground = np.linalg.norm(sight, axis=-1), np.linalg.norm(vessel, axis=-1)
    sine = np.vecdot(sight, vessel) / distance / ground
    slant = 1 / np.sqrt(1 - (1 - sine**2) * (ground / (ground + 350e3)) ** 2)
    return distance - 40.3e16 * tecu * slant / carrier_hz**2, np.degrees(np.arcsin(sine))


@dataclass
class Vessel:
    rows: Observations
    track: Path  # the true one
    ppm: float

    def error_km(self, fix: Fix) -> float:
        [true] = self.track(np.array([fix.time_s - NOON]))
        return float(np.linalg.norm(ecef(fix.lat_deg, fix.lon_deg) - true) / 1e3)


def vessel(
    rng: np.random.Generator,
    satellites: int = 1,
    lie_km: float = 0.0,
    *,
    rough: bool = False,
    bearing_deg: float | None = None,
    place: tuple[float, float] | None = None,
    elevation_deg: float | None = None,
    interval_s: float = 10.0,
    speed_kn: float | None = None,
    turn_deg_per_s: float = 0.0,
    sigma_hz: float = 0.4,
    jitter_hz: float | None = None,
    drift_hz_per_s: float | None = None,
    wander_hz: float = 0.0,
    tecu: float | None = None,
    orbit_error_m: tuple[float, float, float] = (0, 0, 0),
    mmsi: int = 219_000_001,
    orbits: Sequence[Path] = (),
    timing_bias_us: float | None = None,
    steered: bool = False,
) -> Vessel:
    """One vessel's pass around noon. What is not given is drawn at random; `place` is the reported one.

    Vessels that have the same `orbits` are a fleet. With a timing bias, the rows have times of arrival.
    """
    claimed = ecef(*(place or (rng.uniform(-65, 65), rng.uniform(-180, 180))))
    start = moved(claimed, 1e3 * lie_km, rng.uniform(0, 360) if bearing_deg is None else bearing_deg)
    knots, course = round(rng.uniform(0, 14), 1) if speed_kn is None else speed_kn, rng.uniform(0, 360)

    def sail(origin: np.ndarray, t: np.ndarray) -> np.ndarray:
        half_turn = np.radians(turn_deg_per_s) * t / 2
        run = knots * 1852 / 3600 * t * np.sinc(half_turn / np.pi)
        return moved(origin, run, course + np.degrees(half_turn)[:, None])

    t = np.arange(-500, 500, interval_s)
    t = t + rng.uniform(-0.1, 0.1, t.size) * interval_s
    carrier = np.where(np.arange(t.size) % 2, 161.975e6, 162.025e6)
    ppm, tecu = rng.uniform(-3, 3), rng.uniform(5, 30) if tecu is None else tecu
    drift = rng.normal(0, 0.02 if rough else 0.005) if drift_hz_per_s is None else drift_hz_per_s
    jitter_hz = (5 if rough else 0.3) if jitter_hz is None else jitter_hz
    oscillator = 1e-6 * ppm * carrier + drift * t + rng.normal(0, jitter_hz, t.size)
    if wander_hz:  # a random walk, by its change in 100 s
        oscillator += np.cumsum(rng.normal(0, wander_hz * np.sqrt(interval_s / 100), t.size))
    lat, lon = lat_lon(sail(claimed, t) + rng.normal(0, 5, (t.size, 3)))
    ahead = sail(claimed, t + 0.5) - sail(claimed, t - 0.5)
    cog = np.degrees(np.arctan2(*(np.vecdot(ahead, heading(sail(claimed, t), b)) for b in (90, 0))))

    sent_us = np.nan if timing_bias_us is None else 8e6 / 9600 + rng.normal(timing_bias_us, 15, t.size)
    tables = []
    for k in range(satellites):
        orbit = orbits[k] if orbits else _own_orbit(start, rng, elevation_deg, k)
        (early, _), (late, elevation) = (
            phase_path_m(sail(claimed if steered else start, t + d), orbit(t + d), tecu, carrier)
            for d in (-0.05, 0.05)
        )
        cfo = oscillator - carrier / C * (late - early) / 0.1 + rng.normal(0, sigma_hz, t.size)
        cfo += (rng.random(t.size) < 0.03 * rough) * rng.uniform(-2400, 2400, t.size)
        before, position, after = (_as_told(orbit, t + d, orbit_error_m) for d in (-0.05, 0, 0.05))
        table = Observations(
            time_s=NOON + t,
            satellite=np.array(f"SAT-{k + 1}"),
            mmsi=np.array(mmsi),
            carrier_hz=carrier,
            cfo_hz=cfo,
            lat_deg=lat,
            lon_deg=lon,
            cfo_sigma_hz=np.array(sigma_hz),
            sog_kn=np.array(knots),
            cog_deg=cog.round(1) % 360,
            sat_position_m=position,
            toa_us=(sent_us + 1e6 / C * np.linalg.norm(orbit(t) - sail(start, t), axis=1)) % (60e6 / 2250),
            sat_velocity_mps=(after - before) / 0.1,
        )
        tables.append(table[(elevation > 16) & (rng.random(t.size) > 0.05)])
    return Vessel(Observations.concatenate(tables), lambda t: sail(start, t), ppm)
