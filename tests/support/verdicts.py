"""Verdicts made by hand, for testing what shows them."""

import json
import re

import numpy as np

from benchmarks.fleets import NOON, vessel
from detector.geodesy import displace
from detector.verdict import Details, Fix, Verdict

INSUFFICIENT = Verdict(8650, "insufficient", 0.01, 2, "track", "=Only 2 messages.")


def fix_at(lat_deg, lon_deg, offset_km=0.0, major_km=0.6, minor_km=0.2, probability=1.0):
    """A fix to the east of a place."""
    lat, lon = displace(lat_deg, lon_deg, 1e3 * offset_km, 0.0)
    return Fix(NOON, float(lat), float(lon), major_km, offset_km, 90.0, major_km, minor_km, 30.0, probability)


def spoofed(place=(-34.5, 138.5), lie_km=3.0, mirror_km=None, **shape):
    rng = np.random.default_rng(0)
    rows = vessel(rng, place=place, speed_kn=12.0).rows
    noise_hz = rng.normal(0, 0.5, len(rows))
    reported_hz = noise_hz + 3 * lie_km * np.sin((rows.time_s - NOON) / 100)
    details = Details(rows, reported_hz, noise_hz, {"east (km)": rng.normal(size=(4, 200))})
    return Verdict(
        219000001, "spoofed", 0.99995, len(rows), "track", "The Doppler fits another place.",
        len(rows), 1, 1, fix_at(*place, lie_km, **shape),
        fix_at(*place, mirror_km, probability=0.3) if mirror_km else None,
        -1.25, 0.5, float("inf"), 1.2, 80.0, False, details,
    )  # fmt: skip


def report_data(folder, name):
    """What the folder's report.html holds of the "fleet", or of each "vessel"."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads(re.search(f'id="{name}-data">(.*?)</script>', page, re.S)[1])
