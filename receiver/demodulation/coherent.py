"""The `coherent` and `list` demodulators: the trellis, with further tries for a burst that fails."""

from dataclasses import dataclass

import numpy as np

from receiver.bursts import is_decoded
from receiver.demodulation import trellis
from receiver.demodulation.discriminator import Discriminator
from receiver.demodulation.list_decoder import read_best_paths, read_next_best_paths
from receiver.estimation.data_aided import ROUGH_TURNS, fit

# The discriminator has a fair chance only if the preamble shows at least this Eb/N0.
_STRONG_EBN0 = 10.0


def _detect_frames(
    samples: np.ndarray, bursts: np.ndarray, prior: trellis.CarrierPrior, list_decoding: bool
) -> None:
    paths = trellis.detect(samples, bursts, prior)
    read_best_paths(bursts, paths)
    if list_decoding:
        read_next_best_paths(bursts, paths)
    trellis.adopt_carriers(bursts, paths)


@dataclass(frozen=True)
class Coherent:
    """Sequence detection from what the preamble showed.

    A frame that fails is fitted as it stands and detected again, since the whole burst gives a better
    carrier and timing than its preamble did. A strong one that still fails goes to the discriminator,
    which ignores amplitude: a recorder's AGC can turn a burst down so far that the trellis takes it
    to have ended.
    """

    list_decoding: bool

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        as_found = bursts.copy()
        _detect_frames(samples, bursts, trellis.AFTER_PREAMBLE, list_decoding=False)
        if np.count_nonzero(bursts["payload_bytes"]) == bursts.size:
            return

        if (rows := np.flatnonzero(~is_decoded(bursts) & (bursts["frame_bits"] > 0))).size:
            failed = bursts.take(rows)
            fit(samples, failed, ROUGH_TURNS)
            _detect_frames(samples, failed, trellis.AFTER_FIT, self.list_decoding)
            bursts[rows] = failed

        if (rows := np.flatnonzero(~is_decoded(bursts) & (as_found["ebn0"] > _STRONG_EBN0))).size:
            strong = as_found.take(rows)
            Discriminator().demodulate(samples, strong)
            bursts[rows[is_decoded(strong)]] = strong[is_decoded(strong)]


@dataclass(frozen=True)
class IdealCoherent:
    """One pass of the trellis, which takes each burst's estimate and `frame_bits` as exact."""

    list_decoding: bool

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        _detect_frames(samples, bursts, trellis.EXACT, self.list_decoding)
