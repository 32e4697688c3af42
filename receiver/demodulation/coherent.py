"""The `coherent` and `list` demodulators: the trellis, with further tries for a burst that fails."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from receiver.bursts import is_decoded
from receiver.demodulation import trellis
from receiver.demodulation.discriminator import Discriminator
from receiver.demodulation.list_decoder import read_best_paths, read_next_best_paths
from receiver.estimation.data_aided import ROUGH_TURNS, fit

# The Eb/N0 that the preamble must show: for each unsteady prior, and for the discriminator.
_UNSTEADY_EBN0, _STRONG_EBN0 = (4.0, 8.0), 10.0


def _detect_frames(
    samples: np.ndarray, bursts: np.ndarray, prior: trellis.CarrierPrior, list_decoding: bool
) -> None:
    paths = trellis.detect(samples, bursts, prior)
    read_best_paths(bursts, paths)
    if list_decoding:
        read_next_best_paths(bursts, paths)
    trellis.adopt_carriers(bursts, paths)


def _try_again(
    bursts: np.ndarray, as_found: np.ndarray, least_ebn0: float, attempt: Callable[[np.ndarray], None]
) -> None:
    """Give the failures that seemed strong enough another attempt, from what their preambles showed."""
    if (rows := np.flatnonzero(~is_decoded(bursts) & (as_found["ebn0"] > least_ebn0))).size:
        attempt(again := as_found.take(rows))
        bursts[rows[is_decoded(again)]] = again[is_decoded(again)]


@dataclass(frozen=True)
class Coherent:
    """Sequence detection from what the preamble showed.

    A frame that fails is fitted as it stands and detected again, since the whole burst gives a better
    carrier and timing than its preamble did. With `fallbacks`, a strong one that still fails is tried
    with ever looser carrier tracking, and at last by the discriminator. That ignores amplitude: a
    recorder's AGC can turn a burst down so far that the trellis takes it to have ended.
    """

    list_decoding: bool
    fallbacks: bool = True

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

        if self.fallbacks:
            for prior, ebn0 in zip(trellis.UNSTEADY, _UNSTEADY_EBN0, strict=True):
                _try_again(
                    bursts, as_found, ebn0, partial(_detect_frames, samples, prior=prior, list_decoding=False)
                )
            _try_again(bursts, as_found, _STRONG_EBN0, partial(Discriminator().demodulate, samples))


@dataclass(frozen=True)
class IdealCoherent:
    """One pass of the trellis, which takes each burst's estimate and `frame_bits` as exact."""

    list_decoding: bool

    def demodulate(self, samples: np.ndarray, bursts: np.ndarray) -> None:
        _detect_frames(samples, bursts, trellis.EXACT, self.list_decoding)
