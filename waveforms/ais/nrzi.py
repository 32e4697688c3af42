"""NRZI line coding: a 0 toggles the level, a 1 keeps it. Levels are ±1."""

import numpy as np

from waveforms.jit import as_int, kernel, step


@kernel
def write_levels(bits: np.ndarray, level: int, levels: np.ndarray) -> None:
    """Encode `bits` into `levels`, given the level before the first bit."""
    for k in range(bits.size):
        level *= 2 * as_int(bits[k]) - 1
        levels[k] = level


@step
def write_bits(levels: np.ndarray, bits: np.ndarray) -> None:
    """Decode `levels` into `bits`. The first bit has no level before it, and is written as 0."""
    bits[0] = 0
    for k in range(levels.size - 1):
        bits[k + 1] = levels[k + 1] == levels[k]


def nrzi_encode(bits: np.ndarray, level: int = 1) -> np.ndarray:
    """The levels that carry `bits`, given the level before the first.

    >>> nrzi_encode(np.array([0, 1, 1, 0])).tolist()
    [-1, -1, -1, 1]
    """
    levels = np.empty(len(bits), np.int8)
    write_levels(np.ascontiguousarray(bits, np.uint8), level, levels)
    return levels
