"""Passes made with none of the project's physics: CFOs are differences of the phase path."""

from dataclasses import dataclass

import numpy as np

from detector.observations import Observations

A, E2, GM, SPIN, C = 6378137.0, 6.69437999014e-3, 3.986004418e14, 7.292115e-5, 299792458.0
NOON = 1_781_352_000.0


def ecef(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    n = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
    return np.stack(
        [n * np.cos(lat) * np.cos(lon), n * np.cos(lat) * np.sin(lon), n * (1 - E2) * np.sin(lat)], -1
    )


def lat_lon(point):
    x, y, z = np.moveaxis(point, -1, 0)
    return np.degrees(np.arctan2(z / (1 - E2), np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def heading(point, bearing_deg):
    lat, lon = np.radians(lat_lon(point))
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], -1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], -1)
    return np.sin(np.radians(bearing_deg)) * east + np.cos(np.radians(bearing_deg)) * north


def moved(point, distance_m, bearing_deg):
    angle = np.asarray(distance_m)[..., None] / np.linalg.norm(point)
    return ecef(
        *lat_lon(np.cos(angle) * point + np.sin(angle) * np.linalg.norm(point) * heading(point, bearing_deg))
    )


def orbit_over(point, rng, elevation_deg, closest_s):
    """Earth-fixed position against time, of a satellite that culminates at about this elevation."""
    radius, elevation = A + rng.uniform(490e3, 600e3), np.radians(elevation_deg)
    side = rng.uniform(0, 360)
    under = moved(point, A * (np.arccos(A / radius * np.cos(elevation)) - elevation), side)
    u = under / np.linalg.norm(under)
    v = np.cross(u, point) * rng.choice([-1, 1])
    v /= np.linalg.norm(v)

    def position(t):
        angle, turn = np.sqrt(GM / radius**3) * (t - closest_s), -SPIN * (t - closest_s)
        x, y, z = (radius * (np.outer(np.cos(angle), u) + np.outer(np.sin(angle), v))).T
        return np.stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), z], -1)

    return position


def phase_path_m(vessel, satellite, tecu, carrier_hz):
    sight = satellite - vessel
    distance, ground = np.linalg.norm(sight, axis=-1), np.linalg.norm(vessel, axis=-1)
    sine = np.vecdot(sight, vessel) / distance / ground
    slant = 1 / np.sqrt(1 - (1 - sine**2) * (ground / (ground + 350e3)) ** 2)
    return distance - 40.3e16 * tecu * slant / carrier_hz**2, np.degrees(np.arcsin(sine))


@dataclass
class Vessel:
    rows: Observations
    track: object  # seconds from noon to the true Earth-fixed position
    ppm: float

    def error_km(self, fix):
        true = self.track(np.array([fix.time_s - NOON]))[0]
        return np.linalg.norm(ecef(fix.lat_deg, fix.lon_deg) - true) / 1e3


def vessel(
    rng,
    satellites=1,
    lie_km=0.0,
    *,
    rough=False,
    bearing_deg=None,
    place=None,
    elevation_deg=None,
    interval_s=10.0,
    speed_kn=None,
    turn_deg_per_s=0.0,
    sigma_hz=0.4,
    jitter_hz=None,
    drift_hz_per_s=None,
    tecu=None,
    orbit_error_m=(0, 0, 0),
    mmsi=219_000_001,
):
    """One vessel's pass around noon. `lie_km` is the true position's distance from the reported one."""
    claimed = ecef(*(place or (rng.uniform(-65, 65), rng.uniform(-180, 180))))
    start = moved(claimed, 1e3 * lie_km, rng.uniform(0, 360) if bearing_deg is None else bearing_deg)
    speed_kn, course = round(rng.uniform(0, 14), 1) if speed_kn is None else speed_kn, rng.uniform(0, 360)

    def sail(origin, t):
        half_turn = np.radians(turn_deg_per_s) * t / 2
        run = speed_kn * 1852 / 3600 * t * np.sinc(half_turn / np.pi)
        return moved(origin, run, course + np.degrees(half_turn)[:, None])

    t = np.arange(-500, 500, interval_s)
    t = t + rng.uniform(-0.1, 0.1, t.size) * interval_s
    carrier = np.where(np.arange(t.size) % 2, 161.975e6, 162.025e6)
    ppm, tecu = rng.uniform(-3, 3), rng.uniform(5, 30) if tecu is None else tecu
    drift = rng.normal(0, 0.02 if rough else 0.005) if drift_hz_per_s is None else drift_hz_per_s
    jitter_hz = (5 if rough else 0.3) if jitter_hz is None else jitter_hz
    oscillator = 1e-6 * ppm * carrier + drift * t + rng.normal(0, jitter_hz, t.size)
    lat, lon = lat_lon(sail(claimed, t) + rng.normal(0, 5, (t.size, 3)))
    ahead = sail(claimed, t + 0.5) - sail(claimed, t - 0.5)
    cog = np.degrees(np.arctan2(*(np.vecdot(ahead, heading(sail(claimed, t), b)) for b in (90, 0)))) % 360

    tables = []
    for k in range(satellites):
        orbit = orbit_over(
            start, rng, elevation_deg or rng.uniform(28, 70), rng.uniform(-60, 60) if k else 0.0
        )
        (early, _), (late, elevation) = (
            phase_path_m(sail(start, t + d), orbit(t + d), tecu, carrier) for d in (-0.05, 0.05)
        )
        cfo = oscillator - carrier / C * (late - early) / 0.1 + rng.normal(0, sigma_hz, t.size)
        cfo += (rng.random(t.size) < 0.03 * rough) * rng.uniform(-2400, 2400, t.size)
        along, out, side = orbit_error_m

        def told(t, orbit=orbit, along=along, out=out, side=side):
            at, normal = orbit(t + along / 7600), np.cross(orbit(t), orbit(t + 1))
            return at * (1 + out / 6.9e6) + side * normal / np.linalg.norm(normal, axis=1, keepdims=True)

        table = Observations(
            NOON + t, f"SAT-{k + 1}", mmsi, carrier, cfo, lat, lon, sigma_hz, speed_kn, cog.round(1) % 360,
            sat_position_m=told(t), sat_velocity_mps=(told(t + 0.05) - told(t - 0.05)) / 0.1,
        )  # fmt: skip
        tables.append(table[(elevation > 16) & (rng.random(t.size) > 0.05)])
    return Vessel(Observations.concatenate(tables), lambda t: sail(start, t), ppm)
