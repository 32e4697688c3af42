"""From the receiver's messages to the detector's observations."""

import math
from collections.abc import Iterable

import numpy as np

from detector.arguments import require
from detector.geodesy import ORBITAL_SPEED_MPS
from detector.observations import Observations
from detector.tables.feeds import UNKNOWN_ALTITUDE_M
from receiver.reception import Reception

# A clock that is wrong by less than this moves the satellite by less than its own position error.
NEGLIGIBLE_CLOCK_ERROR_S = 0.01

_METRES_PER_DEGREE = 60 * 1852.0
# Finer steps than this are lost in the error of the ship's own fix, for which the detector has a default.
_COARSE_STEP_M = 10.0
_COLUMNS = (
    "time_s",
    "mmsi",
    "carrier_hz",
    "cfo_hz",
    "cfo_sigma_hz",
    "toa_us",
    "toa_sigma_us",
    "altitude_m",
    "sent_elsewhere",
    "position_doubt",
)
_COLUMNS_REPORTED = ("lat_deg", "lon_deg", "sog_kn", "cog_deg", "position_sigma_m")


def to_observations(
    receptions: Iterable[Reception], satellite: str, clock_error_s: float = 0.0, earth: str = "wgs84"
) -> Observations:
    """One row for each reception that gives its sender's position, without the satellite's states.

    `clock_error_s` is how far all the times together may be off. That moves the satellite along its
    track, so it is recorded as `along_track_error_m`.
    """
    wanted = "what receive or replay_recording returns"
    require("receptions", receptions, Iterable, wanted)
    rows = []
    for reception in receptions:
        require("one of the receptions", reception, Reception, wanted)
        if (report := reception.report()) is None:
            continue
        if reception.time_s is None:
            raise ValueError("observations need the time of each message; give the receiver a start time")
        step_m = report.resolution_deg * _METRES_PER_DEGREE
        sigma_m = step_m / math.sqrt(12) if step_m > _COARSE_STEP_M else None
        if reception.altitude_m is not None and math.isnan(reception.altitude_m):
            sigma_m = UNKNOWN_ALTITUDE_M
        measured = (getattr(reception, name) for name in _COLUMNS)
        rows.append((*measured, report.lat_deg, report.lon_deg, report.sog_kn, report.cog_deg, sigma_m))
    names = _COLUMNS + _COLUMNS_REPORTED
    table = np.array(rows, np.float64).reshape(-1, len(names))
    return Observations(
        **dict(zip(names, table.T, strict=True)),
        satellite=np.array(satellite),
        along_track_error_m=np.array(clock_error_s * ORBITAL_SPEED_MPS or np.nan),
        earth=earth,
    )
