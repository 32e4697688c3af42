"""The frequency errors of a ship's transmitter and of a satellite's receiver."""

import math
from typing import NamedTuple

import numpy as np

from sdrsim.scenario.vessel import Transmitter
from sdrsim.simulation.satellites.orbits import Orbit

# What ITU-R M.1371-5 allows: ±500 Hz.
_TOLERANCE_PPM = 3.0
# Drift is a slow swing, as with temperature: a straight line over one pass, but bounded over a day.
_SWING_S = 6 * 3600 / (2 * math.pi)
# The poor transmitters: by how much one wanders in 100 s, or jitters. These are assumptions.
_WANDER_HZ, _WANDER_S = (1.0, 4.0), 100.0
_ROUGH_JITTER_HZ = (2.0, 6.0)
# A transmitter that restarts comes back off its frequency, and may creep back as it warms. Assumptions too.
_RESTART_HZ, _CREEPING_SHARE, _CREEP_S = (10.0, 100.0), 0.5, (20.0, 200.0)

_AIS_HZ = 162e6
# A receiver warms and cools once an orbit. It does so fastest within an eighth of an orbit of this time
# into the pass, at no less than this share of the scenario's drift.
_STEEPEST_S, _LEAST_DRIFT = 300.0, 0.3
_HEATER_PERIOD_S = (300.0, 900.0)
# A digitally compensated crystal steps once in each span of about a pass. No scenario outlasts the spans.
_STEP_SPAN_S = 600.0
_STEP_SPANS = math.ceil(86_400 / _STEP_SPAN_S)


class CarrierError(NamedTuple):
    """At each burst."""

    hz: np.ndarray
    hz_per_s: np.ndarray


def _restart(rng: np.random.Generator, elapsed_s: np.ndarray) -> CarrierError:
    """One jump, between two of the bursts."""
    at_s = np.quantile(elapsed_s, rng.random())
    jump_hz = rng.uniform(*_RESTART_HZ) * rng.choice([-1, 1])
    creep_s = rng.uniform(*_CREEP_S) if rng.random() < _CREEPING_SHARE else math.inf
    error_hz = jump_hz * (elapsed_s > at_s) * np.exp(-abs(elapsed_s - at_s) / creep_s)
    return CarrierError(error_hz, -error_hz / creep_s)


def carrier_error(
    rng: np.random.Generator, transmitter: Transmitter, carrier_hz: np.ndarray, elapsed_s: np.ndarray
) -> CarrierError:
    """A transmitter's offset, drift, wander, jitter, gross outliers and restart."""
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
    error = CarrierError(error_hz, drift_hz_per_s * np.cos(elapsed_s / _SWING_S))
    # A restart has a stream of its own, so that it changes no other draw.
    if count and transmitter.restart_share and (own := rng.spawn(1)[0]).random() < transmitter.restart_share:
        return CarrierError(*np.add(error, _restart(own, elapsed_s)))
    return error


class ReceiverOscillator(NamedTuple):
    """How far above its nominal frequency a satellite tunes, which lowers every CFO by as much."""

    offset_ppm: float
    drift_hz_per_s: float  # at its steepest
    steepest_s: float  # after the pass begins
    turn_rate: float
    swing_hz: float  # the heater's
    swing_rate: float  # in radians a second
    swing_phase_rad: float
    step_times_s: np.ndarray
    step_levels_hz: np.ndarray  # before the first step, and after each

    def error(self, carrier_hz: np.ndarray, elapsed_s: np.ndarray) -> CarrierError:
        """At these times into the pass."""
        angle = self.turn_rate * (elapsed_s - self.steepest_s)
        drift_hz_per_s = self.drift_hz_per_s * carrier_hz / _AIS_HZ
        slow_hz = 1e-6 * self.offset_ppm * carrier_hz + drift_hz_per_s / self.turn_rate * np.sin(angle)
        heater, scale = self.swing_rate * elapsed_s + self.swing_phase_rad, carrier_hz / _AIS_HZ
        stepped_hz = self.step_levels_hz[self.step_times_s.searchsorted(elapsed_s)]
        return CarrierError(
            slow_hz + scale * (self.swing_hz * np.sin(heater) + stepped_hz),
            drift_hz_per_s * np.cos(angle) + scale * self.swing_hz * self.swing_rate * np.cos(heater),
        )


def receiver_oscillator(rng: np.random.Generator, orbit: Orbit) -> ReceiverOscillator:
    """One satellite's, within its settings. Every second step undoes the one before, which bounds them."""
    most_hz_per_s = orbit.settings.oscillator_drift_hz_per_s or 0
    stepped_hz = (orbit.settings.oscillator_step_hz or 0) * (np.arange(_STEP_SPANS + 1) % 2)
    return ReceiverOscillator(
        offset_ppm=(orbit.settings.oscillator_offset_ppm or 0) * rng.uniform(-1, 1),
        drift_hz_per_s=most_hz_per_s * rng.uniform(_LEAST_DRIFT, 1) * rng.choice([-1, 1]),
        steepest_s=_STEEPEST_S + rng.uniform(-1, 1) * math.pi / 4 / orbit.turn_rate,
        turn_rate=orbit.turn_rate,
        swing_hz=orbit.settings.oscillator_swing_hz or 0,
        swing_rate=2 * math.pi / rng.uniform(*_HEATER_PERIOD_S),
        swing_phase_rad=rng.uniform(-math.pi, math.pi),
        step_times_s=_STEP_SPAN_S * (np.arange(_STEP_SPANS) + rng.random(_STEP_SPANS)),
        step_levels_hz=stepped_hz * rng.choice([-1, 1], stepped_hz.size),
    )
