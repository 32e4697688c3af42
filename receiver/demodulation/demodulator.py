"""What the decoder asks of a demodulator, and the built-in ones by name."""

from typing import Protocol

import numpy as np

from receiver.demodulation.coherent import Coherent, IdealCoherent
from receiver.demodulation.discriminator import Discriminator, IdealDiscriminator
from receiver.demodulation.own import OwnDemodulator
from receiver.options import Part


class Demodulator(Protocol):
    """Turns bursts that have been found into frames. Several threads may call it at once."""

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        """Fill in the demodulator's fields of each record in `bursts`, and leave `samples` alone.

        A burst lies in `samples[burst.antenna]`, and comes with its preamble's levels and estimate.
        It is enough to write its `levels` and `level_count`, and then to call `frames.accept_levels`.
        """


BUILT_IN: dict[str, Demodulator] = {
    "discriminator": Discriminator(),
    "coherent": Coherent(list_decoding=False),
    "list": Coherent(list_decoding=True),
}
# The same, for bursts whose estimate and `frame_bits` are the truth.
IDEALLY_SYNCHRONISED: dict[str, Demodulator] = {
    "discriminator": IdealDiscriminator(),
    "coherent": IdealCoherent(list_decoding=False),
    "list": IdealCoherent(list_decoding=True),
}


def as_demodulator(part: Part, ideal: bool = False) -> Demodulator:
    """The built-in one of this name, or one around a user's function."""
    if isinstance(part, str):
        return (IDEALLY_SYNCHRONISED if ideal else BUILT_IN)[part]
    return OwnDemodulator(part, ideal)
