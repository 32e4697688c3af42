"""Measure bursts for the last time, now that those which overlapped them are gone."""

import numpy as np

from receiver.cancellation.ramps import RAMP_SAMPLES
from receiver.cancellation.subtraction import restore_frames, subtract_frames
from receiver.estimation.measurement import measure
from waveforms.ais import SAMPLES_PER_BIT


def _refit(samples: np.ndarray, bursts: np.ndarray, rows: np.ndarray, ends: np.ndarray, final: bool) -> None:
    """`rows` are in order of start. Those far enough apart in it never overlap, and make one batch."""
    stride = (bursts["start"][rows].searchsorted(ends[rows]) - np.arange(rows.size)).max(initial=0)
    for first in range(stride):
        batch = bursts.take(rows[first::stride])
        restore_frames(samples, batch)
        measure(samples, batch, final)
        subtract_frames(samples, batch)
        bursts.put(rows[first::stride], batch)


def refit(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Improve the estimates of subtracted bursts, and the samples that they leave.

    Bursts that overlap are fitted twice, since each fit gains from the other's. One that was alone on one
    antenna has nothing to gain, unless its carrier is still to be followed.
    """
    starts = bursts["start"]
    ends, order = starts + SAMPLES_PER_BIT * bursts["frame_bits"] + RAMP_SAMPLES / 2, np.argsort(starts)
    overlapped = starts[order].searchsorted(ends) - np.sort(ends).searchsorted(starts) > 1
    wanted = overlapped | ((bursts["misfit"] > 1) & ~bursts["unsteady"]) | (len(samples) > 1)
    _refit(samples, bursts, order[overlapped[order]], ends, final=False)
    _refit(samples, bursts, order[wanted[order]], ends, final=True)
