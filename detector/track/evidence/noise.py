"""The rows' noise, which `model/choices.py` defines, and the shapes that their faults give later rows."""

import math
from typing import Any

import numpy as np

from detector.jit import inline, step
from detector.track.model.choices import JITTER, RECEIVER_STEP, RESTART, SHARE
from detector.track.model.target import Target

# After a restart, each of these decays has a coefficient beside the step's. Together they can follow any
# creep that takes from seconds to minutes.
_CREEP_S = (15.0, 50.0, 170.0)
MOST_SHAPES = 1 + len(_CREEP_S)


@inline
def size_of(target: Target, choices: np.ndarray, variable: int) -> float:
    """That of the option which the variable has."""
    return target.options[target.edges[variable] + choices[variable]].size


@inline
def fault_of(target: Target, choices: np.ndarray, row: int) -> Any:
    """A record of FAULT."""
    return target.faults[target.rows[row].block, choices[choices.size - target.rows.size + row]]


@step
def whitener(target: Target, choices: np.ndarray) -> tuple[np.ndarray, float]:
    """The matrix that whitens the noise, and the logarithm of its determinant.

    Only a burst's rows are correlated, so the matrix is banded, and is given as [lag, row]. It is a Kalman
    filter for the burst's common jitter: each row loses what the earlier ones expect of it.
    """
    rows, longest, run = target.rows, 1, 1
    for i in range(rows.size):
        run = run + 1 if rows[i].same_burst else 1
        longest = max(longest, run)
    bands, log_determinant, product, unknown = np.zeros((longest, rows.size)), 0.0, 1.0, 0.0
    for i in range(rows.size):
        jitter2, fault = size_of(target, choices, JITTER + rows[i].block) ** 2, fault_of(target, choices, i)
        common = jitter2 * size_of(target, choices, SHARE + rows[i].block)
        own = (rows[i].variance + jitter2) * fault.factor + fault.added_variance - common
        unknown = unknown if rows[i].same_burst else common
        precision, bands[0, i] = 1 / (unknown + own), 1.0
        if i + 1 < rows.size and rows[i + 1].same_burst:
            bands[1, i + 1] = -unknown * precision
            for lag in range(2, longest):
                bands[lag, i + 1] = own * precision * bands[lag - 1, i]
            unknown *= own * precision
        for lag in range(longest):
            bands[lag, i] *= math.sqrt(precision)
        # One logarithm serves eight rows.
        product *= precision
        if i % 8 == 7 or i == rows.size - 1:
            log_determinant, product = log_determinant + math.log(product) / 2, 1.0
    return bands, log_determinant


@inline
def whiten(
    bands: np.ndarray, source: np.ndarray, line: int, scale: float, white: np.ndarray, to: int
) -> None:
    """Write a line of `source`, times `scale` and a `whitener`, to one of `white`."""
    for i in range(bands.shape[1]):
        white[to, i] = scale * bands[0, i] * source[line, i]
    for lag in range(1, len(bands)):
        for i in range(bands.shape[1] - lag):
            white[to, i + lag] += scale * bands[lag, i + lag] * source[line, i]


@inline
def is_moved(rows: np.ndarray, at: int, row: int, kind: int) -> bool:
    """Whether a jump of this kind at one row moves a later one."""
    same_pass = rows[row].block == rows[at].block and rows[row].part == rows[at].part
    return same_pass and (kind != RECEIVER_STEP or rows[row].satellite == rows[at].satellite)


@step
def jump_shapes(rows: np.ndarray, at: int, kind: int) -> np.ndarray:
    """[coefficient, row]: the effects of a jump at this row, for a size of 1."""
    shapes = np.zeros((MOST_SHAPES if kind == RESTART else 1, rows.size))
    for i in range(at, rows.size):
        if is_moved(rows, at, i, kind):
            shapes[0, i] = 1.0
            for k in range(1, len(shapes)):
                shapes[k, i] = math.exp((rows[at].time_s - rows[i].time_s) / _CREEP_S[k - 1])
    return shapes
