"""The columns of an observation table, from our receiver or anyone's."""

from collections.abc import Mapping

import numpy as np

from detector.observations import NO_DOUBT_CODE, is_no_doubt_code
from detector.orbits.frame_check import check_earth_fixed
from detector.tables import columns
from detector.tables.feeds import (
    Columns,
    Feed,
    channel_carriers_hz,
    position_doubts,
    sender_columns,
    within_second,
)
from detector.tables.sheet import Sheet
from detector.tables.states import read_earth, read_sizes, read_states

_REQUIRED = ("time", "mmsi", "cfo_hz", "lat_deg", "lon_deg")
_OPTIONAL = (
    "satellite",
    "carrier_hz",
    *columns.DETAILS,
    *columns.PRECISIONS,
    *columns.STATE,
    *columns.ORBIT_ERRORS,
    *columns.ARRIVAL,
    *columns.SENDER,
    *columns.STABILITY,
    *columns.MESSAGE,
    "earth",
)
NAMES = _REQUIRED + _OPTIONAL

# "Not available" in ITU-R M.1371-5, Annex 8. Message 27 has its own speed and course for it.
_NO_LAT_DEG, _NO_LON_DEG, _NO_SOG_KN, _NO_COG_DEG = 91.0, 181.0, 102.3, 360.0
_NO_LONG_RANGE_SOG_KN, _NO_LONG_RANGE_COG_DEG = 63.0, 511.0
_MMSI_BITS = 30
_MOST_TOA_US = 2 * 26_667.0  # two slots
CARRIER_RANGE_HZ = (1e7, 1e11)
_MOST_CFO_PPM = 1000.0  # forty times the Doppler shift of a low orbit
_AIS_HZ = 162e6


def read_table(text: str, source: str, chosen: Mapping[str, str], carrier_hz: float | None) -> Feed:
    """The rows of a CSV file, in which `chosen` gives some columns' titles.

    A row with a wrong value is named in a warning and kept with nothing but its MMSI, so that its vessel
    still gets a verdict. A file of mostly wrong rows is refused.
    """
    sheet = Sheet(text, source, _REQUIRED, _OPTIONAL, chosen)
    is_ais = "channel" in sheet or "msg_type" in sheet
    if not (is_ais or carrier_hz or "carrier_hz" in sheet):
        raise ValueError(
            f"{source} has no column carrier_hz or channel; add one, give --column carrier_hz=TITLE, or give "
            "--carrier HZ: 162M serves for both AIS channels"
        )
    mmsi = _read_mmsi(sheet)
    satellite = sheet.names("satellite") if "satellite" in sheet else np.full(mmsi.size, "")
    states, msg_type = read_states(sheet), sheet.numbers("msg_type")
    values = _read_times(sheet) | _read_frequencies(sheet, carrier_hz)
    values |= {
        **_read_report(sheet, msg_type),
        **_read_arrival(sheet),
        **_read_sender(sheet, msg_type, _or_else(values["carrier_hz"], carrier_hz or np.nan)),
        **{name: read_sizes(sheet, name) for name in columns.STABILITY},
        "sat_position_m": states.position_m,
        "sat_velocity_mps": states.velocity_mps,
        "along_track_error_m": states.along_track_error_m,
        "cross_track_error_m": states.cross_track_error_m,
    }
    earth = read_earth(sheet)
    sheet.report(owners=mmsi)
    for column in values.values():
        column[~sheet.usable] = np.nan
    check_earth_fixed(source, satellite, values["time_s"], states.position_m, states.velocity_mps)
    kept = np.isfinite(mmsi) & (sheet.usable | _recurs(mmsi))
    return Feed(
        {name: column[kept] for name, column in (values | {"satellite": satellite, "mmsi": mmsi}).items()},
        msg_type[kept] if is_ais else None,
        earth=earth,
        states_precision="position_sigma_m" in sheet,
    )


def _read_mmsi(sheet: Sheet) -> np.ndarray:
    mmsi = sheet.numbers("mmsi")
    whole = (mmsi >= 0) & (mmsi < 2**_MMSI_BITS) & (mmsi == np.round(mmsi))
    sheet.reject(~whole, "mmsi", "is not an MMSI; give a whole number of up to nine digits")
    return np.where(sheet.usable, mmsi, np.nan)


def _recurs(mmsi: np.ndarray) -> np.ndarray:
    """Which rows share their MMSI with another. That of a lone wrong row may be a total, not a vessel."""
    _, group, counts = np.unique(mmsi, return_inverse=True, return_counts=True)
    return counts[group] > 1


def _read_times(sheet: Sheet) -> Columns:
    times = {"time_s": sheet.times_s("time"), "time_step_s": np.array(sheet.day_step_s("time"))}
    if "milliseconds" in sheet:
        into_ms = read_sizes(sheet, "milliseconds")
        sheet.reject(into_ms > 1000, "milliseconds", "is over a second; give milliseconds into the second")
        times = within_second(times["time_s"], into_ms / 1e3)
    return times | {"time_step_s": _or_else(read_sizes(sheet, "time_step_s"), times["time_step_s"])}


def _or_else(values: np.ndarray, others: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), others, values)


def _read_sender(sheet: Sheet, msg_type: np.ndarray, carrier_hz: np.ndarray) -> Columns:
    """What the table states, or else what its messages' own fields tell."""
    repeat, doubt = sheet.numbers("repeat"), sheet.numbers("position_doubt")
    sheet.reject(is_no_doubt_code(doubt), "position_doubt", NO_DOUBT_CODE)
    told = sender_columns(msg_type, repeat, sheet.flags("virtual_aid"), sheet.numbers("alt"))
    admitted = position_doubts(msg_type, repeat, sheet.numbers("second"), carrier_hz)
    return {
        "position_doubt": _or_else(doubt, admitted),
        "altitude_m": _or_else(sheet.numbers("altitude_m"), told["altitude_m"]),
        "sent_elsewhere": np.maximum(sheet.flags("sent_elsewhere"), told["sent_elsewhere"]),
        "position_sigma_m": _or_else(read_sizes(sheet, "position_sigma_m"), told["position_sigma_m"]),
    }


def _read_frequencies(sheet: Sheet, given_hz: float | None) -> Columns:
    carrier_hz, cfo_hz = sheet.numbers("carrier_hz"), sheet.numbers("cfo_hz")
    if "channel" in sheet:
        carrier_hz = _or_else(carrier_hz, channel_carriers_hz(sheet.names("channel")))
    sheet.reject(
        (carrier_hz < CARRIER_RANGE_HZ[0]) | (carrier_hz > CARRIER_RANGE_HZ[1]),
        "carrier_hz",
        "is not a radio carrier in hertz; write 161.975 MHz as 161975000",
    )
    sheet.reject(
        np.abs(cfo_hz) > 1e-6 * _MOST_CFO_PPM * _or_else(carrier_hz, given_hz or _AIS_HZ),
        "cfo_hz",
        "is too large for an offset; give the received frequency minus carrier_hz, in hertz",
    )
    return {"carrier_hz": carrier_hz, "cfo_hz": cfo_hz, "cfo_sigma_hz": read_sizes(sheet, "cfo_sigma_hz")}


def _read_arrival(sheet: Sheet) -> Columns:
    toa_us = sheet.numbers("toa_us")
    sheet.reject(
        np.abs(toa_us) > _MOST_TOA_US, "toa_us", "is not a time of arrival; give microseconds into the slot"
    )
    return {"toa_us": toa_us, "toa_sigma_us": read_sizes(sheet, "toa_sigma_us")}


def _read_report(sheet: Sheet, msg_type: np.ndarray) -> Columns:
    lat_deg, lon_deg = sheet.numbers("lat_deg"), sheet.numbers("lon_deg")
    sog_kn, cog_deg = read_sizes(sheet, "sog_kn"), read_sizes(sheet, "cog_deg")
    if "msg_type" in sheet:
        # These fields are as they were sent, so a wild one is no slip of the table's.
        sog_kn, cog_deg = _or_else(sog_kn, sheet.numbers("speed")), _or_else(cog_deg, sheet.numbers("course"))
        cog_deg[cog_deg > 360] = np.nan
        # pyais gives the position in message 17 in minutes of arc.
        lat_deg[(msg_type == 17) & ((abs(lat_deg) > 90) | (abs(lon_deg) > 180))] = np.nan
        lon_deg[(msg_type == 17) & np.isnan(lat_deg)] = np.nan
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
