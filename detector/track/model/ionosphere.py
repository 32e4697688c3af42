"""The ionosphere as a Gaussian random field: plane waves of vertical content on two thin shells.

The satellite flies inside the real one, so a ray sees structure at several heights. Nothing here knows the
place, the season or the sun; it says only how large the structure of each length may be.
"""

from functools import cache

import numpy as np

from detector.doppler import pierce, plasma_hz_per_tecu_per_s
from detector.track.model.paths import UP, States

_WAVE_SHELLS_M = (260e3, 420e3)
# An even layer may lie on each of these, with this sigma.
_LAYER_SHELLS_M, _LAYER_TECU = (110e3, *_WAVE_SHELLS_M), (3.0, 20.0, 20.0)
_WAVES = 72
_LONGEST_M, _SHORTEST_M = 14_000e3, 500e3
# The gradient has this sigma in each factor of e of wavelengths above the knee, and less below it.
_GRADIENT_TECU_PER_M, _KNEE_M = 9e-6, 1500e3
# The rate of the content is a difference over this time.
_STEP_S = 2.0

LAYER_COUNT, WAVE_COUNT = len(_LAYER_SHELLS_M), 2 * _WAVES * len(_WAVE_SHELLS_M)


@cache
def _spectrum() -> tuple[np.ndarray, np.ndarray]:
    """[wave, east and north]: wavenumbers on a spiral that covers the half plane; and each one's TECU."""
    low, high = 2 * np.pi / _LONGEST_M, 2 * np.pi / _SHORTEST_M
    edges = low + (high - low) * np.linspace(0, 1, _WAVES + 1) ** 1.3
    k, turns = np.sqrt(edges[1:] * edges[:-1]), np.pi * np.arange(_WAVES) * (5**0.5 - 1) / 2
    gradient2 = _GRADIENT_TECU_PER_M**2 * np.diff(np.log(edges)) / (1 + (k * _KNEE_M / (2 * np.pi)) ** 2)
    wavenumbers = k[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return wavenumbers, np.sqrt(gradient2 / len(_WAVE_SHELLS_M)) / k


def vertical_tecu(layers: np.ndarray, waves: np.ndarray) -> float:
    """The content with these coefficients, above the place where the waves' plane touches the Earth."""
    _, tecu = _spectrum()
    cosines, _ = waves.reshape(-1, 2, _WAVES).transpose(1, 0, 2)
    return float(layers @ _LAYER_TECU + (cosines @ tecu).sum())


def _around(satellite: States) -> np.ndarray:
    """[before and after, row, 3]."""
    return satellite.position_m + np.multiply.outer([-_STEP_S / 2, _STEP_S / 2], satellite.velocity_mps)


def layer_effects_hz(vessel_m: np.ndarray, satellite: States, carrier_hz: np.ndarray) -> np.ndarray:
    """[LAYER_COUNT, row]: per sigma of each even layer, from the lowest up."""
    around_m = _around(satellite)
    rates = [np.diff(pierce(vessel_m, around_m, height_m).slant, axis=0) for height_m in _LAYER_SHELLS_M]
    return np.concatenate(rates) / _STEP_S * np.outer(_LAYER_TECU, plasma_hz_per_tecu_per_s(carrier_hz))


def wave_effects_hz(
    axes: np.ndarray, vessel_m: np.ndarray, satellite: States, carrier_hz: np.ndarray
) -> np.ndarray:
    """[WAVE_COUNT, row]: per sigma of each wave, on the Earth's tangent plane with these axes."""
    wavenumbers, tecu = _spectrum()
    rates, around_m = [], _around(satellite)
    for height_m in _WAVE_SHELLS_M:
        point_m, slant = pierce(vessel_m, around_m, height_m)
        phases = (wavenumbers @ axes[:UP] @ point_m.transpose(0, 2, 1)).astype(np.float32)
        for wave in (np.cos, np.sin):
            before, after = wave(phases) * slant[:, None]
            rates.append((after - before) * tecu[:, None])
    return np.concatenate(rates) * (plasma_hz_per_tecu_per_s(carrier_hz) / _STEP_S)
