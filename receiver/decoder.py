"""Decode every burst in one channel, by successive interference cancellation in rounds.

Each round takes one untried preamble in each slot's length of the samples, and passes that batch
through the stages. Subtracting a burst uncovers what lay beneath it, and gives the attempts that ran
into it another chance. The rounds end when no preamble is left to try.
"""

from dataclasses import replace

import numpy as np

from receiver.acquisition.candidates import Candidates
from receiver.acquisition.deviation import search_deviation
from receiver.beams import aim, beamformed
from receiver.bursts import MAX_BITS
from receiver.cancellation.overlaps import refit_overlaps
from receiver.cancellation.subtraction import subtract
from receiver.collisions.resolution import resolve_collisions
from receiver.demodulation.coherent import Coherent
from receiver.demodulation.demodulator import Demodulator
from receiver.estimation.measurement import measure
from receiver.outcome import Outcome
from receiver.padding import Padded


def decode(padded: Padded, demodulator: Demodulator) -> Outcome:
    """Decode the bursts in `padded.samples`, and leave there what remains without them."""
    samples, outcome = padded.samples, Outcome(padded)

    def accept(bursts: np.ndarray) -> np.ndarray:
        decoded = outcome.add(bursts)
        measure(samples, decoded)
        subtract(samples, decoded)
        return decoded

    def attempt(bursts: np.ndarray) -> None:
        if len(samples) > 1:
            aim(samples, bursts)
        with beamformed(samples, bursts, MAX_BITS) as beams:
            demodulator.demodulate(beams, bursts)
        candidates.reopen(bursts, accept(bursts))

    candidates = Candidates(samples)
    while (bursts := candidates.search()).size:
        attempt(bursts)
    if (bursts := search_deviation(samples)).size:
        attempt(bursts)
        while (bursts := candidates.search()).size:
            attempt(bursts)
    if isinstance(demodulator, Coherent):
        resolve_collisions(samples, candidates, replace(demodulator, fallbacks=False), accept)
    refit_overlaps(samples, outcome.decoded)
    return outcome
