"""Opening a log, telling its form, and saying what was wrong with it."""

import os
import warnings

import numpy as np

from detector.tables.packing import unpack
from detector.tables.text import decode_text, read_bytes
from sdrsim.scenario.logs.nmea import nmea_reports
from sdrsim.scenario.logs.reports import sound_reports
from sdrsim.scenario.logs.table import log_sheet, table_reports
from sdrsim.scenario.logs.tracks import LoggedTrack, clean_tracks
from sdrsim.tables.faults import Cause, Faults
from sdrsim.tables.sentences import SENTENCE_START

MOST_BYTES = 500_000_000
MOST_LINES = 2_000_000
_CUT_IT = "cut it to the hours and the area that you need"


def read_log(path: str | os.PathLike[str]) -> dict[int, LoggedTrack]:
    """The ships' tracks in a CSV or NMEA log, which may be gzipped, by ascending MMSI.

    Gaps and wrong rows are counted by cause in one warning. A log that yields no track is a `ValueError`.
    """
    source, faults = os.fspath(path), Faults()
    tracks = clean_tracks(sound_reports(_reports(source, faults), faults), faults)
    if not tracks:
        raise ValueError(f"{source} gives no ship's track: {faults.why_nothing_is_left()}")
    if summary := faults.summary():
        warnings.warn(f"{source} has gaps or wrong rows. {summary}", stacklevel=2)
    return tracks


def _reports(source: str, faults: Faults) -> np.ndarray:
    text = decode_text(_content(source, faults), source, strict=False)
    if text.count("\n") > MOST_LINES:
        raise ValueError(f"{source} is over the limit of {MOST_LINES} lines; {_CUT_IT}")
    try:
        sheet = log_sheet(text, source)
    except ValueError as error:
        if not SENTENCE_START.search(text):
            raise ValueError(f"{error}. A log may also be NMEA sentences with c: tag-block times") from None
    else:
        return table_reports(sheet, faults)
    return nmea_reports(text, faults)


def _content(source: str, faults: Faults) -> bytes:
    if os.path.isdir(source):
        raise IsADirectoryError(f"{source} is a folder; name a log in it")
    if not os.path.exists(source):
        raise FileNotFoundError(f"{source} does not exist; check the log's name and folder")
    data, whole = unpack(read_bytes(source, MOST_BYTES), source, MOST_BYTES)
    if not whole:
        faults.note(Cause.DAMAGED_GZIP, data.count(b"\n") + 1)
    return data
