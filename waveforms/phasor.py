"""A complex exponential that vectorises, unlike the C library's."""

import numpy as np

from waveforms.jit import inline

_f = np.float32


@inline
def cos_sin(turns: float) -> tuple[np.float32, np.float32]:
    """Cosine and sine of 2π × `turns`, within 1e-6. Whole turns are dropped in float64."""
    half = _f(np.pi) * _f(turns - np.rint(turns))
    x = half * half
    sin = _f(1 / 362880) + x * _f(-1 / 39916800)
    sin = half * (_f(1) + x * (_f(-1 / 6) + x * (_f(1 / 120) + x * (_f(-1 / 5040) + x * sin))))
    cos = _f(1 / 40320) + x * (_f(-1 / 3628800) + x * _f(1 / 479001600))
    cos = _f(1) + x * (_f(-1 / 2) + x * (_f(1 / 24) + x * (_f(-1 / 720) + x * cos)))
    return (cos - sin) * (cos + sin), _f(2) * sin * cos


@inline
def phasor(turns: float) -> np.complex64:
    """exp(2πj × `turns`)."""
    cos, sin = cos_sin(turns)
    return np.complex64(complex(cos, sin))
