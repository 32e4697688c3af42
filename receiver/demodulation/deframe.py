"""From levels to a payload: NRZI, the flags and the CRC, and whether a frame that passes is believed."""

import numpy as np

from receiver.bursts import MAX_BITS, most_bits
from waveforms.ais.hdlc import read_frame
from waveforms.ais.nrzi import write_bits
from waveforms.jit import inline, kernel, step

SHORTEST_BYTES = 5  # type, repeat indicator and MMSI


def _lengths() -> np.ndarray:
    """[message type, bytes]: whether it can be so long (ITU-R M.1371-5, Annex 8)."""
    bits = dict.fromkeys((1, 2, 3, 4, 9, 11, 18, 22, 28), (168, 168))
    bits |= {5: (424, 424), 6: (88, 1008), 7: (72, 168), 8: (56, 1008), 10: (72, 72), 12: (72, 1008)}
    bits |= {13: (72, 168), 14: (40, 1008), 15: (88, 160), 16: (96, 144), 17: (80, 816), 19: (312, 312)}
    bits |= {20: (72, 160), 21: (272, 360), 23: (160, 160), 24: (160, 168), 25: (40, 168)}
    bits |= {26: (56, 1064), 27: (96, 96)}
    # Real transmitters also send these, as gpsd's samples show: filled up to a slot, or a little too long.
    bits |= {15: (88, 168), 16: (96, 168), 20: (72, 192), 21: (272, 368)}
    strays = [(27, 168), (5, 784), (0, 64)]
    allowed = np.zeros((64, MAX_BITS // 8 + 2), bool)
    for kind, (least, most) in bits.items():
        allowed[kind, least // 8 : most // 8 + 1] = True
    for kind, length in strays:
        allowed[kind, length // 8] = True
    return allowed


_ALLOWED = _lengths()


@step
def deframe(burst: np.record, levels: np.ndarray, bits: np.ndarray) -> None:
    """Set the burst's payload and `frame_bits` from `levels`. `bits` is room to work in."""
    write_bits(levels, bits)
    size, burst.frame_bits = read_frame(bits[: levels.size], burst.payload[:])
    burst.payload_bytes = size if size >= SHORTEST_BYTES else 0


@inline
def has_allowed_length(burst: np.record) -> bool:
    """Whether there is a payload, of a length that its message type can have."""
    return _ALLOWED[burst.payload[0] >> 2, burst.payload_bytes]


@kernel
def read_levels(samples: np.ndarray, bursts: np.ndarray) -> None:
    """Nothing says how sure these levels are, so a frame must also have a length that its type allows."""
    bits = np.empty(MAX_BITS, np.uint8)
    for burst in bursts:
        burst.level_count = min(max(burst.level_count, 0), most_bits(samples, burst))
        deframe(burst, burst.levels[: burst.level_count], bits)
        if not has_allowed_length(burst):
            burst.payload_bytes = 0
