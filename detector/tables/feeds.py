"""From what a satellite's feed tells of each message to the columns of observations."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from detector.tables.header import name_key

Columns: TypeAlias = dict[str, np.ndarray]
# Is given a sentence on each thing that a reader inferred.
Tell: TypeAlias = Callable[[str], None]

FROM_A_REPEATER = (1, 2)  # 3 also means "do not repeat", and message 27 always has it
_DO_NOT_REPEAT = 3
_NO_LIVE_FIX = (61, 62, 63)  # in the time stamp field
_STAMPED = (1, 2, 3, 9, 18, 19, 21)  # the messages that have that field
# An aircraft that does not tell its altitude may be this far from the position that it gives.
UNKNOWN_ALTITUDE_M = 3000.0
_AIRCRAFT, _CORRECTIONS, _LONG_RANGE = 9, 17, 27
_HIGHEST_M = 4094  # and 4095 is "not available"
_COARSE_SIGMA_M = 185.2 / 12**0.5  # of a position in tenths of a minute of arc

# Each pair of channels lies this far to either side of its middle.
_HALF_SPACING_HZ, _AIS_HZ, _LONG_RANGE_HZ = 25e3, 162e6, 156.8e6
_CARRIERS_HZ = {
    name: carrier_hz
    for names, carrier_hz in (
        (("a", "1", "ais1", "87b", "2087"), _AIS_HZ - _HALF_SPACING_HZ),
        (("b", "2", "ais2", "88b", "2088"), _AIS_HZ + _HALF_SPACING_HZ),
        (("c", "3", "ais3", "75"), _LONG_RANGE_HZ - _HALF_SPACING_HZ),
        (("d", "4", "ais4", "76"), _LONG_RANGE_HZ + _HALF_SPACING_HZ),
    )
    for name in names
}


class Feed(NamedTuple):
    """What a table or a log gives, before anything that it lacks is supplied."""

    values: Columns  # by the names of the fields of `Observations`
    msg_type: np.ndarray | None  # None unless the file shows that its rows are AIS messages
    earth: str = "wgs84"
    states_precision: bool = False  # of its positions, so that none is to be inferred
    names_sources: bool = False  # whether its only names are those of sources, which need not be satellites


def tell_nobody(note: str) -> None:
    """Stands in where nobody asked what was inferred."""


def channel_carriers_hz(channels: np.ndarray) -> np.ndarray:
    """The carrier of each channel's name, or NaN.

    >>> channel_carriers_hz(np.array(["A", "88B", ""])).tolist()
    [161975000.0, 162025000.0, nan]
    """
    names, which = np.unique(channels, return_inverse=True)
    return np.array([_CARRIERS_HZ.get(name_key(name), np.nan) for name in names.tolist()])[which]


def sender_columns(
    msg_type: np.ndarray, repeat: np.ndarray, virtual_aid: np.ndarray, alt: np.ndarray
) -> Columns:
    """Where each transmitter is against the position in its message, and how well that is known."""
    aircraft = msg_type == _AIRCRAFT
    altitude_m = np.where(aircraft & (alt < _HIGHEST_M), alt, np.nan)
    elsewhere = np.isin(repeat, FROM_A_REPEATER) | (msg_type == _CORRECTIONS) | (virtual_aid > 0)
    return {
        "altitude_m": altitude_m,
        "sent_elsewhere": elsewhere.astype(float),
        "position_sigma_m": np.select(
            [aircraft & np.isnan(altitude_m), np.isin(msg_type, (_CORRECTIONS, _LONG_RANGE))],
            [UNKNOWN_ALTITUDE_M, _COARSE_SIGMA_M],
            np.nan,
        ),
    }


def position_doubts(
    msg_type: np.ndarray, repeat: np.ndarray, second: np.ndarray, carrier_hz: np.ndarray
) -> np.ndarray:
    """The column `position_doubt`. A message of unknown type is taken for 27 only on that one's channels."""
    long_range = np.where(
        np.isnan(msg_type), abs(carrier_hz - _LONG_RANGE_HZ) <= _HALF_SPACING_HZ, msg_type == _LONG_RANGE
    )
    stamped = np.isin(msg_type, _STAMPED) | np.isnan(msg_type)
    return np.select(
        [stamped & np.isin(second, _NO_LIVE_FIX), (repeat == _DO_NOT_REPEAT) & ~long_range], [second, repeat]
    )


def assume_carriers(values: Columns, msg_type: np.ndarray, source: str, tell: Tell) -> None:
    """Put the rows without a carrier midway between their two possible channels.

    The Doppler shift is then wrong by one part in 6500 either way, which counts as noise.
    """
    unknown = np.isnan(values["carrier_hz"]) & np.isfinite(values["cfo_hz"])
    if not unknown.any():
        return
    middle_hz = np.where(msg_type[unknown] == _LONG_RANGE, _LONG_RANGE_HZ, _AIS_HZ)
    values["carrier_hz"][unknown] = middle_hz
    values["cfo_sigma_hz"][unknown] = np.hypot(
        np.nan_to_num(values["cfo_sigma_hz"][unknown]),
        values["cfo_hz"][unknown] * _HALF_SPACING_HZ / middle_hz,
    )
    taken = {_AIS_HZ: "162 MHz", _LONG_RANGE_HZ: "156.8 MHz for message 27"}
    tell(
        f"{source}: {unknown.sum()} of {unknown.size} messages name no channel, so their carrier is taken "
        f"midway between the two, at {', or '.join(words for hz, words in taken.items() if hz in middle_hz)}"
    )


def within_second(time_s: np.ndarray, into_s: np.ndarray) -> Columns:
    """Times from a clock's second and how far into it. Where that is not known, the second's middle."""
    known = np.isfinite(into_s)
    return {
        "time_s": np.floor(time_s) + np.where(known, into_s, 0.5),
        "time_step_s": np.where(known, np.nan, 1.0),
    }
