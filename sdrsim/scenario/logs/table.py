"""Position reports from a CSV file. Each line stands alone, so that a damaged one spoils no other."""

import csv
import math
import unicodedata
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

import numpy as np

from detector.tables import numbers
from detector.tables.columns import ALIASES, DANISH_KEYS
from detector.tables.faults import Cause, Faults
from detector.tables.header import Header, column_places, find_header, lines_of, name_key
from detector.tables.times import AmbiguousDateError, day_comes_first, parse_mjd, parse_time
from sdrsim.scenario.logs.reports import REPORT, Kind

_REQUIRED = ("time", "mmsi", "lat_deg", "lon_deg")
_ALIASES = ALIASES | {"ais_class": ("transceiver_class", "transceiver", "type_of_mobile", "class")}
_KINDS = {"a": Kind.A, "b": Kind.B, "bso": Kind.B_SO, "bcs": Kind.B_CS}
_NOT_SHIPS = ("basestation", "aton", "sarairborne", "searchandrescue", "manoverboard", "emergency")
_MOST_LINE_LENGTH = 100_000
_MOST_CELL_LENGTH = 80


def log_header(text: str, source: str) -> Header:
    """The header row, which must name a time, an MMSI and a position."""
    return find_header(text, source, _REQUIRED, (), _ALIASES)


def table_reports(text: str, header: Header, source: str, faults: Faults) -> np.ndarray:
    """The reports in the rows below the header, in the log's order."""
    values = array("d")
    time_cells: dict[str, int] = {}  # numbered, and read last: any of them may settle the order of dates
    for line, (time, mmsi, lat, lon, ais_class) in _rows(text, header, faults):
        if (kind := _kind(ais_class)) is None:
            faults.note(Cause.NOT_A_SHIP, line)
        else:
            time_index = time_cells.setdefault(time, len(time_cells))
            values.extend((line, _mmsi(mmsi), time_index, _degrees(lat), _degrees(lon), kind))
    reports = np.frombuffer(values, REPORT)
    cells = [cell.strip().removeprefix("=").strip("'\"") for cell in time_cells]
    day_first = set(header.keys) >= DANISH_KEYS or day_comes_first(cells)
    return _with_times(reports, cells, day_first, source, faults)


def _rows(text: str, header: Header, faults: Faults) -> Iterator[tuple[int, list[str]]]:
    """The number of each line of data, and its cells of the required columns and the class."""
    width, places = len(header.keys), _places(header.keys)
    for number, line in enumerate(islice(lines_of(text), header.line, None), header.line + 1):
        if len(line) > _MOST_LINE_LENGTH:
            faults.note(Cause.UNREADABLE, number)
            continue
        cells = _split(line, header.separator)
        if not (len(cells) > places[1] and cells[places[1]].strip().isdigit()):
            if "mmsi" in line.lower() and (new_places := _places(keys := list(map(name_key, cells)))):
                width, places = len(keys), new_places  # where files were joined
                continue
            if not "".join(cells).strip():
                continue
        if line.lstrip()[:1] == "#" and (len(cells) != width or 0 in places[:4]):
            continue
        # In a short row, only a further cell shows that the last one needed was not cut off.
        if len(cells) != width and (len(cells) <= max(places[:4]) + 1 or "".join(cells[width:]).strip()):
            faults.note(Cause.UNREADABLE, number)
        else:
            yield (
                number,
                [cells[place][:_MOST_CELL_LENGTH] if 0 <= place < len(cells) else "" for place in places],
            )


def _places(keys: list[str]) -> list[int]:
    """Of the required columns, and of the class or else -1. Empty if the keys are no header."""
    places = column_places(keys, (*_REQUIRED, "ais_class"), _ALIASES)
    if not set(_REQUIRED) <= set(places):
        return []
    return [*(places[name] for name in _REQUIRED), places.get("ais_class", -1)]


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


@lru_cache(maxsize=64)
def _kind(cell: str) -> Kind | None:
    """None for a station that is no ship."""
    key = name_key(cell).removeprefix("class")
    return None if key.startswith(_NOT_SHIPS) else _KINDS.get(key, Kind.UNKNOWN)


def _mmsi(cell: str) -> float:
    if cell.isdecimal():
        return float(cell)
    cell = numbers.tidy(cell.strip())
    if numbers.lost_digits(cell.upper()):
        return math.nan
    return numbers.parse_number(cell, ".") or numbers.parse_number(cell, ",") or math.nan


def _degrees(cell: str) -> float:
    """NaN if not available, infinite if no number. No angle has thousands, so either mark is decimal."""
    try:
        return float(cell)
    except ValueError:
        cell = numbers.tidy(unicodedata.normalize("NFKC", cell).strip())
        value = numbers.parse_number(cell.replace(",", "."), ".")
        return math.inf if value is None else value


def _with_times(
    reports: np.ndarray, cells: list[str], day_first: bool | None, source: str, faults: Faults
) -> np.ndarray:
    """The reports whose time, so far an index into `cells`, can be read."""
    times_s, ambiguous = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    doubt = ""
    for index, cell in enumerate(cells):
        try:
            times_s[index] = parse_time(cell, day_first)
        except AmbiguousDateError as error:
            ambiguous[index], doubt = True, doubt or str(error)
        except ValueError:
            with suppress(ValueError):
                times_s[index] = round(parse_mjd(cell), 3)
    indices = reports["time_s"].astype(int)
    reports["time_s"], ambiguous = times_s[indices], ambiguous[indices]
    timed = np.isfinite(reports["time_s"])
    if ambiguous.sum() > timed.sum():
        raise ValueError(f"{source}, line {reports['line'][ambiguous][0]:.0f}: {doubt}")
    faults.note_all(Cause.AMBIGUOUS_DATE, reports["line"][ambiguous])
    faults.note_all(Cause.BAD_TIME, reports["line"][~timed & ~ambiguous])
    return reports[timed]
