"""Take decoded bursts out of every antenna's samples, or put their frames back."""

import math

import numpy as np

from receiver.cancellation.ramps import subtract_ramps
from receiver.estimation.remodulation import EDGE, phase_slopes, remodulate
from waveforms.jit import kernel


@kernel
def _add_frames(samples: np.ndarray, bursts: np.ndarray, sign: float) -> None:
    for burst in bursts:
        wave = remodulate(burst, phase_slopes(burst))
        for antenna in range(samples.shape[0]):
            frame = samples[antenna, math.ceil(burst.start) + EDGE :]
            weight = np.complex64(sign * burst.amplitude * burst.gains[antenna])
            for n in range(wave.size):
                frame[n] += weight * wave[n]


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
