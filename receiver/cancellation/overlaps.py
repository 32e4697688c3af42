"""Fit each burst that overlapped another again, now that the other is gone."""

import numpy as np

from receiver.cancellation.ramps import RAMP_SAMPLES
from receiver.cancellation.subtraction import restore_frames, subtract_frames
from receiver.estimation.measurement import measure
from waveforms.ais import SAMPLES_PER_BIT

_PASSES = 2


def _batches(bursts: np.ndarray) -> list[list[int]]:
    """The rows of the bursts that overlap another, in batches within which none do.

    Of two that overlap, the one that was decoded first is in the earlier batch.
    """
    starts = bursts["start"]
    ends = starts + SAMPLES_PER_BIT * bursts["frame_bits"] + RAMP_SAMPLES / 2
    overlap = (starts[:, None] < ends) & (starts < ends[:, None])
    np.fill_diagonal(overlap, False)
    depths: dict[int, int] = {}
    for row, other in np.argwhere(overlap).tolist():
        depths[row] = max(depths.get(row, 0), depths[other] + 1 if other < row else 0)
    return [[row for row in depths if depths[row] == depth] for depth in sorted(set(depths.values()))]


def refit_overlaps(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Improve the estimates of subtracted bursts, and the samples that they leave."""
    if bursts.size < 2:
        return
    for rows in _PASSES * _batches(bursts):
        batch = bursts.take(rows)
        restore_frames(samples, batch)
        measure(samples, batch)
        subtract_frames(samples, batch)
        bursts[rows] = batch
