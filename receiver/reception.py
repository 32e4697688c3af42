"""One decoded message, with what the receiver measured of its burst."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pyais.bit_vector import bit_vector
from pyais.messages import MSG_CLASS

from receiver import nmea
from waveforms.ais import CHANNELS_HZ, SLOT_S

# Message types that give the sender's own position, and the bit at which its last field ends.
_POSITION_BITS = {1: 128, 2: 128, 3: 128, 4: 134, 9: 128, 11: 134, 17: 75, 18: 124, 19: 124, 21: 219, 27: 94}
_VIRTUAL_AID, _ALTITUDE, _HIGHEST_M = range(269, 270), range(38, 50), 4094
# The messages that have a time stamp, and the first of its six bits.
_TIME_STAMP_STARTS = {1: 137, 2: 137, 3: 137, 9: 128, 18: 133, 19: 133, 21: 253}
# A Unix time as a float has steps of 0.24 µs, and is rounded more than once.
_TIME_ROUNDING_US = 0.12


def _signed_degrees(minutes: float, bits: int) -> float:
    """A position field of message 17, which pyais gives in minutes of arc and without its sign."""
    half = 1 << bits - 1
    return ((round(10 * minutes) + half) % (2 * half) - half) / 600


class Report(NamedTuple):
    """Where a sender says it is, and how it says it moves. None stands for "not available"."""

    lat_deg: float
    lon_deg: float
    sog_kn: float | None
    cog_deg: float | None
    resolution_deg: float


@dataclass(frozen=True, slots=True)
class Reception:
    """A message and its measurements.

    Its instant lies midway between the start of the training sequence and the end of the closing
    flag. `offset_s` is that instant from the first sample, `time_s` the same in Unix seconds if
    known, and `cfo_hz` the received minus the nominal frequency then.
    """

    payload: bytes
    channel: str
    offset_s: float
    time_s: float | None
    duration_s: float
    cfo_hz: float
    cfo_sigma_hz: float
    ebn0_db: float
    level_db: float  # power, relative to a sample of magnitude 1
    modulation_index: float
    list_decoded: bool
    bit_rate_error_ppm: float = 0.0
    start_sigma_s: float = math.nan  # the standard error of when the training sequence starts

    @property
    def toa_us(self) -> float | None:
        """From the last UTC slot boundary, by the receiver's clock, to the start of the training sequence."""
        if self.time_s is None:
            return None
        return 1e6 * (
            (self.time_s % 60 - self.duration_s / 2 / (1 + 1e-6 * self.bit_rate_error_ppm)) % SLOT_S
        )

    @property
    def toa_sigma_us(self) -> float | None:
        """The standard error of `toa_us`, with the clock taken as right."""
        return None if self.time_s is None else math.hypot(1e6 * self.start_sigma_s, _TIME_ROUNDING_US)

    @property
    def carrier_hz(self) -> float:
        """The channel's nominal frequency."""
        return CHANNELS_HZ[self.channel]

    @property
    def message_type(self) -> int:
        """The AIS message number."""
        return self.payload[0] >> 2

    @property
    def mmsi(self) -> int:
        """The sender."""
        return int.from_bytes(self.payload[1:5]) >> 2

    @property
    def sent_elsewhere(self) -> bool:
        """Whether the transmitter is not at the message's position: a repeat, message 17 or a virtual aid."""
        virtual = self.message_type == 21 and self._field(_VIRTUAL_AID) == 1
        return self.payload[0] & 3 in (1, 2) or self.message_type == 17 or virtual

    @property
    def position_doubt(self) -> int:
        """How the message admits that its position is no live fix of its sender; 0 if it does not.

        That is its time stamp if 61, 62 or 63, or else a repeat indicator of 3 outside message 27.
        """
        start = _TIME_STAMP_STARTS.get(self.message_type)
        if start and (stamp := self._field(range(start, start + 6))) and stamp > 60:
            return stamp
        return 3 if self.payload[0] & 3 == 3 and self.message_type != 27 else 0

    @property
    def altitude_m(self) -> float | None:
        """That of an aircraft, in message 9; NaN if it is not available, or too high to be told."""
        if self.message_type != 9:
            return None
        altitude_m = self._field(_ALTITUDE)
        return float(altitude_m) if altitude_m is not None and altitude_m < _HIGHEST_M else math.nan

    def _field(self, bits: range) -> int | None:
        spare = 8 * len(self.payload) - bits.stop
        return int.from_bytes(self.payload) >> spare & (1 << len(bits)) - 1 if spare >= 0 else None

    def nmea(self, sequence: int = 0) -> list[str]:
        """The AIVDM sentences; `sequence` ties the parts of a long message together."""
        return nmea.sentences(self.payload, self.channel, sequence)

    def report(self) -> Report | None:
        """The sender's position, if the message gives one."""
        kind = self.message_type
        if kind not in _POSITION_BITS or 8 * len(self.payload) < _POSITION_BITS[kind]:
            return None
        text, fill_bits = nmea.armour(self.payload)
        fields = MSG_CLASS[kind].from_vector(bit_vector(text.encode(), fill_bits)).asdict()
        lat, lon, sog, cog = (fields.get(name) for name in ("lat", "lon", "speed", "course"))
        if not (isinstance(lat, float) and isinstance(lon, float)):
            return None
        if kind == 17:
            lat, lon = _signed_degrees(lat, 17), _signed_degrees(lon, 18)
        if abs(lat) > 90 or abs(lon) > 180:
            return None
        fastest_kn = {9: 1022, 27: 62}.get(kind, 102.2)
        return Report(
            lat,
            lon,
            float(sog) if isinstance(sog, int | float) and sog <= fastest_kn else None,
            float(cog) if isinstance(cog, int | float) and cog < 360 else None,
            1 / 600 if kind in (17, 27) else 1 / 600_000,
        )
