"""The fields of the AIS messages that give a position (ITU-R M.1371-5, Annex 8)."""

import math
from typing import NamedTuple

_SIX_BITS = {code: f"{value:06b}" for value, code in enumerate([*range(48, 88), *range(96, 120)])}
_TYPE, _REPEAT, _MMSI = slice(0, 6), slice(6, 8), slice(8, 38)
_ALTITUDE, _CARRIER_SENSE, _VIRTUAL_AID = slice(38, 50), slice(141, 142), slice(269, 270)
_TIME_STAMP_STARTS = {1: 137, 2: 137, 3: 137, 9: 128, 18: 133, 19: 133, 21: 253}  # of six bits


class _Scaled(NamedTuple):
    """An unsigned field, whose values from `unknown` up mean "not available"."""

    start: int
    bits: int
    per_unit: int
    unknown: int

    def value(self, bits: str) -> float:
        count = int(bits[self.start : self.start + self.bits], 2)
        return count / self.per_unit if count < self.unknown else math.nan


class _Layout(NamedTuple):
    """The latitude follows the longitude, and is one bit shorter."""

    least_bits: int  # of a whole message
    lon_start: int
    lon_bits: int = 28
    steps_per_deg: int = 600_000
    speed: _Scaled | None = None
    course: _Scaled | None = None


_CLASS_A = _Layout(168, 61, speed=_Scaled(50, 10, 10, 1023), course=_Scaled(116, 12, 10, 3600))
_CLASS_B = _Layout(168, 57, speed=_Scaled(46, 10, 10, 1023), course=_Scaled(112, 12, 10, 3600))
_LAYOUTS = {
    1: _CLASS_A,
    2: _CLASS_A,
    3: _CLASS_A,
    4: _Layout(168, 79),
    9: _CLASS_A._replace(speed=_Scaled(50, 10, 1, 1023)),
    11: _Layout(168, 79),
    17: _Layout(80, 40, 18, 600),
    18: _CLASS_B,
    19: _CLASS_B._replace(least_bits=312),
    21: _Layout(270, 164),
    27: _Layout(96, 44, 18, 600, _Scaled(79, 6, 1, 63), _Scaled(85, 9, 1, 360)),
}


class PositionMessage(NamedTuple):
    """Latitude 91 and longitude 181 are left as they are. Elsewhere NaN stands for "not available"."""

    msg_type: int
    repeat: int
    mmsi: int
    lat_deg: float
    lon_deg: float
    sog_kn: float
    cog_deg: float
    alt: float  # the field of message 9, in metres
    virtual_aid: bool  # in message 21
    carrier_sense: bool  # in message 18
    second: float  # the time stamp, with its codes from 60 up


def read_position(payload: str) -> PositionMessage | None:
    """The fields of a payload of six-bit characters, or None for a message that gives no position.

    >>> message = read_position("139>JhAP00PfrsPO;nH00?v1P000")
    >>> message.mmsi, message.lat_deg, message.lon_deg
    (211000001, 54.5, 10.25)
    """
    bits = payload.translate(_SIX_BITS)
    if not bits:
        raise ValueError("the message is empty")
    if (layout := _LAYOUTS.get(kind := int(bits[_TYPE], 2))) is None:
        return None
    if len(bits) < layout.least_bits:
        raise ValueError(f"message {kind} is cut off after {len(bits)} bits")
    lat_start = layout.lon_start + layout.lon_bits
    return PositionMessage(
        kind,
        int(bits[_REPEAT], 2),
        int(bits[_MMSI], 2),
        _signed(bits[lat_start : lat_start + layout.lon_bits - 1]) / layout.steps_per_deg,
        _signed(bits[layout.lon_start : lat_start]) / layout.steps_per_deg,
        layout.speed.value(bits) if layout.speed else math.nan,
        layout.course.value(bits) if layout.course else math.nan,
        int(bits[_ALTITUDE], 2) if kind == 9 else math.nan,
        kind == 21 and bits[_VIRTUAL_AID] == "1",
        kind == 18 and bits[_CARRIER_SENSE] == "1",
        int(bits[stamp : stamp + 6], 2) if (stamp := _TIME_STAMP_STARTS.get(kind)) else math.nan,
    )


def _signed(bits: str) -> int:
    return int(bits, 2) - (int(bits[0]) << len(bits))
