"""Position reports from a CSV file."""

import numpy as np

from detector.tables.header import name_key
from detector.tables.sheet import Sheet
from detector.tables.times import AMBIGUOUS_DATE
from sdrsim.scenario.logs.reports import REPORT, Kind
from sdrsim.tables.faults import Cause, Faults

_KINDS = {"a": Kind.A, "b": Kind.B, "bso": Kind.B_SO, "bcs": Kind.B_CS}
# How the Danish Maritime Authority's other types of mobile begin.
_NOT_SHIPS = ("basestation", "aton", "sarairborne", "searchandrescue", "manoverboard", "emergency")
# What a row is counted as, by the column that is wrong.
_CAUSES = {
    "": Cause.UNREADABLE,
    "ais_class": Cause.NOT_A_SHIP,
    "time": Cause.BAD_TIME,
    "mmsi": Cause.BAD_MMSI,
    "lat_deg": Cause.BAD_POSITION,
    "lon_deg": Cause.BAD_POSITION,
}


def log_sheet(text: str, source: str) -> Sheet:
    """The log's columns. Its header must name a time, an MMSI and a position."""
    return Sheet(text, source, ("time", "mmsi", "lat_deg", "lon_deg"), ("ais_class",), is_log=True)


def table_reports(sheet: Sheet, faults: Faults) -> np.ndarray:
    """The reports that can be read, in the log's order."""
    reports = np.empty(len(sheet.rows), REPORT)
    classes = sheet.names("ais_class").tolist()
    kinds = {name: _kind(name) for name in set(classes)}
    reports["line"], reports["kind"] = sheet.rows, [kinds[name] for name in classes]
    sheet.reject(np.isnan(reports["kind"]), "ais_class", "is no ship")
    times_s = sheet.times_s("time")
    # The last digits of a modified Julian date are those of a division, and not of the clock.
    reports["time_s"] = times_s.round(3) if np.isfinite(sheet.day_step_s("time")) else times_s
    sheet.reject(np.isnan(reports["time_s"]), "time", "is no time")
    for name in ("mmsi", "lat_deg", "lon_deg"):
        reports[name] = sheet.numbers(name)
    for fault in sheet.faults:
        cause = Cause.AMBIGUOUS_DATE if fault.problem == AMBIGUOUS_DATE else _CAUSES[fault.column]
        faults.note(cause, fault.rows[0], len(fault.rows))
    return reports[sheet.usable]


def _kind(name: str) -> float:
    """NaN for a station that is no ship."""
    key = name_key(name).removeprefix("class")
    return np.nan if key.startswith(_NOT_SHIPS) else _KINDS.get(key, Kind.UNKNOWN)
