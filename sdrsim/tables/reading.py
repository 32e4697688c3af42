"""Observations from a file: a table or an NMEA log, with whatever it lacks supplied or inferred."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from detector.arguments import require, wrong_argument
from detector.observations import Observations
from detector.orbits.frame_check import check_states
from detector.orbits.names import UNNAMED
from detector.tables import sheet
from detector.tables.feeds import Feed, Tell, tell_nobody
from detector.tables.inference import observations_from
from detector.tables.observation_table import CARRIER_RANGE_HZ, NAMES, read_table
from detector.tables.packing import DAMAGED_GZIP, FETCH_AGAIN, unpack
from detector.tables.text import File, decode_text, name_of, read_bytes
from sdrsim.tables.faults import Cause, Faults
from sdrsim.tables.nmea_log import is_nmea_log, read_nmea_log


def read_observations(
    path: File,
    *,
    satellite: str | None = None,
    carrier_hz: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Observations:
    """The rows of a CSV table, or of an NMEA log with `F:` in its tag blocks; open or not, gzipped or not.

    `satellite` and `carrier_hz` serve the rows that have none. `columns` gives the file's own titles of
    columns, as in `{"cfo_hz": "Shift"}`. A value that is not available becomes NaN, and wrong rows are
    named in a warning.
    """
    require("satellite", satellite, str | None, "its name or its catalogue number, as text")
    observations, _ = read_file(path, satellite, carrier_hz, columns, tell_nobody)
    observations = with_satellite(observations, satellite)
    check_states(observations, name_of(path))
    return observations


def read_file(
    path: File, satellite: str | None, carrier_hz: float | None, columns: Mapping[str, str] | None, tell: Tell
) -> tuple[Observations, bool]:
    """The observations, and whether their names are only those of sources. `satellite` is not yet applied."""
    require("columns", columns, Mapping | None, "a dictionary from our names to the file's titles")
    for name, title in (columns or {}).items():
        require(f"the title of {name}", title, str, "text")
        if name not in NAMES:
            raise ValueError(f"no column is called {name!r}; put one of these first: {', '.join(NAMES)}")
    lowest_hz, highest_hz = CARRIER_RANGE_HZ
    if carrier_hz is not None and not (
        isinstance(carrier_hz, Real) and lowest_hz <= carrier_hz <= highest_hz
    ):
        raise wrong_argument("carrier_hz", carrier_hz, "hertz: 161.975 MHz is 161975000")
    source = name_of(path)
    feed = _read_feed(path, source, columns or {}, carrier_hz, tell)
    return observations_from(feed, source, satellite, carrier_hz, tell), feed.names_sources


def with_satellite(observations: Observations, satellite: str | None) -> Observations:
    """With this name in the rows that have none, or in all of them if they share one."""
    names = observations.satellite
    if satellite is None or not (satellite := satellite.strip()):
        return observations
    distinct, unnamed = np.unique(names).tolist(), np.isin(names, ("", UNNAMED))
    if not unnamed.any() and len(distinct) > 1:
        raise ValueError(
            f"every row names its satellite already ({', '.join(map(repr, distinct[:3]))}), "
            f"and {satellite!r} cannot stand for them all; leave out --satellite"
        )
    return observations.with_columns(satellite=np.where(unnamed | (len(distinct) == 1), satellite, names))


def _read_feed(
    path: File, source: str, columns: Mapping[str, str], carrier_hz: float | None, tell: Tell
) -> Feed:
    """A log's lines carry checksums, so a damaged one spoils no other. A table must be whole."""
    data, whole = unpack(read_bytes(path, sheet.MOST_BYTES), source, sheet.MOST_BYTES)
    if is_nmea_log(data, source):
        faults = Faults()
        if not whole:
            faults.note(Cause.DAMAGED_GZIP, data.count(b"\n") + 1)
        return read_nmea_log(decode_text(data, source, strict=False), source, faults, tell)
    if not whole:
        raise ValueError(f"{source} is {DAMAGED_GZIP}; {FETCH_AGAIN}")
    text = decode_text(data, source)
    del data  # as large as the text
    return read_table(text, source, columns, carrier_hz)
