"""A complex exponential that vectorises, unlike the C library's."""

from functools import partial
from typing import Any

import numpy as np

from waveforms.jit import inline
from waveforms.lanes import Lanes, join, rint

_f, _singles = np.float32, partial(np.array, dtype=np.float32)
_PI = _f(np.pi)
# Taylor's series of the sine over its argument, and of the cosine, in the square of the argument.
_S1, _S2, _S3, _S4, _S5 = _singles([-1 / 6, 1 / 120, -1 / 5040, 1 / 362880, -1 / 39916800])
_C1, _C2, _C3, _C4, _C5, _C6 = _singles([-1 / 2, 1 / 24, -1 / 720, 1 / 40320, -1 / 3628800, 1 / 479001600])
_ONE = _f(1)
# Shorter series for a whole turn, which are exact at Chebyshev's points.
_TURNS = np.cos(np.pi * (np.arange(9) + 0.5) / 9) / 2
_Q0, _R1, _Q2, _R3, _Q4, _R5, _Q6, _R7, _Q8 = _singles(
    np.linalg.solve(
        np.vander(_TURNS, increasing=True), np.cos(2 * np.pi * _TURNS) + np.sin(2 * np.pi * _TURNS)
    )
)


@inline
def _within_half_a_turn(turns: Any) -> tuple[Any, Any]:
    half = _PI * turns
    x = half * half
    sin = half * (_ONE + x * (_S1 + x * (_S2 + x * (_S3 + x * (_S4 + x * _S5)))))
    cos = _ONE + x * (_C1 + x * (_C2 + x * (_C3 + x * (_C4 + x * (_C5 + x * _C6)))))
    return (cos - sin) * (cos + sin), (sin + sin) * cos


@inline
def cos_sin(turns: float) -> tuple[np.float32, np.float32]:
    """Cosine and sine of 2π × `turns`, within 1e-6. Whole turns are dropped in float64."""
    return _within_half_a_turn(_f(turns - np.rint(turns)))


@inline
def phasor(turns: float) -> np.complex64:
    """exp(2πj × `turns`)."""
    cos, sin = cos_sin(turns)
    return np.complex64(complex(cos, sin))


@inline
def phasors(turns: Lanes) -> Lanes:
    """The same in each lane."""
    cos, sin = _within_half_a_turn(turns - rint(turns))
    return join(cos, sin)


@inline
def rough_phasors(turns: Lanes) -> Lanes:
    """Within 3e-4, which is as much as a trellis needs, in half the time."""
    x = turns - rint(turns)
    square = x * x
    sin = x * (_R1 + square * (_R3 + square * (_R5 + square * _R7)))
    return join(_Q0 + square * (_Q2 + square * (_Q4 + square * (_Q6 + square * _Q8))), sin)
