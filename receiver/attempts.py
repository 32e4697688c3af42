"""What the decoder's rounds have given: each decoded burst once, and the clearest failure."""

import numpy as np

from receiver.bursts import BURST, frame_end
from receiver.padding import Padded
from waveforms.ais import SAMPLES_PER_BIT
from waveforms.jit import inline, kernel

# No samples hold more bursts than one in this many, and the bound ensures that the rounds end.
_SAMPLES_PER_BURST = 64
_ECHO_SAMPLES = 4 * SAMPLES_PER_BIT


@inline
def _is_echo(burst: np.record, earlier: np.record) -> bool:
    """Whether `burst` is only what an imperfect subtraction left of `earlier`."""
    same = abs(frame_end(burst) - frame_end(earlier)) < _ECHO_SAMPLES
    same &= burst.payload_bytes == earlier.payload_bytes
    for k in range(burst.payload_bytes if same else 0):
        same &= burst.payload[k] == earlier.payload[k]
    return same


@kernel
def _sort_out(
    bursts: np.ndarray, decoded: np.ndarray, count: int, failures: np.ndarray, clips: np.ndarray
) -> int:
    """Append the new frames to the first `count` of `decoded`, and return how many there now are."""
    for row in range(bursts.size):
        burst, clip = bursts[row], clips[row]
        new = burst.payload_bytes > 0 and count < decoded.size
        for k in range(count if new else 0):
            new &= not _is_echo(burst, decoded[k])
        if new:
            decoded[count] = burst
            count += 1
        elif burst.preamble_share > failures[clip].preamble_share:
            failures[clip] = burst
    return count


class Attempts:
    """`decoded` holds the bursts in the order of their decoding.

    `failures[clip]` is the failed attempt with the clearest preamble, or all zeros if none failed.
    """

    def __init__(self, padded: Padded) -> None:
        self._clips_of = padded.clips_of
        self._store = np.empty(padded.samples.shape[1] // _SAMPLES_PER_BURST, BURST)
        self.decoded = self._store[:0]
        self.failures = np.zeros(padded.scales.size, BURST)

    def add(self, bursts: np.ndarray) -> np.ndarray:
        """Take in a demodulated batch, and return the part of `decoded` that it added."""
        before, clips = self.decoded.size, self._clips_of(bursts)
        self.decoded = self._store[: _sort_out(bursts, self._store, before, self.failures, clips)]
        return self.decoded[before:]
