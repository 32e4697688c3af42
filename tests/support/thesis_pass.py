"""Passes on the thesis's two orbits, with Doppler from differenced ranges and none of the simulator."""

import numpy as np

from detector.geodesy import displace, to_earth_fixed
from detector.observations import Observations

NODES_DEG = (15.86, 4.61)
VESSELS_DEG = {1: (45.0, 18.75), 2: (45.0, 30.0), 3: (63.0, 75.0), 4: (58.5, 36.0)}


def _satellite_m(time_s, node_deg):
    radius_m, inclination = 6_878_137.0, np.radians(70)
    anomaly = np.sqrt(3.986004418e14 / radius_m**3) * time_s
    equatorial = np.cos(anomaly) + 1j * np.sin(anomaly) * np.cos(inclination)
    equatorial *= np.exp(1j * (np.radians(node_deg) - 7.292115e-5 * time_s))
    return radius_m * np.stack([equatorial.real, equatorial.imag, np.sin(anomaly) * np.sin(inclination)], -1)


def thesis_pass(
    rng,
    vessel=2,
    nodes_deg=NODES_DEG,
    *,
    spoof_km=0.0,
    offset_ppm=0.0,
    speed_mps=0.0,
    interval_s=10.0,
    noise_hz=2.71,
    mask_deg=16.0,
    carriers_hz=(161.975e6, 162.025e6),
    earth="wgs84",
):
    """One vessel's rows. Its course and the direction of its lie are drawn."""
    times_s = np.arange(rng.uniform(0, interval_s), 1800, interval_s)
    course, lie = np.exp(2j * np.pi * rng.random(2))
    carrier_hz = np.resize(carriers_hz, times_s.size)

    def place(time_s, shift_m=0j):
        moved_m = speed_mps * (time_s - 800) * course + shift_m
        return displace(*VESSELS_DEG[vessel], moved_m.real, moved_m.imag, earth)

    def sight_m(time_s, node_deg):
        return _satellite_m(time_s, node_deg) - to_earth_fixed(*place(time_s), earth)

    tables = []
    for number, node_deg in enumerate(nodes_deg):
        before_m, after_m = (np.linalg.norm(sight_m(times_s + s, node_deg), axis=1) for s in (-0.01, 0.01))
        shift_ppm = 1e6 * (before_m - after_m) / 0.02 / 299_792_458 + offset_ppm
        rows = Observations(
            times_s + 0.002 * number,
            f"SAT-{number}",
            219000001,
            carrier_hz,
            shift_ppm * carrier_hz / 1e6 + rng.normal(0, noise_hz, times_s.size),
            *place(times_s, 1000 * spoof_km * lie),
            sat_position_m=_satellite_m(times_s, node_deg),
            sat_velocity_mps=(_satellite_m(times_s + 0.01, node_deg) - _satellite_m(times_s - 0.01, node_deg))
            / 0.02,
            earth=earth,
        )
        up = to_earth_fixed(*place(times_s), "sphere") / 6_378_137
        tables.append(
            rows[np.vecdot(sight_m(times_s, node_deg), up) / after_m > np.sin(np.radians(mask_deg))]
        )
    return Observations.concatenate(tables)
