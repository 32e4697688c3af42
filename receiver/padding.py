"""Samples as the decoder needs them: scaled to about 1, and with silence around them.

Many short clips can be laid end to end, so that a study's trials or a pass's bursts are decoded in one batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from waveforms.ais import MAX_ANTENNAS, SLOT_SAMPLES
from waveforms.jit import kernel

# Enough for the decoder's guard, and for a slot centred on the shortest frame.
PADDING = SLOT_SAMPLES // 2


class Padded(NamedTuple):
    """Clips with `PADDING` before, between and after them."""

    samples: np.ndarray  # [antenna, sample]
    scales: np.ndarray  # [clip]: what its samples were divided by
    origins: np.ndarray  # [clip]: where it begins
    lengths: np.ndarray

    def clips_of(self, bursts: np.ndarray) -> np.ndarray:
        """The clip in which each burst begins, or in the silence before which."""
        return self.origins.searchsorted(bursts["start"] + PADDING, "right") - 1


@kernel
def _normalise(padded: np.ndarray, origins: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Divide the floats of each clip by their mean magnitude, so that any scale decodes alike."""
    antennas, scales = padded.shape[0], np.empty(origins.size)
    for clip in range(origins.size):
        total, length = 0.0, 2 * lengths[clip]
        for antenna in range(antennas):
            place = padded[antenna, 2 * origins[clip] :]
            for n in range(length):
                total += abs(place[n])
        scale = scales[clip] = total / (antennas * length) if total > 0 else 1.0
        for antenna in range(antennas):
            place = padded[antenna, 2 * origins[clip] :]
            for n in range(length):
                place[n] /= scale
    return scales


def pad(clips: Sequence[np.ndarray] | np.ndarray) -> Padded:
    """Lay out complex clips of [antenna, sample], of any amplitude and with bursts up to their very edges."""
    if (antennas := len(clips[0])) > MAX_ANTENNAS:
        raise ValueError(f"the samples are from {antennas} antennas; give at most {MAX_ANTENNAS}")
    lengths = np.array([clip.shape[1] for clip in clips])
    origins = np.cumsum(lengths + PADDING) - lengths
    samples = np.zeros((antennas, origins[-1] + lengths[-1] + PADDING), np.complex64)
    for origin, clip in zip(origins.tolist(), clips, strict=True):
        samples[:, origin : origin + clip.shape[1]] = clip
    return Padded(samples, _normalise(samples.view(np.float32), origins, lengths), origins, lengths)
