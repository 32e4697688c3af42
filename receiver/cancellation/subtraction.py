"""Take decoded bursts out of every antenna's samples, or put their frames back."""

import math

import numpy as np

from receiver.cancellation.ramps import subtract_ramps
from receiver.estimation.remodulation import EDGE, add_wave, new_replica, remodulate
from waveforms.jit import kernel


@kernel
def _add_frames(samples: np.ndarray, bursts: np.ndarray, sign: float) -> None:
    replica = new_replica()
    for burst in bursts:
        count, first = remodulate(burst, burst.frame_bits, replica), math.ceil(burst.start) + EDGE
        add_wave(samples, first, replica.wave, count, burst.gains[:], sign * burst.amplitude)


def subtract(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Take away fitted bursts: their frames, and then their ramps."""
    subtract_frames(samples, bursts)
    subtract_ramps(samples, bursts)


def subtract_frames(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Take away the frames of fitted bursts."""
    _add_frames(samples, bursts, -1.0)


def restore_frames(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Undo `subtract_frames`."""
    _add_frames(samples, bursts, 1.0)
