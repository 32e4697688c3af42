"""The `coherent` and `list` demodulators, and a lenient one for odd transmitters."""

from dataclasses import dataclass

import numpy as np

from receiver.bursts import is_decoded
from receiver.demodulation.carrier import AFTER_FIT, AFTER_PREAMBLE, EXACT, UNSTEADY
from receiver.demodulation.discriminator import Discriminator
from receiver.demodulation.frames import detect_frames
from receiver.estimation.data_aided import ROUGH_TURNS, fit

# The Eb/N0 that the preamble must show, under which these tries hardly ever pass the CRC: with each
# unsteady prior, and by the discriminator.
LENIENT_EBN0 = (4.0, 8.0, 10.0)


@dataclass(frozen=True)
class Coherent:
    """Sequence detection from what the preamble showed.

    A frame that fails narrowly is fitted as it stands and detected again, since the whole burst gives a
    better carrier and timing than its preamble did.
    """

    list_decoding: bool

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        detect_frames(samples, bursts, np.arange(bursts.size), AFTER_PREAMBLE, False)
        if (rows := np.flatnonzero(~is_decoded(bursts) & (bursts["frame_bits"] > 0))).size:
            fit(samples, bursts, rows, ROUGH_TURNS)
            detect_frames(samples, bursts, rows, AFTER_FIT, self.list_decoding)


class Lenient:
    """For strong bursts that `Coherent` fails on: ever looser carrier tracking, and then the discriminator.

    That ignores amplitude: a recorder's AGC can turn a burst down so far that to the trellis it has ended.
    """

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        for prior, least_ebn0 in zip((*UNSTEADY, None), LENIENT_EBN0, strict=True):
            if (rows := np.flatnonzero(~is_decoded(bursts) & (bursts["ebn0"] > least_ebn0))).size:
                tried = bursts.take(rows)
                if prior:
                    detect_frames(samples, tried, np.arange(rows.size), prior, False)
                else:
                    Discriminator().demodulate(samples, tried)
                bursts.put(rows[is_decoded(tried)], tried.compress(is_decoded(tried)))


@dataclass(frozen=True)
class IdealCoherent:
    """One pass of the trellis, which takes each burst's estimate and `frame_bits` as exact."""

    list_decoding: bool

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        detect_frames(samples, bursts, np.arange(bursts.size), EXACT, self.list_decoding)
