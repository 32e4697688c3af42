"""Fleets that share their satellites, made with none of the project's physics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import fleets
from detector.observations import Observations

MIDDLE = (10.0, 20.0)


class Sea(NamedTuple):
    rows: Observations
    vessels: dict  # by MMSI, which counts from 1


def sea(seed, lies_km, satellites=1, drifts_hz_per_s=(0, 0), late_s=0.0, **settings):
    """A vessel for each of `lies_km`. The satellites' clocks are all `late_s` behind."""
    rng, middle = np.random.default_rng(seed), fleets.ecef(*MIDDLE)
    orbits = [fleets.orbit_over(middle, rng, 45, 30 * k) for k in range(satellites)]
    settings = {"interval_s": 20, "tecu": 25, "orbit_error_m": (-7600 * late_s, 0, 0)} | settings
    vessels = {}
    for mmsi, km in enumerate(lies_km, 1):
        place = tuple(MIDDLE + rng.uniform(-2, 2, 2))
        vessels[mmsi] = fleets.vessel(
            rng,
            satellites,
            km,
            place=place,
            mmsi=mmsi,
            orbits=orbits,
            timing_bias_us=rng.normal(0, 50),
            **settings,
        )
    rows = Observations.concatenate([vessel.rows for vessel in vessels.values()])
    drift_hz = np.where(rows.satellite == "SAT-1", *drifts_hz_per_s) * (rows.time_s - fleets.NOON)
    return Sea(replace(rows, cfo_hz=rows.cfo_hz + drift_hz), vessels)
