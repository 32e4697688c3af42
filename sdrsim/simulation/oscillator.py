"""The frequency errors of a ship's transmitter and of a satellite's receiver."""

import math
from typing import NamedTuple

import numpy as np

from sdrsim.scenario.vessel import Transmitter
from sdrsim.simulation.orbits import Orbit

# What ITU-R M.1371-5 allows: ±500 Hz.
_TOLERANCE_PPM = 3.0
# Drift is a slow swing, as with temperature: a straight line over one pass, but bounded over a day.
_SWING_S = 6 * 3600 / (2 * math.pi)
# The poor transmitters: by how much one wanders in 100 s, or jitters. These are assumptions.
_WANDER_HZ, _WANDER_S = (1.0, 4.0), 100.0
_ROUGH_JITTER_HZ = (2.0, 6.0)

_AIS_HZ = 162e6
# A receiver warms and cools once an orbit. It does so fastest within an eighth of an orbit of this time
# into the pass, at no less than this share of the scenario's drift.
_STEEPEST_S, _LEAST_DRIFT = 300.0, 0.3


class CarrierError(NamedTuple):
    """At each burst."""

    hz: np.ndarray
    hz_per_s: np.ndarray


def carrier_error(
    rng: np.random.Generator, transmitter: Transmitter, carrier_hz: np.ndarray, elapsed_s: np.ndarray
) -> CarrierError:
    """A transmitter's offset, drift, wander, jitter and gross outliers."""
    drawn_ppm, kind = rng.uniform(-_TOLERANCE_PPM, _TOLERANCE_PPM), rng.random()
    offset_ppm = drawn_ppm if transmitter.offset_ppm is None else transmitter.offset_ppm
    drift_hz_per_s = transmitter.drift_sigma_hz_per_s * rng.standard_normal()
    wander_hz = rng.uniform(*_WANDER_HZ) * (kind < (transmitter.wandering_share or 0))
    rough_hz = rng.uniform(*_ROUGH_JITTER_HZ) * (1 - kind <= (transmitter.rough_share or 0))
    count = elapsed_s.size
    error_hz = 1e-6 * offset_ppm * carrier_hz + drift_hz_per_s * _SWING_S * np.sin(elapsed_s / _SWING_S)
    error_hz += max(transmitter.jitter_hz, rough_hz) * rng.standard_normal(count)
    error_hz += (
        (rng.random(count) < transmitter.outlier_share) * transmitter.outlier_hz * rng.uniform(-1, 1, count)
    )
    lasted_s = np.diff(elapsed_s, prepend=elapsed_s[:1])
    error_hz += wander_hz * np.cumsum(np.sqrt(lasted_s / _WANDER_S) * rng.standard_normal(count))
    return CarrierError(error_hz, drift_hz_per_s * np.cos(elapsed_s / _SWING_S))


class ReceiverOscillator(NamedTuple):
    """How far above its nominal frequency a satellite tunes, which lowers every CFO by as much."""

    offset_ppm: float
    drift_hz_per_s: float  # at its steepest
    steepest_s: float  # after the pass begins
    turn_rate: float

    def error(self, carrier_hz: np.ndarray, elapsed_s: np.ndarray) -> CarrierError:
        """At these times into the pass."""
        angle = self.turn_rate * (elapsed_s - self.steepest_s)
        drift_hz_per_s = self.drift_hz_per_s * carrier_hz / _AIS_HZ
        return CarrierError(
            1e-6 * self.offset_ppm * carrier_hz + drift_hz_per_s / self.turn_rate * np.sin(angle),
            drift_hz_per_s * np.cos(angle),
        )


def receiver_oscillator(rng: np.random.Generator, orbit: Orbit) -> ReceiverOscillator:
    """One satellite's, within its settings."""
    most_hz_per_s = orbit.settings.oscillator_drift_hz_per_s or 0
    return ReceiverOscillator(
        offset_ppm=(orbit.settings.oscillator_offset_ppm or 0) * rng.uniform(-1, 1),
        drift_hz_per_s=most_hz_per_s * rng.uniform(_LEAST_DRIFT, 1) * rng.choice([-1, 1]),
        steepest_s=_STEEPEST_S + rng.uniform(-1, 1) * math.pi / 4 / orbit.turn_rate,
        turn_rate=orbit.turn_rate,
    )
