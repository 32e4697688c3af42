"""One decoded message, with what the receiver measured of its burst."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from receiver import nmea
from waveforms.ais import CHANNELS_HZ, SLOT_S
from waveforms.ais.messages import LAYOUTS, PositionMessage, read_position

# An altitude field of 4094 means "that or higher", and 4095 "not available".
_HIGHEST_M = 4094
# A Unix time as a float has steps of 0.24 µs, and is rounded more than once.
_TIME_ROUNDING_US = 0.12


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
        virtual = (
            self.message_type == 21 and (fields := self._fields()) is not None and fields.virtual_aid == 1
        )
        return self.payload[0] & 3 in (1, 2) or self.message_type == 17 or virtual

    @property
    def position_doubt(self) -> int:
        """How the message admits that its position is no live fix of its sender; 0 if it does not.

        That is its time stamp if 61, 62 or 63, or else a repeat indicator of 3 outside message 27.
        """
        if (fields := self._fields()) and fields.second > 60:
            return int(fields.second)
        return 3 if self.payload[0] & 3 == 3 and self.message_type != 27 else 0

    @property
    def altitude_m(self) -> float | None:
        """That of an aircraft, in message 9; NaN if it is not available, or too high to be told."""
        if self.message_type != 9 or not (fields := self._fields()):
            return None
        return fields.alt if fields.alt < _HIGHEST_M else math.nan

    def _fields(self) -> PositionMessage | None:
        return read_position(int.from_bytes(self.payload), 8 * len(self.payload))

    def nmea(self, sequence: int = 0) -> list[str]:
        """The AIVDM sentences; `sequence` ties the parts of a long message together."""
        return nmea.sentences(self.payload, self.channel, sequence)

    def report(self) -> Report | None:
        """The sender's position, if the message gives one."""
        fields = self._fields()
        if not (fields and abs(fields.lat_deg) <= 90 and abs(fields.lon_deg) <= 180):
            return None
        return Report(
            round(fields.lat_deg, 6),
            round(fields.lon_deg, 6),
            None if math.isnan(fields.sog_kn) else fields.sog_kn,
            None if math.isnan(fields.cog_deg) else fields.cog_deg,
            1 / LAYOUTS[self.message_type]["lat_deg"].per_unit,
        )
