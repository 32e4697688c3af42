"""A Kalman filter that tracks a carrier's phase, frequency and modulation index from bit to bit.

Each lane has a filter of its own. Errors are in turns: of the phase, of the phase gained in a bit, and of
the phase that a level adds. Variances are in radians², since only their ratios matter.
"""

import math
from typing import NamedTuple

import numpy as np

from receiver.acquisition.preamble import FREQUENCY_SIGMA
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.jit import inline, step
from waveforms.lanes import Lanes, load, rint, spread, store

# The rows of a filter[value, lane]. In the covariance, p is the phase, f the frequency and h the index.
PHASE, FREQUENCY_ERROR, INDEX_ERROR, PP, PF, PH, _FF, _FH, _HH = range(TRACKED := 9)


class CarrierPrior(NamedTuple):
    """How far a burst's estimate may be off, in radians and bits."""

    phase_variance: float = 0.0
    frequency_variance: float = 0.0  # of the phase gained each bit
    index_variance: float = 0.0  # of π × the modulation index
    phase_noise: float = 0.0  # added to the phase's variance each bit
    frequency_noise: float = 0.0  # and to the frequency's
    phase_bit: float = 0.0  # the bit at which the phase was measured


AFTER_PREAMBLE = CarrierPrior(
    phase_variance=0.1,
    frequency_variance=(2 * math.pi * SAMPLES_PER_BIT * FREQUENCY_SIGMA) ** 2,
    index_variance=(math.pi * 0.025) ** 2,
    phase_noise=1e-4,  # enough to follow a real transmitter as it settles after key-up
    phase_bit=PREAMBLE_BITS / 2,
)
AFTER_FIT = CarrierPrior(phase_variance=1e-3, frequency_variance=1e-8, index_variance=1e-6, phase_noise=1e-5)
# For carriers that settle, and for those that never do.
UNSTEADY = (
    CarrierPrior(0.3, 0.02, 0.01, phase_noise=1e-3, frequency_noise=3e-5, phase_bit=8.0),
    CarrierPrior(0.3, 0.05, 0.03, phase_noise=2e-2, frequency_noise=3e-3, phase_bit=8.0),
)
EXACT = CarrierPrior()


@step
def start_tracking(carrier: np.ndarray, phase: Lanes, prior: CarrierPrior) -> None:
    """At a burst's first bit."""
    for value in range(TRACKED):
        store(spread(0), carrier, value)
    store(phase, carrier, PHASE)
    store(spread(prior.phase_variance + prior.phase_bit**2 * prior.frequency_variance), carrier, PP)
    store(spread(-prior.phase_bit * prior.frequency_variance), carrier, PF)
    store(spread(prior.frequency_variance), carrier, _FF)
    store(spread(prior.index_variance), carrier, _HH)


@inline
def track(
    carrier: np.ndarray, level: float, turns: Lanes, error: Lanes, noise: Lanes, prior: CarrierPrior
) -> None:
    """Correct a filter by a measured phase `error`. Then move it on by a level, which should add `turns`."""
    pp, pf, ph = load(carrier, PP), load(carrier, PF), load(carrier, PH)
    weight = 1 / (pp + noise)
    frequency_error = load(carrier, FREQUENCY_ERROR) + pf * weight * error
    index_error = load(carrier, INDEX_ERROR) + ph * weight * error
    phase = load(carrier, PHASE) + turns + pp * weight * error + frequency_error + level * index_error
    ff, fh = load(carrier, _FF) - pf * weight * pf, load(carrier, _FH) - pf * weight * ph
    hh, kept = load(carrier, _HH) - ph * weight * ph, noise * weight
    store(phase - rint(phase), carrier, PHASE)
    store(frequency_error, carrier, FREQUENCY_ERROR)
    store(index_error, carrier, INDEX_ERROR)
    store(kept * (pp + 2 * (pf + level * ph)) + ff + hh + 2 * level * fh + prior.phase_noise, carrier, PP)
    store(kept * pf + ff + level * fh, carrier, PF)
    store(kept * ph + fh + level * hh, carrier, PH)
    store(ff + prior.frequency_noise, carrier, _FF)
    store(fh, carrier, _FH)
    store(hh, carrier, _HH)
