"""The messages that the thesis's model can use: those of one pass that every satellite heard."""

from dataclasses import dataclass

import numpy as np

from detector.doppler import doppler_hz
from detector.geodesy import to_earth_fixed
from detector.observations import Observations

_PASS_GAP_S = 900.0
_SAME_MESSAGE_S = 0.5  # paths differ by milliseconds, and a vessel's reports by 1.6 s or more
_FASTEST_VESSEL_MPS = 30.0


@dataclass(frozen=True, eq=False)
class Messages:
    """A full table of satellites and messages. CFOs are scaled to one carrier, so one offset fits all."""

    time_s: np.ndarray  # [message], rising
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    cfo_hz: np.ndarray  # [satellite, message]
    sat_position_m: np.ndarray  # [satellite, message, 3]
    sat_velocity_mps: np.ndarray
    carrier_hz: float
    earth: str

    @staticmethod
    def gather(rows: Observations, index: np.ndarray) -> "Messages":
        """From the rows that `index` [satellite, message] names."""
        carrier_hz, first = float(np.median(rows.carrier_hz[index])), index[0]
        return Messages(
            rows.time_s[first],
            rows.lat_deg[first],
            rows.lon_deg[first],
            rows.cfo_hz[index] * carrier_hz / rows.carrier_hz[index],
            rows.sat_position_m[index],
            rows.sat_velocity_mps[index],
            carrier_hz,
            rows.earth,
        )

    @property
    def reported_m(self) -> np.ndarray:
        """The reported positions [message, 3], Earth-fixed."""
        return to_earth_fixed(self.lat_deg, self.lon_deg, self.earth)

    @property
    def speed_mps(self) -> float:
        """How fast the reported position moves; a jump does not count."""
        steps_m = np.linalg.norm(np.diff(self.reported_m, axis=0), axis=1)
        return min(float(np.median(steps_m / np.diff(self.time_s))), _FASTEST_VESSEL_MPS)

    def doppler_hz(self, vessel_m: np.ndarray, vessel_mps: np.ndarray | float = 0.0) -> np.ndarray:
        """The shift [satellite, message] of a vessel at these positions; approaching is positive."""
        return doppler_hz(
            self.sat_position_m - vessel_m, self.sat_velocity_mps - vessel_mps, np.array(self.carrier_hz)
        )


def common_messages(rows: Observations) -> list[np.ndarray]:
    """For each pass, the rows [satellite, message] of the messages that all of its satellites heard."""
    order = np.lexsort((rows.cfo_hz, rows.time_s))
    passes = np.split(order, np.flatnonzero(np.diff(rows.time_s[order]) > _PASS_GAP_S) + 1)
    return [_common_to_all(rows, members) for members in passes]


def _common_to_all(rows: Observations, members: np.ndarray) -> np.ndarray:
    names, satellite = np.unique(rows.satellite[members], return_inverse=True)
    message = np.cumsum(np.diff(rows.time_s[members], prepend=rows.time_s[members[0]]) > _SAME_MESSAGE_S)
    index = np.full((names.size, message[-1] + 1), -1)
    _, unrepeated = np.unique(message * names.size + satellite, return_index=True)
    index[satellite[unrepeated], message[unrepeated]] = members[unrepeated]
    return index[:, (index >= 0).all(axis=0)]
