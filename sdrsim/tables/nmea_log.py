r"""Observations from a satellite's NMEA log, whose tag blocks give each message's time and frequency shift.

\c:1781351800,s:SAT,i:<T>L:"SAT" F:+3929082 T:+740177</T>*hh\!AIVDM,...
"""

import math
import re
import warnings
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from detector.tables.feeds import (
    Feed,
    Tell,
    channel_carriers_hz,
    position_doubts,
    sender_columns,
    within_second,
)
from detector.tables.sheet import MOST_NAME_LENGTH, MOST_ROWS
from detector.tables.text import decode_text
from detector.tables.times import parse_time
from sdrsim.tables.faults import Cause, Faults
from sdrsim.tables.sentences import SENTENCE_START, Sentence, whole_messages
from waveforms.ais.messages import PositionMessage

_PROBE_BYTES = 1 << 18
_HEADER = re.compile(r"""(?:^|[,;\t|])[ "']*mmsi[ "']*(?:[,;\t|]|$)""", re.IGNORECASE | re.MULTILINE)
_TELEMETRY = re.compile(r"<T>(.*?)</T>")
_FIELD = re.compile(r'(?<!\S)([A-Z]):(?:"([^"]*)"|(\S*))')
_NUMBER = re.compile(r"[-+]?[0-9]{1,12}(\.[0-9]{1,12})?")
# Doppler and a poor oscillator together stay within this many hertz, so a larger number is millihertz.
_MOST_HZ = 20_000.0
# A shift in millihertz is that small for under a second of a pass, so its neighbours outvote it.
_NEIGHBOURS = 4
_ROW = np.dtype(
    [(name, float) for name in ("line", "time_s", "into_s", "shift", "origin", *PositionMessage._fields)]
)


class _Origin(NamedTuple):
    """Who heard a message, and where."""

    satellite: str  # L:
    source: str  # s:, which may be a satellite, a ground station or a provider
    channel: str


def is_nmea_log(data: bytes, source: str) -> bool:
    """Whether a file begins with AIS sentences, and not with the header of a table that may quote some."""
    start = decode_text(data[:_PROBE_BYTES], source, strict=False)
    sentence = SENTENCE_START.search(start)
    return sentence is not None and not _HEADER.search(start, 0, sentence.start())


def read_nmea_log(text: str, source: str, faults: Faults, tell: Tell) -> Feed:
    """A row for each message with a position, a time and a shift. The others are counted in one warning."""
    if text.count("\n") > MOST_ROWS:
        raise ValueError(f"{source} is over the limit of {MOST_ROWS} lines; split it, by day or by vessel")
    origins: dict[_Origin, int] = {}
    rows = np.frombuffer(array("d", _values(text, origins, faults)), _ROW)
    satellites, sources, channels = np.array(list(origins), np.str_).reshape(-1, 3).T
    origin = rows["origin"].astype(int)
    satellite = np.where(satellites == "", sources, satellites)[origin]
    in_millihertz = _are_millihertz(rows["shift"], satellite)
    cfo_hz = rows["shift"] / np.where(in_millihertz, 1e3, 1)
    faults.note_all(Cause.BAD_SHIFT, rows["line"][(wild := abs(cfo_hz) > _MOST_HZ)])
    if wild.all():
        verdict = "has no Doppler" if faults.commonest() is Cause.NO_SHIFT else "gives no observation"
        raise ValueError(f"{source} {verdict}: {faults.why_nothing_is_left()}")
    if summary := faults.summary():
        warnings.warn(f"{source} has lines that cannot be used. {summary}", stacklevel=4)
    carrier_hz = channel_carriers_hz(channels)[origin]
    values = {
        **within_second(rows["time_s"], rows["into_s"]),
        **{name: rows[name].copy() for name in ("mmsi", "lat_deg", "lon_deg", "sog_kn", "cog_deg")},
        **sender_columns(rows["msg_type"], rows["repeat"], rows["virtual_aid"], rows["alt"]),
        "position_doubt": position_doubts(rows["msg_type"], rows["repeat"], rows["second"], carrier_hz),
        "satellite": satellite,
        "carrier_hz": carrier_hz,
        "cfo_hz": cfo_hz,
        "cfo_sigma_hz": np.full(rows.size, np.nan),
    }
    _tell_units(source, in_millihertz[~wild], np.isnan(rows["into_s"][~wild]), tell)
    kept = {name: column[~wild] for name, column in values.items()}
    return Feed(kept, rows["msg_type"][~wild], names_sources=not any(satellites))


def _values(text: str, origins: dict[_Origin, int], faults: Faults) -> Iterator[float]:
    """The fields of one `_ROW` after another."""
    for line, sentence in whole_messages(text, faults):
        if isinstance(row := _row(sentence, origins), Cause):
            faults.note(row, line)
        else:
            yield line
            yield from row


def _row(sentence: Sentence, origins: dict[_Origin, int]) -> tuple[float, ...] | Cause:
    if isinstance(message := sentence.position(), Cause):
        return message
    if abs(message.lat_deg) > 90 or abs(message.lon_deg) > 180:
        return Cause.NO_FIX
    inside = " ".join(_TELEMETRY.findall(sentence.tags.get("i", "")))
    fields = {letter: quoted or bare for letter, quoted, bare in _FIELD.findall(inside)}
    if not fields.get("F"):
        return Cause.NO_SHIFT
    if not _NUMBER.fullmatch(fields["F"]):
        return Cause.BAD_SHIFT
    if "c" not in sentence.tags:
        return Cause.NO_TAG_TIME
    try:
        time_s, into_s = _time(sentence.tags["c"], fields.get("T", ""))
    except ValueError:
        return Cause.BAD_TIME
    names = (name.strip()[:MOST_NAME_LENGTH] for name in (fields.get("L", ""), sentence.tags.get("s", "")))
    origin = origins.setdefault(_Origin._make((*names, sentence.channel)), len(origins))
    return time_s, into_s, float(fields["F"]), origin, *message


def _time(stamp: str, microseconds: str) -> tuple[float, float]:
    """The time of `c:`, and how far into its second the message came, if that is told."""
    time_s = parse_time(stamp)
    if not microseconds:
        return time_s, math.nan if stamp.isdigit() and time_s == int(stamp) else time_s % 1
    if not (_NUMBER.fullmatch(microseconds) and 0 <= float(microseconds) < 1e6):
        raise ValueError(microseconds)
    return time_s, 1e-6 * float(microseconds)


def _are_millihertz(shifts: np.ndarray, satellite: np.ndarray) -> np.ndarray:
    """[row]: by the vote of the satellite's nearest lines, since logs in both units get joined."""
    order = np.argsort(satellite, kind="stable")
    names, places = satellite[order], np.arange(order.size)
    first = np.maximum(places - _NEIGHBOURS, np.searchsorted(names, names, "left"))
    end = np.minimum(places + _NEIGHBOURS + 1, np.searchsorted(names, names, "right"))
    large = np.append(0, np.cumsum(abs(shifts[order]) > _MOST_HZ))
    return (2 * (large[end] - large[first]) >= end - first)[np.argsort(order)]


def _tell_units(source: str, in_millihertz: np.ndarray, untimed: np.ndarray, tell: Tell) -> None:
    count, total = int(in_millihertz.sum()), in_millihertz.size
    mixed = f"millihertz in {count} messages and in hertz in {total - count}"
    unit = "hertz" if not count else "millihertz" if count == total else mixed
    tell(f"{source}: F: is in {unit}, judging by its size")
    if untimed.any():
        tell(
            f"{source}: {untimed.sum()} of {total} messages have no T:, so they are put in the middle of "
            "their second, which counts as timing noise and can hide small lies"
        )
