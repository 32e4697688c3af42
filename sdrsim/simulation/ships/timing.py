"""When a transponder starts its training sequence: 8 bits into its UTC slot, but for its own errors.

The errors follow those of 129 real class A transponders, as one shore station heard them.
"""

import math
from typing import NamedTuple

import numpy as np

from sdrsim.scenario.vessel import Transmitter
from waveforms.ais import BIT_RATE, RAMP_BITS, SLOT_S, SLOTS_PER_MINUTE

# A carrier-sense unit first listens, and trains from bit 23 (ITU-R M.1371-5, Annex 7).
_CARRIER_SENSE_BITS = 23
# A ship's own bias is Gaussian with one of these sigmas.
_BIAS_SIGMAS_US, _BIAS_SHARES = (45.0, 170.0, 600.0), (0.89, 0.085, 0.025)
_BIAS_DRIFT_US_PER_HOUR = 0.8
# A clock that is a second wrong is half a slot off, since a second holds 37.5 of them.
_HALF_SLOT_SHARE = 0.03
_SCATTER_US, _SCATTER_LOG_SIGMA = 14.0, 0.35
# Some ships take their time from others, and say so.
_INDIRECT_SHARE, _INDIRECT_SCATTER_US = 0.04, (45.0, 280.0)
_STRAY_SHARE, _STRAY_US = 0.025, 220.0


class Timing(NamedTuple):
    """Of one transponder's bursts."""

    start_s: np.ndarray  # in Unix seconds
    indirect: bool  # whether it takes its time from another station


def slot_start_s(slot: np.ndarray) -> np.ndarray:
    """In Unix seconds, of slots that are counted from 1970."""
    minute, within = np.divmod(slot, SLOTS_PER_MINUTE)
    return 60.0 * minute + within * SLOT_S


def timing(
    rng: np.random.Generator, transmitter: Transmitter, carrier_sense: bool, slot: np.ndarray
) -> Timing:
    """For a transponder's slots, in order."""
    due_s = slot_start_s(slot) + (_CARRIER_SENSE_BITS if carrier_sense else RAMP_BITS) / BIT_RATE
    if not transmitter.timing_errors:
        return Timing(due_s + 1e-6 * (transmitter.timing_bias_us or 0), False)
    drawn_us = rng.choice(_BIAS_SIGMAS_US, p=_BIAS_SHARES) * rng.standard_normal()
    drawn_us += (rng.random() < _HALF_SLOT_SHARE) * rng.choice([-1, 1]) * 1e6 * SLOT_S / 2
    bias_us = drawn_us if transmitter.timing_bias_us is None else transmitter.timing_bias_us
    drift_us = _BIAS_DRIFT_US_PER_HOUR * rng.standard_normal() * (due_s - due_s[:1]) / 3600
    if indirect := rng.random() < _INDIRECT_SHARE:
        scatter_us = math.exp(rng.uniform(*np.log(_INDIRECT_SCATTER_US)))
    else:
        scatter_us = _SCATTER_US * rng.lognormal(0, _SCATTER_LOG_SIGMA)
    sigmas_us = np.where(rng.random(slot.size) < _STRAY_SHARE, _STRAY_US, scatter_us)
    return Timing(due_s + 1e-6 * (bias_us + drift_us + sigmas_us * rng.standard_normal(slot.size)), indirect)
