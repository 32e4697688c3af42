"""The curves that measured results are set beside."""

import math
from functools import cache

import numpy as np
from scipy.special import erfc, ndtr, ndtri

from waveforms.ais import BIT_RATE

# A position report from its training sequence to its closing flag, before bit stuffing.
_FRAME_BITS = 224
# GMSK's least squared distance at BT 0.4, over 2 Eb: two neighbouring levels inverted.
MIN_DISTANCE_SQUARED = 1.89
# The thesis's loss of GMSK against MSK, in (J.12).
_DEGRADATION_DB = 0.1


def _ratio(ebn0_db: float) -> float:
    return 10 ** (ebn0_db / 10)


@cache
def _unknown_index_factor() -> float:
    """How much the bound's rms grows, over random payloads, if the modulation index is unknown.

    An index error adds a multiple of the levels' running sum to the phase. That sum is a random
    walk, and whatever slope it has cannot be told from a frequency.
    """
    walks = np.random.default_rng(0).choice([-1.0, 1.0], (5000, _FRAME_BITS)).cumsum(axis=1)
    walks -= walks.mean(axis=1, keepdims=True)
    time = np.arange(_FRAME_BITS) - (_FRAME_BITS - 1) / 2
    shared = (walks * time).sum(axis=1) ** 2 / ((walks**2).sum(axis=1) * (time**2).sum())
    return math.sqrt(np.mean(1 / (1 - shared)))


def cramer_rao_hz(ebn0_db: float, index_known: bool = True) -> float:
    """The least rms error of an unbiased CFO estimate from one position report with known bits.

    >>> round(cramer_rao_hz(13.6), 2)
    0.23
    """
    bound_hz = BIT_RATE * math.sqrt(3 / (2 * math.pi**2 * _FRAME_BITS**3 * _ratio(ebn0_db)))
    return bound_hz if index_known else bound_hz * _unknown_index_factor()


def coherent_ber(ebn0_db: float) -> float:
    """Coherent sequence detection: 2p(1 − p) with p = Q(√(d² Eb/N0)), as each event costs two bits."""
    event = float(ndtr(-math.sqrt(MIN_DISTANCE_SQUARED * _ratio(ebn0_db))))
    return 2 * event * (1 - event)


def coherent_ebn0_db(ber: float) -> float:
    """The inverse of `coherent_ber`, for rates between 0 and ½."""
    event = ber / (1 + math.sqrt(1 - 2 * ber))
    return 10 * math.log10(float(ndtri(event)) ** 2 / MIN_DISTANCE_SQUARED)


def thesis_ber(ebn0_db: float) -> float:
    """The thesis's (J.12) for non-coherent GMSK, whose degradation is subtracted in decibels."""
    return float(erfc(math.sqrt(_ratio(ebn0_db - _DEGRADATION_DB) / 2))) / 2


def thesis_ebn0_db(ber: float) -> float:
    """The inverse of `thesis_ber`.

    >>> round(thesis_ebn0_db(1e-5), 1)
    12.7
    """
    return 20 * math.log10(-float(ndtri(ber))) + _DEGRADATION_DB


def noncoherent_fsk_ebn0_db(ber: float) -> float:
    """What orthogonal FSK needs with an envelope detector: BER = ½ exp(−Eb / 2 N0).

    >>> round(noncoherent_fsk_ebn0_db(1e-5), 2)
    13.35
    """
    return 10 * math.log10(-2 * math.log(2 * ber))
