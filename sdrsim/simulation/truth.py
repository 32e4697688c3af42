"""The truth of one pass: every transmission, and its arrival at each satellite."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from detector.geodesy import lat_lon, unit_vector
from detector.observations import Observations
from detector.short_repr import short_repr
from sdrsim.scenario.settings import Scenario
from sdrsim.simulation.satellites.orbits import Orbit

Columns = TypeVar("Columns", bound=tuple[np.ndarray, ...])

# A reception is of a burst if it has its sender and lies this near its instant.
_SAME_BURST_S = 1e-3


class Transmissions(NamedTuple):
    """A row for each burst sent with a satellite about the horizon or above: by vessel, then by time."""

    time_s: np.ndarray  # of the burst's middle, in Unix seconds
    mmsi: np.ndarray
    carrier_hz: np.ndarray  # nominal
    carrier_error_hz: np.ndarray  # the oscillator's error, and any steering
    carrier_rate_hz_per_s: np.ndarray
    true_lat_deg: np.ndarray
    true_lon_deg: np.ndarray
    lying: np.ndarray
    reported_lat_deg: np.ndarray
    reported_lon_deg: np.ndarray
    reported_sog_kn: np.ndarray
    reported_cog_deg: np.ndarray
    power_w: np.ndarray
    modulation_index: np.ndarray
    bit_rate_error_ppm: np.ndarray
    first_training_bit: np.ndarray
    first_level: np.ndarray
    slot: np.ndarray  # counted from 1970
    start_s: np.ndarray  # of the training sequence
    message_type: np.ndarray
    payload: np.ndarray  # [row, byte], of which the first `payload_bytes` are sent
    payload_bytes: np.ndarray
    settling_hz: np.ndarray
    settling_s: np.ndarray


class Arrivals(NamedTuple):
    """A row for each of some bursts that reach one satellite, in order of time."""

    transmission: np.ndarray  # its row in `Transmissions`
    time_s: np.ndarray  # by the satellite's clock
    doppler_hz: np.ndarray  # with the part of the ionosphere, the troposphere and the mast
    cfo_hz: np.ndarray  # the Doppler, and both oscillators' errors
    cfo_rate_hz_per_s: np.ndarray
    phase_rad: np.ndarray
    ebn0_db: np.ndarray  # in all antennas together
    range_m: np.ndarray
    elevation_deg: np.ndarray
    slant_tecu: np.ndarray
    antenna_gain: np.ndarray  # [row, antenna]: amplitudes, whose squares sum to 1


def joined(parts: Iterable[Columns]) -> Columns:
    """The rows of several tables of one kind, one after another."""
    first, *others = parts
    return type(first)(*map(np.concatenate, zip(first, *others, strict=True)))


def picked(table: Columns, rows: np.ndarray | slice) -> Columns:
    """Some rows of a table."""
    return type(table)(*(column[rows] for column in table))


def in_order(arrivals: Arrivals) -> Arrivals:
    """Of time."""
    return picked(arrivals, np.argsort(arrivals.time_s, kind="stable"))


@dataclass(frozen=True, eq=False)
class Pass:
    """Everything about a pass but the receivers' noise. The dictionaries go by satellite name."""

    scenario: Scenario
    begin_s: float
    end_s: float
    orbits: dict[str, Orbit]
    transmissions: Transmissions
    arrivals: dict[str, Arrivals]  # from above the mask
    interference: dict[str, Arrivals]  # from between the horizon and the mask

    __repr__ = short_repr

    @property
    def hearing(self) -> list[str]:
        """The satellites that at least one burst reaches above the mask."""
        return [name for name, arrivals in self.arrivals.items() if arrivals.time_s.size]

    @cached_property
    def _on_air(self) -> dict[str, Arrivals]:
        return {name: in_order(joined([own, self.interference[name]])) for name, own in self.arrivals.items()}

    def on_air(self, satellite: str) -> Arrivals:
        """All that reaches a satellite's antennas."""
        return self._on_air[satellite]

    @cached_property
    def _rows_of(self) -> dict[int, slice]:
        names, firsts, counts = np.unique(self.transmissions.mmsi, return_index=True, return_counts=True)
        return dict(zip(names.tolist(), map(slice, firsts, firsts + counts), strict=True))

    def true_position(self, mmsi: int, time_s: float) -> tuple[float, float]:
        """A vessel's latitude and longitude, between its first burst and its last."""
        if mmsi not in self._rows_of:
            raise ValueError(f"no vessel with the mmsi {mmsi} transmits in this pass")
        sent, own = self.transmissions, self._rows_of[mmsi]
        up = unit_vector(sent.true_lat_deg[own], sent.true_lon_deg[own])
        lat_deg, lon_deg = lat_lon(np.array([np.interp(time_s, sent.time_s[own], axis) for axis in up.T]))
        return float(lat_deg), float(lon_deg)

    def rows_among(self, arrivals: Arrivals, observations: Observations) -> np.ndarray:
        """For each of one satellite's observations, its burst's row in `arrivals`; −1 if there is none."""
        # Complex numbers sort by their real part first.
        keys = self.transmissions.mmsi[arrivals.transmission] + 1j * arrivals.time_s
        order, wanted = np.argsort(keys), observations.mmsi + 1j * observations.time_s
        first, end = (keys[order].searchsorted(wanted + side * _SAME_BURST_S) for side in (-1j, 1j))
        return np.append(order, -1)[np.where(first < end, first, -1)]

    def true_cfo_hz(self, observations: Observations) -> np.ndarray:
        """For each observation, the CFO with which its burst arrived; NaN if there was no such burst."""
        cfo_hz = np.full(len(observations), np.nan)
        for name, arrivals in self._on_air.items():
            own = observations.satellite == name
            cfo_hz[own] = np.append(arrivals.cfo_hz, np.nan)[self.rows_among(arrivals, observations[own])]
        return cfo_hz
