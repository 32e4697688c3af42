"""Decode every burst in a batch of clips, by successive interference cancellation in rounds.

Each round takes from the queue one untried preamble in each slot's length of the samples, and passes that
batch through the stages. Subtracting a burst uncovers what lay beneath it, and queues the attempts that ran
into it again. The cheapest method goes first. The others get what it leaves, where that is more than noise.
"""

from collections.abc import Sequence

import numpy as np

from receiver.acquisition.candidates import LENIENT, STEADY, Candidates
from receiver.acquisition.deviation import search_deviation
from receiver.acquisition.energy import unexplained
from receiver.acquisition.preamble import NOISE_BANDWIDTH_BITS
from receiver.acquisition.search import HOP
from receiver.attempts import Attempts
from receiver.beams import aim, beamformed
from receiver.bursts import MAX_BITS
from receiver.cancellation.overlaps import refit
from receiver.cancellation.subtraction import subtract
from receiver.collisions.resolution import resolve_collisions
from receiver.demodulation.coherent import LENIENT_EBN0, Coherent, Lenient
from receiver.demodulation.demodulator import Demodulator
from receiver.estimation.measurement import measure
from receiver.padding import Padded

_LENIENT_SHARE = min(LENIENT_EBN0) / (min(LENIENT_EBN0) + NOISE_BANDWIDTH_BITS)


def decode(padded: Padded, demodulator: Demodulator, margins: Sequence[slice] = ()) -> Attempts:
    """Decode the bursts in `padded.samples`, and leave there what remains without them.

    Those that start in the `margins` get only the cheapest method.
    """
    samples, attempts, candidates = padded.samples, Attempts(padded), Candidates(padded.samples)
    coherent = isinstance(demodulator, Coherent)

    def accept(bursts: np.ndarray) -> np.ndarray:
        if (decoded := attempts.add(bursts)).size:
            measure(samples, decoded, final=False)
            subtract(samples, decoded)
        return decoded

    def attempt(bursts: np.ndarray, method: Demodulator) -> int:
        """Return how many were tried."""
        if bursts.size:
            if len(samples) > 1:
                aim(samples, bursts)
            with beamformed(samples, bursts, MAX_BITS) as beams:
                method.demodulate(beams, bursts)
            candidates.reopen(bursts, accept(bursts))
        return bursts.size

    def work_off(leniently: bool) -> None:
        while attempt(candidates.take(STEADY), demodulator) or (
            leniently and attempt(candidates.take(LENIENT, _LENIENT_SHARE), Lenient())
        ):
            pass

    work_off(leniently=False)
    candidates.give_up(~(busy := unexplained(padded)))
    for margin in margins:
        hops = slice(margin.start // HOP, margin.stop // HOP)
        busy[hops] = False
        candidates.drop(hops)
    attempt(search_deviation(samples, busy), Lenient() if coherent else demodulator)
    work_off(leniently=coherent)
    if coherent:
        resolve_collisions(samples, candidates, demodulator, accept)
    refit(samples, attempts.decoded)
    return attempts
