"""What every source of orbits gives."""

from typing import NamedTuple

import numpy as np


class States(NamedTuple):
    """A satellite's Earth-fixed state at several times. NaN means "not known"."""

    position_m: np.ndarray  # [time, 3]
    velocity_mps: np.ndarray
    along_track_error_m: np.ndarray  # [time], one sigma
    cross_track_error_m: np.ndarray  # sideways, and again in height
