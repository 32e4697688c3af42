"""The payloads of position reports: messages 1 to 3, 18 and 27 (ITU-R M.1371-5, Annex 8).

A crowded pass has a million of them, so they are packed as arrays. The tests read them with pyais.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from waveforms.ais.communication_state import CARRIER_SENSE_STATE
from waveforms.ais.messages import LAYOUTS

# This stands for any higher speed too.
FASTEST_KN = 102.2
_LONGEST_BYTES = 21
_HEADING_NOT_AVAILABLE = 511
_UNDER_WAY, _AT_ANCHOR = 0, 1
_DO_NOT_REPEAT = 3
_LONG_RANGE = 27


class Navigation(NamedTuple):
    """Where a vessel says that it is, and how it moves. Each has an entry for every report."""

    lat_deg: np.ndarray
    lon_deg: np.ndarray
    sog_kn: np.ndarray
    cog_deg: np.ndarray


@cache
def _bit_places(message_type: int) -> tuple[np.ndarray, np.ndarray]:
    """For each bit of a message, its field's number and its place in that field."""
    widths = [field.bits for field in LAYOUTS[message_type].values()]
    return np.repeat(np.arange(len(widths)), widths), np.concatenate([np.arange(w)[::-1] for w in widths])


def position_reports(
    message_type: np.ndarray, mmsi: int, reported: Navigation, second: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One vessel's payloads as [report, byte], and the bytes that each has."""
    values: dict[str, Any] = {
        "msg_type": message_type,
        "repeat": _DO_NOT_REPEAT * (message_type == _LONG_RANGE),
        "mmsi": mmsi,
        "status": np.where(reported.sog_kn > 0, _UNDER_WAY, _AT_ANCHOR),
        "accurate": 1,
        "heading": _HEADING_NOT_AVAILABLE,
        "second": second,
        "carrier_sense": state == CARRIER_SENSE_STATE,
        "state": state,
    }
    payloads, sizes = np.zeros((state.size, _LONGEST_BYTES), np.uint8), np.empty(state.size, np.uint8)
    for kind in np.unique(message_type).tolist():
        layout, own = LAYOUTS[kind], message_type == kind
        values |= {name: np.rint(layout[name].per_unit * value) for name, value in reported._asdict().items()}
        values["sog_kn"] = np.minimum(values["sog_kn"], layout["sog_kn"].unknown - 1)
        values["cog_deg"] %= layout["cog_deg"].unknown
        fields = np.zeros((len(layout), state.size), np.int64)
        for row, name in zip(fields, layout, strict=True):
            row[:] = values.get(name, 0)
        field, place = _bit_places(kind)
        payloads[own, : field.size // 8] = np.packbits(fields.T[own][:, field] >> place & 1, axis=1)
        sizes[own] = field.size // 8
    return payloads, sizes


def position_report(
    mmsi: int, lat_deg: float, lon_deg: float, sog_kn: float = 0.0, cog_deg: float = 0.0, second: int = 0
) -> bytes:
    """The 21 bytes of message 1. A value that its field cannot hold is refused."""
    limits = {
        "mmsi": (mmsi, 0, 999_999_999),
        "lat_deg": (lat_deg, -90, 90),
        "lon_deg": (lon_deg, -180, 180),
        "sog_kn": (sog_kn, 0, FASTEST_KN),
        "cog_deg": (cog_deg, 0, 360),
        "second": (second, 0, 59),
    }
    for name, (value, low, high) in limits.items():
        if not low <= value <= high:
            raise ValueError(f"{name} is {value}; a position report holds {low} to {high}")
    reported = Navigation(*np.array([[lat_deg], [lon_deg], [sog_kn], [cog_deg]], float))
    payloads, _ = position_reports(np.array([1]), mmsi, reported, np.array([second]), np.array([0]))
    return payloads.tobytes()
