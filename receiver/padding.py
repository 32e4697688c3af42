"""Samples as the decoder needs them: scaled to about 1, and with silence around them.

Many short clips can be laid end to end, so that a study decodes all its trials in one batch.
"""

from typing import NamedTuple

import numpy as np

from waveforms.ais import MAX_ANTENNAS, SLOT_SAMPLES
from waveforms.jit import kernel

# Enough for the decoder's guard, and for a slot centred on the shortest frame.
PADDING = SLOT_SAMPLES // 2


class Padded(NamedTuple):
    """Clips of equal length, with `PADDING` before, between and after them."""

    samples: np.ndarray  # [antenna, sample]
    scales: np.ndarray  # [clip]: what its samples were divided by
    stride: int  # from one clip to the next

    def origins(self) -> np.ndarray:
        """Where each clip begins."""
        return PADDING + self.stride * np.arange(self.scales.size)

    def clips_of(self, bursts: np.ndarray) -> np.ndarray:
        """The clip in which each burst begins."""
        return np.minimum(bursts["start"].astype(int) // self.stride, self.scales.size - 1)


@kernel
def _normalise(clips: np.ndarray, padded: np.ndarray) -> np.ndarray:
    """Copy the floats of each clip, divided by their mean magnitude, so that any scale decodes alike."""
    count, antennas, length = clips.shape
    scales = np.empty(count)
    for clip in range(count):
        total = 0.0
        for antenna in range(antennas):
            for n in range(length):
                total += abs(clips[clip, antenna, n])
        scale = scales[clip] = total / (antennas * length) if total > 0 else 1.0
        for antenna in range(antennas):
            place = padded[antenna, 2 * PADDING + clip * (length + 2 * PADDING) :]
            for n in range(length):
                place[n] = clips[clip, antenna, n] / scale
    return scales


def pad(clips: np.ndarray) -> Padded:
    """Lay out complex `clips[clip, antenna, sample]` of any amplitude, with bursts up to their very edges."""
    count, antennas, length = clips.shape
    if antennas > MAX_ANTENNAS:
        raise ValueError(f"the samples are from {antennas} antennas; give at most {MAX_ANTENNAS}")
    samples = np.zeros((antennas, PADDING + count * (length + PADDING)), np.complex64)
    scales = _normalise(np.ascontiguousarray(clips, np.complex64).view(np.float32), samples.view(np.float32))
    return Padded(samples, scales, length + PADDING)
