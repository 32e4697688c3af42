"""The batch that the decoder's stages hand on: an array with one record for each burst.

Times are in samples at 38.4 kHz, and phases in turns. A stage takes `samples[antenna, sample]` and
a batch, and fills in or improves its own fields in place.
"""

import math

import numpy as np

from waveforms.ais import MAX_ANTENNAS, MAX_SLOTS, SAMPLES_PER_BIT, SLOT_BITS
from waveforms.jit import inline

MAX_BITS = MAX_SLOTS * SLOT_BITS
# No frame lies this near either end of the samples, so kernels need no bounds checks, even for its ramps.
GUARD_SAMPLES = 128
KNOT_SAMPLES = 4 * SAMPLES_PER_BIT

_FIELDS = [
    # From the search.
    ("window", np.int64),  # the search's window that found it
    ("antenna", np.int64),  # the row of the samples that holds its beam, when it is demodulated or fitted
    ("preamble_share", np.float64),  # of the energy there, explained by the preamble
    # The estimate: first from the preamble, and at last from the fit.
    ("start", np.float64),  # where the training sequence begins
    ("start_sigma", np.float64),
    ("phase", np.float64),  # of the carrier, at `start`
    ("frequency", np.float64),  # turns per sample, at the middle of the frame
    ("frequency_sigma", np.float64),
    ("frequency_rate", np.float64),  # turns per sample²
    ("modulation_index", np.float64),
    ("bit_rate_error", np.float64),  # relative
    ("bt_error", np.float64),  # BT less 0.4
    ("amplitude", np.float64),
    ("ebn0", np.float64),  # as a ratio
    ("misfit", np.float64),  # above 1, the phase that the fit leaves shows a carrier that settles or wanders
    ("unsteady", np.bool_),  # whether the next three count
    ("unsteady_sigma", np.float64),  # the least that `frequency_sigma` can then be
    ("knots", np.float32, SAMPLES_PER_BIT * MAX_BITS // KNOT_SAMPLES),  # further phase, block by block
    ("knot_lag", np.float64),  # of the blocks behind `start`, beyond half a bit
    # From the demodulator.
    ("levels", np.int8, MAX_BITS),  # from `start` on: +1 where the frequency is high, and −1 where low
    ("level_count", np.int64),  # how many were demodulated, which may be far more than the frame
    ("frame_bits", np.int64),  # up to the end of the closing flag; without a payload, a guess or 0
    ("payload", np.uint8, MAX_BITS // 8 + 1),
    ("payload_bytes", np.int64),  # 0 unless the frame passed the CRC and is believed
    ("list_decoded", np.bool_),
    # From the beam.
    ("gains", np.complex64, MAX_ANTENNAS),  # the estimate's waveform times these is what each antenna gets
    ("weights", np.complex64, MAX_ANTENNAS),  # the beam is the sum of the antennas times their conjugates
]
BURST = np.dtype((np.record, np.dtype(_FIELDS, align=True)))


def is_decoded(bursts: np.ndarray) -> np.ndarray:
    """Which bursts have a payload."""
    return bursts["payload_bytes"] > 0


def payloads(bursts: np.ndarray) -> list[bytes]:
    """Empty for a burst that has none."""
    return [
        row[:size].tobytes()
        for row, size in zip(bursts["payload"], bursts["payload_bytes"].tolist(), strict=True)
    ]


@inline
def frame_end(burst: np.record) -> float:
    """Where the closing flag ends."""
    return burst.start + SAMPLES_PER_BIT * burst.frame_bits


@inline
def most_bits(samples: np.ndarray, burst: np.record) -> int:
    """The longest that the burst's frame can be within the samples."""
    return min(MAX_BITS, (samples.shape[1] - GUARD_SAMPLES - math.ceil(burst.start)) // SAMPLES_PER_BIT)
