"""A caller's column as an array, and the check that it is in the unit of its name."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from detector.tables.times import parse_time

_EPOCH = np.datetime64(0, "s")
_SECOND = np.timedelta64(1, "s")
_TIME, _DURATION = "time_s", "time_step_s"
_LATEST_S = 3e11  # past the year 9999; 1980 in milliseconds is more
_LOW_ORBIT_RADIUS_M = 2e7


def _number(name: str, value: Any) -> float:
    """One value of a column of Python objects. pandas' missing values count as NaN."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return np.nan
    if name == _TIME and isinstance(value, datetime):
        return (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
    if name == _DURATION and isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, np.datetime64 | np.timedelta64):
        return float(_numbers(name, np.asarray(value)))
    try:
        return float(value)
    except ValueError:
        if name != _TIME:
            raise
        return parse_time(value)


def _numbers(name: str, array: np.ndarray) -> np.ndarray:
    kind = array.dtype.kind
    if kind in "fiub":
        return array.astype(np.float64, copy=False)
    if kind == "M" and name == _TIME:
        return np.asarray((array - _EPOCH) / _SECOND)
    if kind == "m" and name == _DURATION:
        return np.asarray(array / _SECOND)
    if kind not in "OUS":
        raise TypeError(f"it holds {array.dtype}")
    return np.array([_number(name, value) for value in array.ravel().tolist()]).reshape(array.shape)


def as_column(name: str, value: Any) -> np.ndarray:
    """Names as text, MMSIs as integers, and the rest as floats. A time without a zone is UTC."""
    try:
        array = np.asarray(value)
        if name == "satellite":
            return array.astype(np.str_, copy=False)
        if name == "mmsi" and array.dtype.kind in "iu" and not np.ma.is_masked(value):
            return array.astype(np.int64, copy=False)
        array = _numbers(name, array)
    except (TypeError, ValueError, OverflowError) as error:
        wanted = "datetimes or Unix seconds" if name == _TIME else "real numbers"
        raise ValueError(f"{name} cannot be read ({str(error).partition(';')[0]}); give {wanted}") from None
    if np.ma.is_masked(value):
        array = np.where(value.mask, np.nan, array)
    if name != "mmsi":
        return array
    if (wrong := array[~((abs(array) < 2**53) & (array == np.round(array)))]).size:
        raise ValueError(f"mmsi holds {wrong[0]}; give a whole number in every row")
    return array.astype(np.int64)


def check_units(columns: dict[str, np.ndarray]) -> None:
    """Raise if most of a column's known values are in another unit. A few wild ones are left to screening."""
    time_s, carrier_hz, cfo_hz, lat_deg, lon_deg = (
        abs(columns[name]) for name in (_TIME, "carrier_hz", "cfo_hz", "lat_deg", "lon_deg")
    )
    radius_m, speed_mps = (
        np.hypot.reduce(np.clip(columns[name], -1e12, 1e12), axis=1)
        for name in ("sat_position_m", "sat_velocity_mps")
    )
    is_low = ~(radius_m > _LOW_ORBIT_RADIUS_M)  # a geostationary satellite hardly moves over the Earth
    for name, sizes, suspect, remedy in (
        (_TIME, time_s, time_s > _LATEST_S, "give datetimes or Unix seconds, not smaller units"),
        ("carrier_hz", carrier_hz, carrier_hz < 1e6, "give hertz: 161.975 MHz is 161975000"),
        ("cfo_hz", cfo_hz, cfo_hz > np.maximum(carrier_hz / 2, 1e6), "subtract carrier_hz from it"),
        ("lat_deg", lat_deg, lat_deg > 91, "give degrees, and check that it is not swapped with lon_deg"),
        ("lon_deg", lon_deg, lon_deg > 360, "give degrees"),
        ("sat_position_m", radius_m, radius_m < 1e6, "give metres from the Earth's centre, not kilometres"),
        ("sat_velocity_mps", speed_mps, is_low & (speed_mps < 12), "give metres a second, not kilometres"),
    ):
        known = np.isfinite(sizes) & (sizes > 0)
        if 2 * np.count_nonzero(known & suspect) > np.count_nonzero(known):
            raise ValueError(f"{name} is mostly of a size like {sizes[known & suspect][0]:.6g}; {remedy}")
