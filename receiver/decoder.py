"""Decode every burst in one channel, by successive interference cancellation in rounds.

Each round takes one untried preamble in each slot's length of the samples, and passes that batch
through the stages. Subtracting a burst uncovers what lay beneath it, and gives the attempts that ran
into it another chance. The rounds end when no preamble is left to try.
"""

from receiver.acquisition.candidates import Candidates
from receiver.cancellation.overlaps import refit_overlaps
from receiver.cancellation.subtraction import subtract
from receiver.demodulation.demodulator import Demodulator
from receiver.estimation.data_aided import FINE_TURNS, fit
from receiver.outcome import Outcome
from receiver.padding import Padded


def decode(padded: Padded, demodulator: Demodulator) -> Outcome:
    """Decode the bursts in `padded.samples`, and leave there what remains without them."""
    samples, outcome = padded.samples, Outcome(padded)
    candidates = Candidates(samples)
    while (bursts := candidates.search()).size:
        demodulator.demodulate(samples, bursts)
        decoded = outcome.add(bursts)
        fit(samples, decoded, FINE_TURNS)
        subtract(samples, decoded)
        candidates.reopen(bursts, decoded)
    refit_overlaps(samples, outcome.decoded)
    return outcome
