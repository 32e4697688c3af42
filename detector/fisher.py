"""The Fisher distribution on the unit sphere: density proportional to exp(kappa cos θ).

Concentrations reach 1e12, where cos θ rounds to 1, so everything here is written in
1 − cos θ = ½‖a − b‖² and in logarithms.
"""

import numpy as np
from numpy.typing import ArrayLike

_COVERAGE = 0.95


def sample_fisher(rng: np.random.Generator, mean_unit_vectors: ArrayLike, kappa: ArrayLike) -> np.ndarray:
    """One unit vector drawn around each mean [..., 3]; `kappa` is one value, or one for each mean.

    >>> drawn = sample_fisher(np.random.default_rng(0), [0.0, 0.0, 1.0], 6e11)
    >>> bool(0 < np.hypot(drawn[0], drawn[1]) < 1e-5)
    True
    """
    mean, kappa = np.asarray(mean_unit_vectors, np.float64), _checked(kappa)
    if mean.shape[-1:] != (3,) or not np.allclose(np.linalg.norm(mean, axis=-1), 1.0, atol=1e-6):
        raise ValueError("the means of a Fisher distribution must be unit vectors, with shape [..., 3]")
    versine = -np.log1p(rng.random(mean.shape[:-1]) * np.expm1(-2 * kappa)) / kappa
    sideways = rng.standard_normal(mean.shape)
    sideways -= mean * np.sum(sideways * mean, axis=-1, keepdims=True)
    sideways /= np.linalg.norm(sideways, axis=-1, keepdims=True)
    sine = np.sqrt(np.maximum(versine * (2 - versine), 0.0))
    return (1 - versine)[..., None] * mean + sine[..., None] * sideways


def log_peak_density(kappa: float) -> float:
    """The log density per steradian at the mean; at `x` it is lower by kappa ½‖x − mean‖²."""
    return float(np.log(kappa / (-2 * np.pi * np.expm1(-2 * _checked(kappa)))))


def kappa_within(angle_rad: float) -> float:
    """The concentration at which 95 % of draws lie within `angle_rad` of the mean.

    >>> round(kappa_within(500 / 6378))
    975
    """
    if not 0 < angle_rad <= 0.5:  # beyond that, the far side of the sphere would have to be counted
        raise ValueError(f"the 95 % angle must be above 0 and at most 0.5 rad, not {angle_rad}")
    return float(-np.log1p(-_COVERAGE) / (2 * np.sin(angle_rad / 2) ** 2))


def _checked(kappa: ArrayLike) -> np.ndarray:
    values = np.asarray(kappa, np.float64)
    if not np.all((values > 0) & np.isfinite(values)):
        raise ValueError("the concentration kappa must be positive and finite")
    return values
