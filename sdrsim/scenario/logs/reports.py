"""Position reports as a log gives them, whatever its form, and the checks that each can fail alone."""

from enum import IntEnum

import numpy as np

from sdrsim.tables.faults import Cause, Faults

# Each field is a float, so that a reader can collect reports in one flat array of doubles.
REPORT = np.dtype([(name, float) for name in ("line", "mmsi", "time_s", "lat_deg", "lon_deg", "kind")])

_NO_LAT_DEG, _NO_LON_DEG = 91.0, 181.0  # ITU-R M.1371-5, Annex 8
# ITU-R M.585: ships, and craft that belong to one.
_SHIP_MMSIS = ((200_000_000, 799_999_999), (982_000_000, 987_999_999))
# The same: coast stations, rescue aircraft, distress beacons and aids to navigation.
_STATION_MMSIS = (
    (2_000_000, 7_999_999),
    (111_200_000, 111_799_999),
    (970_000_000, 979_999_999),
    (992_000_000, 997_999_999),
)


class Kind(IntEnum):
    """What a report tells of its transmitter."""

    UNKNOWN = 0
    A = 1
    B_SO = 2
    B_CS = 3
    B = 4  # of either kind
    LONG_RANGE = 5  # message 27, which gives positions to a tenth of a minute of arc


def sound_reports(reports: np.ndarray, faults: Faults) -> np.ndarray:
    """Those of ships that have a position, with longitudes from -180 to 180."""
    mmsi, lat_deg, lon_deg = reports["mmsi"], reports["lat_deg"], reports["lon_deg"]
    checks = {
        Cause.NOT_A_SHIP: _is_among(mmsi, _STATION_MMSIS),
        Cause.BAD_MMSI: ~_is_among(mmsi, _SHIP_MMSIS),
        Cause.NO_POSITION: (
            np.isnan(lat_deg) | np.isnan(lon_deg) | (lat_deg == _NO_LAT_DEG) | (lon_deg == _NO_LON_DEG)
        ),
        Cause.BAD_POSITION: (np.abs(lat_deg) > 90) | (lon_deg < -180) | (lon_deg > 360),
        Cause.ZERO_POSITION: (lat_deg == 0) & (lon_deg == 0),
    }
    sound = np.ones(reports.size, bool)
    for cause, wrong in checks.items():
        faults.note_all(cause, reports["line"][sound & wrong])
        sound &= ~wrong
    reports = reports[sound]
    reports["lon_deg"][reports["lon_deg"] > 180] -= 360
    return reports


def _is_among(mmsi: np.ndarray, ranges: tuple[tuple[int, int], ...]) -> np.ndarray:
    return np.any([(mmsi >= low) & (mmsi <= high) for low, high in ranges], axis=0) & (mmsi == np.floor(mmsi))
