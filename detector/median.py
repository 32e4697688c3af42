"""The median of short arrays. A verdict takes dozens, and NumPy's spends most of its time on its checks."""

from typing import Any

import numpy as np


def median(values: np.ndarray, axis: int = 0) -> Any:
    """Of finite values, of which there is at least one.

    >>> median(np.array([[4, 1, 9, 2], [0, 0, 7, 7]]), axis=1).tolist()
    [3.0, 3.5]
    """
    ordered = np.sort(values, axis).swapaxes(0, axis)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
