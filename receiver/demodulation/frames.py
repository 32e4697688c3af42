"""From samples to frames: the trellis, the CRC and the list decoder, for a batch of bursts."""

import numpy as np

from receiver.bursts import MAX_BITS, is_decoded
from receiver.demodulation.carrier import AFTER_PREAMBLE, CarrierPrior
from receiver.demodulation.deframe import deframe, read_levels
from receiver.demodulation.list_decoder import read_best_path, read_next_best_paths
from receiver.demodulation.trellis import PATH, TRELLIS, detect
from waveforms.ais import SLOT_BITS
from waveforms.jit import kernel
from waveforms.lanes import LANES


@kernel
def _detect_frames(
    samples: np.ndarray,
    bursts: np.ndarray,
    rows: np.ndarray,
    prior: CarrierPrior,
    list_decoding: bool,
    room: np.ndarray,
    paths: np.ndarray,
) -> None:
    """In a crowd no signal fades. So a burst is followed beyond one slot only if that holds no flag."""
    bits, count = np.empty(MAX_BITS, np.uint8), rows.size
    for most in (SLOT_BITS, MAX_BITS):
        unfinished = 0
        for first in range(0, count, LANES):
            group = rows[first : min(first + LANES, count)]
            detect(samples, bursts, group, most, prior, room[0], paths)
            for lane in range(group.size):
                burst, path = bursts[group[lane]], paths[lane]
                if burst.payload_bytes == 0:
                    if most < MAX_BITS and burst.level_count >= most:
                        expected = burst.frame_bits
                        deframe(burst, burst.levels[: burst.level_count], bits)
                        if burst.frame_bits == 0:
                            rows[unfinished], burst.frame_bits = group[lane], expected
                            unfinished += 1
                            continue
                    read_best_path(burst, path, bits)
                    if list_decoding:
                        read_next_best_paths(burst, path, bits)
                if burst.frame_bits > 0:
                    burst.frequency += path.frequency_errors[burst.frame_bits - 1]
                    burst.modulation_index += path.index_errors[burst.frame_bits - 1]
        count = unfinished


def detect_frames(
    samples: np.ndarray, bursts: np.ndarray, rows: np.ndarray, prior: CarrierPrior, list_decoding: bool
) -> None:
    """Detect these rows of the bursts, and correct each estimate by what its path has learnt."""
    _detect_frames(
        samples, bursts, rows.copy(), prior, list_decoding, np.empty(1, TRELLIS), np.empty(LANES, PATH)
    )


def accept_levels(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Finish the work of a demodulator that gives only `levels` and `level_count`.

    They are deframed, and the trellis follows the carrier along each frame that passes, since the
    preamble's frequency is too rough for the fit to start from.
    """
    read_levels(samples, bursts)
    if (rows := np.flatnonzero(is_decoded(bursts))).size:
        detect_frames(samples, bursts, rows, AFTER_PREAMBLE, False)
