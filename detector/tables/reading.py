"""Observation tables, from our receiver or anyone's."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from detector.observations import Observations
from detector.orbits.frame_check import check_earth_fixed
from detector.tables import columns
from detector.tables.rounding import implied_position_sigma_m, implied_time_step_s
from detector.tables.sheet import Sheet
from detector.tables.states import read_earth, read_sizes, read_states

_REQUIRED = ("time", "satellite", "mmsi", *columns.MEASURED)
_OPTIONAL = (
    *columns.DETAILS,
    *columns.PRECISIONS,
    *columns.STATE,
    *columns.ORBIT_ERRORS,
    *columns.ARRIVAL,
    *columns.SENDER,
    *columns.STABILITY,
    "earth",
)

# "Not available" in ITU-R M.1371-5, Annex 8. Message 27 has its own speed and course for it.
_NO_LAT_DEG, _NO_LON_DEG, _NO_SOG_KN, _NO_COG_DEG = 91.0, 181.0, 102.3, 360.0
_NO_LONG_RANGE_SOG_KN, _NO_LONG_RANGE_COG_DEG = 63.0, 511.0
_MMSI_BITS = 30
_MOST_TOA_US = 2 * 26_667.0  # two slots
_CARRIER_RANGE_HZ = (1e7, 1e11)
_MOST_CFO_PPM = 1000.0  # forty times the Doppler shift of a low orbit
_LEAST_PEAK_CFO_PPM = 0.05  # a five-hundredth of it


def read_observations(path: str | Path) -> Observations:
    """The rows of a CSV file.

    A value that is not available becomes NaN. A row with a wrong value is named in a warning and kept with
    nothing but its MMSI, so that its vessel still gets a verdict. A file of mostly wrong rows is refused.
    """
    sheet = Sheet(path, _REQUIRED, _OPTIONAL)
    mmsi = _read_mmsi(sheet)
    satellite = sheet.names("satellite")
    states = read_states(sheet)
    values = {
        "time_s": sheet.times_s("time"),
        **_read_frequencies(sheet),
        **_read_report(sheet),
        **_read_arrival(sheet),
        **{name: read_sizes(sheet, name) for name in (*columns.PRECISIONS, *columns.STABILITY)},
        "altitude_m": sheet.numbers("altitude_m"),
        "sent_elsewhere": np.nan_to_num(read_sizes(sheet, "sent_elsewhere")),
        "sat_position_m": states.position_m,
        "sat_velocity_mps": states.velocity_mps,
        "along_track_error_m": states.along_track_error_m,
        "cross_track_error_m": states.cross_track_error_m,
    }
    earth = read_earth(sheet)
    sheet.report(owners=mmsi)
    for column in values.values():
        column[~sheet.usable] = np.nan
    observations = Observations(**values, satellite=satellite, mmsi=np.nan_to_num(mmsi), earth=earth)
    observations = observations[np.isfinite(mmsi) & (sheet.usable | _recurs(mmsi))]
    _check_doppler_is_there(observations, sheet.source)
    check_earth_fixed(sheet.source, satellite, values["time_s"], states.position_m, states.velocity_mps)
    return _with_rounding(observations, sheet)


def _read_mmsi(sheet: Sheet) -> np.ndarray:
    mmsi = sheet.numbers("mmsi")
    whole = (mmsi >= 0) & (mmsi < 2**_MMSI_BITS) & (mmsi == np.round(mmsi))
    sheet.reject(~whole, "mmsi", "is not an MMSI; give a whole number of up to nine digits")
    return np.where(sheet.usable, mmsi, np.nan)


def _recurs(mmsi: np.ndarray) -> np.ndarray:
    """Which rows share their MMSI with another. That of a lone wrong row may be a total, not a vessel."""
    _, group, counts = np.unique(mmsi, return_inverse=True, return_counts=True)
    return counts[group] > 1


def _read_frequencies(sheet: Sheet) -> dict[str, np.ndarray]:
    carrier_hz, cfo_hz = sheet.numbers("carrier_hz"), sheet.numbers("cfo_hz")
    sheet.reject(
        (carrier_hz < _CARRIER_RANGE_HZ[0]) | (carrier_hz > _CARRIER_RANGE_HZ[1]),
        "carrier_hz",
        "is not a radio carrier in hertz; write 161.975 MHz as 161975000",
    )
    sheet.reject(
        np.abs(cfo_hz) > 1e-6 * _MOST_CFO_PPM * carrier_hz,
        "cfo_hz",
        "is too large for an offset; give the received frequency minus carrier_hz, in hertz",
    )
    return {"carrier_hz": carrier_hz, "cfo_hz": cfo_hz, "cfo_sigma_hz": read_sizes(sheet, "cfo_sigma_hz")}


def _read_arrival(sheet: Sheet) -> dict[str, np.ndarray]:
    toa_us = sheet.numbers("toa_us")
    sheet.reject(
        np.abs(toa_us) > _MOST_TOA_US, "toa_us", "is not a time of arrival; give microseconds into the slot"
    )
    return {"toa_us": toa_us, "toa_sigma_us": read_sizes(sheet, "toa_sigma_us")}


def _read_report(sheet: Sheet) -> dict[str, np.ndarray]:
    lat_deg, lon_deg = sheet.numbers("lat_deg"), sheet.numbers("lon_deg")
    sog_kn, cog_deg = read_sizes(sheet, "sog_kn"), read_sizes(sheet, "cog_deg")
    lat_deg[lat_deg == _NO_LAT_DEG] = np.nan
    lon_deg[lon_deg == _NO_LON_DEG] = np.nan
    no_sog = np.isclose(sog_kn, _NO_SOG_KN) | (sog_kn == 10 * _NO_SOG_KN)
    sog_kn[no_sog | (sog_kn == _NO_LONG_RANGE_SOG_KN)] = np.nan
    cog_deg[np.isin(cog_deg, (_NO_COG_DEG, 10 * _NO_COG_DEG, _NO_LONG_RANGE_COG_DEG))] = np.nan
    sheet.reject(np.abs(lat_deg) > 90, "lat_deg", "is not a latitude in degrees; is it swapped with lon_deg?")
    sheet.reject((lon_deg < -180) | (lon_deg > 360), "lon_deg", "is not a longitude; give degrees east")
    sheet.reject(cog_deg > 360, "cog_deg", "is not a course; give degrees, not tenths of a degree")
    lon_deg[lon_deg > 180] -= 360
    return {"lat_deg": lat_deg, "lon_deg": lon_deg, "sog_kn": sog_kn, "cog_deg": cog_deg}


def _check_doppler_is_there(observations: Observations, source: str) -> None:
    """Over minutes, a low orbit moves the frequency by kilohertz, wherever the vessel is."""
    rows = observations[np.isfinite(observations.time_s + observations.cfo_hz + observations.carrier_hz)]
    if len(rows) < 10 or np.ptp(rows.time_s) < 60:
        return
    if 0 < np.max(np.abs(rows.cfo_hz) / rows.carrier_hz) < 1e-6 * _LEAST_PEAK_CFO_PPM:
        raise ValueError(
            f"{source}, column cfo_hz never exceeds {np.abs(rows.cfo_hz).max():.3g}, too little for a "
            "satellite pass; give hertz, not kilohertz, and leave the Doppler shift in"
        )


def _with_rounding(observations: Observations, sheet: Sheet) -> Observations:
    """Fill in the precision that the file does not state from the rounding that its values show."""
    unstated = np.isnan(observations.time_step_s)
    implied_s = np.where(unstated, implied_time_step_s(observations), 0.0)
    if (coarsest_s := implied_s.max(initial=0.0)) >= 1:
        unit = "seconds" if coarsest_s == 1 else "minutes"
        warnings.warn(
            f"{sheet.source}: times are rounded to whole {unit}, which counts as timing noise and can hide "
            "small lies; keep the fractions of a second, or add a time_step_s column",
            stacklevel=3,
        )
    observations = replace(observations, time_step_s=np.where(unstated, implied_s, observations.time_step_s))
    if "position_sigma_m" in sheet:
        return observations
    sigma_m = implied_position_sigma_m(observations)
    if np.isfinite(sigma_m).any():
        worst, others = np.nanargmax(sigma_m), np.unique(observations.mmsi[np.isfinite(sigma_m)]).size - 1
        whose = f"MMSI {observations.mmsi[worst]}" + (f" and {others} more" if others else "")
        warnings.warn(
            f"{sheet.source}: the positions of {whose} are rounded, which counts as up to "
            f"{sigma_m[worst]:.0f} m of noise; keep five decimals, or add a position_sigma_m column",
            stacklevel=3,
        )
    return replace(observations, position_sigma_m=sigma_m)
