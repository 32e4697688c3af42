"""The truth of one pass: every transmission, and its arrival at each satellite."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.geodesy import lat_lon, unit_vector
from detector.observations import Observations
from sdrsim.scenario.settings import Scenario
from sdrsim.simulation.orbits import Orbit


class Transmissions(NamedTuple):
    """Columns with a row for each burst sent, heard or not: vessel by vessel, each in order of time."""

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


class Arrivals(NamedTuple):
    """Columns with a row for each burst that reaches one satellite above the mask, in order of time."""

    transmission: np.ndarray  # its row in `Transmissions`
    time_s: np.ndarray
    doppler_hz: np.ndarray  # with the ionosphere's part
    cfo_hz: np.ndarray  # the Doppler and the carrier's error
    cfo_rate_hz_per_s: np.ndarray
    phase_rad: np.ndarray
    ebn0_db: np.ndarray
    range_m: np.ndarray
    elevation_deg: np.ndarray


@dataclass(frozen=True, eq=False)
class Pass:
    """Everything about a pass but the receivers' noise. `orbits` and `arrivals` go by satellite name."""

    scenario: Scenario
    begin_s: float
    end_s: float
    orbits: dict[str, Orbit]
    transmissions: Transmissions
    arrivals: dict[str, Arrivals]

    @property
    def hearing(self) -> list[str]:
        """The satellites that at least one burst reaches."""
        return [name for name, arrivals in self.arrivals.items() if arrivals.time_s.size]

    def true_position(self, mmsi: int, time_s: float) -> tuple[float, float]:
        """A vessel's latitude and longitude, between its first burst and its last."""
        sent = self.transmissions
        own = sent.mmsi == mmsi
        if not own.any():
            raise ValueError(f"no vessel with the mmsi {mmsi} transmits in this pass")
        up = unit_vector(sent.true_lat_deg[own], sent.true_lon_deg[own])
        lat_deg, lon_deg = lat_lon(np.array([np.interp(time_s, sent.time_s[own], axis) for axis in up.T]))
        return float(lat_deg), float(lon_deg)

    def true_cfo_hz(self, observations: Observations) -> np.ndarray:
        """For each observation, the CFO with which its burst arrived; NaN if there was no such burst."""
        cfo_hz = np.full(len(observations), np.nan)
        for name, arrivals in self.arrivals.items():
            rows = np.flatnonzero(observations.satellite == name)
            senders = self.transmissions.mmsi[arrivals.transmission]
            near = np.searchsorted(arrivals.time_s, observations.time_s[rows, None] + [-1e-3, 1e-3])
            for row, (first, last) in zip(rows, near, strict=True):
                for k in first + np.flatnonzero(senders[first:last] == observations.mmsi[row]):
                    cfo_hz[row] = arrivals.cfo_hz[k]
        return cfo_hz
