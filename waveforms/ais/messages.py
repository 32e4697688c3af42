"""The fields of the AIS messages that give a position, and their one decoder (ITU-R M.1371-5, Annex 8)."""

import math
from itertools import accumulate
from typing import NamedTuple


class Field(NamedTuple):
    """So many bits, which count steps of a unit."""

    bits: int
    per_unit: int = 1
    signed: bool = False
    unknown: float = math.inf  # counts from this one up mean "not available"


def _layout(**fields: Field | int) -> dict[str, Field]:
    """A message's fields in order, after the three that every message begins with."""
    every: dict[str, Field | int] = {"msg_type": 6, "repeat": 2, "mmsi": 30, **fields}
    return {name: Field(field) if isinstance(field, int) else field for name, field in every.items()}


# Positions are in ten-thousandths of a minute of arc, or in tenths.
_FINE = {"lon_deg": Field(28, 600_000, signed=True), "lat_deg": Field(27, 600_000, signed=True)}
_COARSE = {"lon_deg": Field(18, 600, signed=True), "lat_deg": Field(17, 600, signed=True)}
_SOG, _COG = Field(10, 10, unknown=1023), Field(12, 10, unknown=3600)
_SHIP = {
    "sog_kn": _SOG,
    "accurate": Field(1),
    **_FINE,
    "cog_deg": _COG,
    "heading": Field(9),
    "second": Field(6),
}

# By message type. `rest` stands for fields that nothing here reads or sets.
LAYOUTS = {
    **dict.fromkeys((1, 2, 3), _layout(status=4, turn=8, **_SHIP, flags=6, state=19)),
    **dict.fromkeys((4, 11), _layout(utc=40, accurate=1, **_FINE, rest=34)),
    9: _layout(alt=12, sog_kn=Field(10, unknown=1023), accurate=1, **_FINE, cog_deg=_COG, second=6, rest=34),
    17: _layout(spare=2, **_COARSE, rest=5),
    18: _layout(spare=8, **_SHIP, regional=2, carrier_sense=1, flags=6, state=20),
    19: _layout(spare=8, **_SHIP, rest=173),
    21: _layout(kind=5, name=120, accurate=1, **_FINE, size=30, device=4, second=6, flags=10, virtual_aid=1),
    27: _layout(
        accurate=1,
        raim=1,
        status=4,
        **_COARSE,
        sog_kn=Field(6, unknown=63),
        cog_deg=Field(9, unknown=360),
        rest=2,
    ),
}
_ENDS = {
    kind: dict(zip(layout, accumulate(field.bits for field in layout.values()), strict=True))
    for kind, layout in LAYOUTS.items()
}
# The shortest message of each type that is whole.
LEAST_BITS = {kind: max(ends.values()) for kind, ends in _ENDS.items()}


class PositionMessage(NamedTuple):
    """NaN stands for a field that the message lacks, or calls "not available".

    Latitude 91 and longitude 181 are left as they are, and so are the codes in `alt` and `second`.
    """

    msg_type: float
    repeat: float
    mmsi: float
    lat_deg: float
    lon_deg: float
    sog_kn: float
    cog_deg: float
    alt: float  # in message 9, in metres
    virtual_aid: float  # in message 21
    carrier_sense: float  # in message 18
    second: float  # the time stamp


# For each type, the fields that are read: each one's place in a PositionMessage, its end, and its form.
_READ = {
    kind: [
        (place, _ENDS[kind][name], *layout[name])
        for place, name in enumerate(PositionMessage._fields)
        if name in layout
    ]
    for kind, layout in LAYOUTS.items()
}


def read_position(payload: int, length: int) -> PositionMessage | None:
    """The fields in a payload of `length` bits, or None for a type of message that gives no position.

    >>> message = read_position(0x046F1F72E0C00008F022FC0EAC05CE10A78608809A, 168)
    >>> int(message.mmsi), round(message.lat_deg, 4), round(message.lon_deg, 4), message.cog_deg
    (466083000, 25.6411, 52.4587, nan)
    """
    if length < 6 or (fields := _READ.get(payload >> length - 6)) is None:
        return None
    values = [math.nan] * len(PositionMessage._fields)
    for place, end, bits, per_unit, signed, unknown in fields:
        if end <= length and (count := payload >> length - end & (1 << bits) - 1) < unknown:
            values[place] = (count - (count >> bits - 1 << bits) if signed else count) / per_unit
    return PositionMessage._make(values)
