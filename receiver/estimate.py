"""What the receiver believes of one burst, in the units that its kernels use."""

from typing import NamedTuple

from waveforms.ais import MAX_SLOTS, SLOT_BITS

MAX_BITS = MAX_SLOTS * SLOT_BITS


class Estimate(NamedTuple):
    """Times are in samples at 38.4 kHz, and phases in turns."""

    start: float  # where the training sequence begins
    phase: float  # of the carrier, at `start`
    frequency: float  # turns per sample, at the middle of the frame
    index: float  # type: ignore[assignment]  # modulation index; it hides `tuple.index`
    amplitude: float
    ebn0: float  # as a ratio
    frequency_sigma: float
    chirp: float  # turns per sample²
    stretch: float  # relative error of the bit rate
    softness: float  # 0 for BT 0.4, 1 for BT 0.3
