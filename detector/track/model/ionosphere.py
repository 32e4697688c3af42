"""The ionosphere as a Gaussian random field: plane waves of vertical content on two thin shells.

The satellite flies inside the real one, so a ray sees structure at several heights. Nothing here knows the
place, the season or the sun; it says only how large the structure of each length may be.
"""

from functools import cache

import numpy as np

from detector.doppler import SHELL_HEIGHT_M, pierce, plasma_hz_per_tecu_per_s, plasma_us_per_tecu
from detector.track.model.paths import EAST, NORTH, UP, States, dot

# Below and above the usual peak of the F layer.
_WAVE_SHELLS_M = (260e3, 420e3)
# The content is not all on one shell, so an even layer may lie on each of these, with this sigma.
_LAYER_SHELLS_M, _LAYER_TECU = (110e3, *_WAVE_SHELLS_M), (1.5, 8.0, 8.0)
# Waves from thrice a footprint's width down to a minute of flight. Shorter ones pass for a carrier's wander.
_WAVES = 72
_LONGEST_M, _SHORTEST_M = 14_000e3, 500e3
# The gradient has this sigma in each factor of e of wavelengths above the knee, and less below it.
_GRADIENT_TECU_PER_M, _KNEE_M = 9e-6, 1500e3
# The rate of the content is a difference over this time.
_STEP_S = 2.0

# Among all the terms.
TOP_LAYER = 2 + len(_LAYER_SHELLS_M)
STRUCTURE_TERMS = len(_LAYER_SHELLS_M) + 2 * _WAVES * len(_WAVE_SHELLS_M)


@cache
def _spectrum() -> tuple[np.ndarray, np.ndarray]:
    """[wave, east and north]: wavenumbers on a spiral that covers the half plane; and each one's TECU."""
    low, high = 2 * np.pi / _LONGEST_M, 2 * np.pi / _SHORTEST_M
    edges = low + (high - low) * np.linspace(0, 1, _WAVES + 1) ** 1.3
    k, turns = np.sqrt(edges[1:] * edges[:-1]), np.pi * np.arange(_WAVES) * (5**0.5 - 1) / 2
    gradient2 = _GRADIENT_TECU_PER_M**2 * np.diff(np.log(edges)) / (1 + (k * _KNEE_M / (2 * np.pi)) ** 2)
    wavenumbers = k[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return wavenumbers, np.sqrt(gradient2 / len(_WAVE_SHELLS_M)) / k


def vertical_tecu(structure: np.ndarray) -> float:
    """What these coefficients add to the content, where the waves' plane touches the Earth."""
    layers, waves = np.split(structure, [len(_LAYER_TECU)])
    return float(layers @ _LAYER_TECU + (waves.reshape(-1, 2, _WAVES)[:, 0] @ _spectrum()[1]).sum())


def _slant_tecu(axes: np.ndarray, vessel_m: np.ndarray, satellite_m: np.ndarray) -> np.ndarray:
    """[..., row, term]: the content along each ray, per unit of each term."""
    wavenumbers, tecu = (each.astype(np.float32) for each in _spectrum())
    point_m, slant = pierce(vessel_m, satellite_m, SHELL_HEIGHT_M)
    even = [slant, *(slant * dot(point_m, axis) / 1e6 for axis in axes[:UP])]
    waves = []
    for height_m, layer_tecu in zip(_LAYER_SHELLS_M, _LAYER_TECU, strict=True):
        point_m, slant = pierce(vessel_m, satellite_m, height_m)
        even.append(layer_tecu * slant)
        if height_m in _WAVE_SHELLS_M:
            east_m, north_m = (dot(point_m, axis)[..., None].astype(np.float32) for axis in axes[:UP])
            phases = east_m * wavenumbers[:, EAST] + north_m * wavenumbers[:, NORTH]
            sizes = slant[..., None].astype(np.float32) * tecu
            waves += [np.cos(phases) * sizes, np.sin(phases) * sizes]
    # Single precision makes the sines several times faster.
    return np.concatenate([np.stack(even, axis=-1), *waves], axis=-1, dtype=np.float32)


def ionosphere_effects(
    axes: np.ndarray, vessel_m: np.ndarray, satellite: States, carrier_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[row, term] in hertz and in microseconds, on the tangent plane with these axes.

    The terms are a thin shell's TECU, its gradient per 1000 km east and north, and then the STRUCTURE_TERMS.
    """
    around_m = satellite.position_m + np.multiply.outer([-_STEP_S / 2, _STEP_S / 2], satellite.velocity_mps)
    before, after = _slant_tecu(axes, vessel_m, around_m)
    hz, us = plasma_hz_per_tecu_per_s(carrier_hz) / _STEP_S, plasma_us_per_tecu(carrier_hz) / 2
    return (after - before) * hz[:, None].astype(np.float32), (after + before) * us[:, None].astype(
        np.float32
    )
