"""A transmitter's carrier error: offset, drift, jitter and gross outliers."""

import math

import numpy as np

from sdrsim.scenario.vessel import Transmitter

# What ITU-R M.1371-5 allows: ±500 Hz.
_TOLERANCE_PPM = 3.0
# Drift is a slow swing, as with temperature: a straight line over one pass, but bounded over a day.
_SWING_S = 6 * 3600 / (2 * math.pi)


def carrier_error(
    rng: np.random.Generator, transmitter: Transmitter, carrier_hz: np.ndarray, elapsed_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each burst's error in hertz, and its rate in hertz per second."""
    drawn_ppm = rng.uniform(-_TOLERANCE_PPM, _TOLERANCE_PPM)
    offset_ppm = drawn_ppm if transmitter.offset_ppm is None else transmitter.offset_ppm
    drift_hz_per_s = transmitter.drift_sigma_hz_per_s * rng.standard_normal()
    count = elapsed_s.size
    error_hz = 1e-6 * offset_ppm * carrier_hz + drift_hz_per_s * _SWING_S * np.sin(elapsed_s / _SWING_S)
    error_hz += transmitter.jitter_hz * rng.standard_normal(count)
    error_hz += (
        (rng.random(count) < transmitter.outlier_share) * transmitter.outlier_hz * rng.uniform(-1, 1, count)
    )
    return error_hz, drift_hz_per_s * np.cos(elapsed_s / _SWING_S)
