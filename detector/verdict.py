"""What the detector concludes of one vessel."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from detector.observations import Observations
from detector.short_repr import short_repr

# The decision rule of the thesis's section 8.6.
PRIOR_P_SPOOF = 0.01
GENUINE_UP_TO, SPOOFED_FROM = 0.1, 0.95
# The log Bayes factor that takes the prior to an accusation.
LOG_FACTOR_TO_ACCUSE = math.log(SPOOFED_FROM / (1 - SPOOFED_FROM) * (1 - PRIOR_P_SPOOF) / PRIOR_P_SPOOF)


def decide(p_spoof: float) -> str:
    """The verdict that a probability of spoofing earns."""
    return "genuine" if p_spoof <= GENUINE_UP_TO else "spoofed" if p_spoof >= SPOOFED_FROM else "uncertain"


@dataclass(frozen=True)
class Fix:
    """Where the Doppler puts a vessel at one time. The circle and the ellipse each hold 95 %."""

    time_s: float
    lat_deg: float
    lon_deg: float
    radius_km: float  # for a verdict's `fix`, wide enough to hold the mirror too, if that has over 5 %
    offset_km: float  # from the reported position
    bearing_deg: float  # of the fix, seen from the reported position
    major_km: float  # the ellipse's semi-axes
    minor_km: float
    major_bearing_deg: float
    probability: float = 1.0  # of this solution rather than another, if the vessel is spoofing


@dataclass(frozen=True, eq=False)
class Details:
    """What a figure needs. Residuals are those left by the best oscillator and ionosphere."""

    rows: Observations  # of the pass that holds the fix, in order of time
    reported_residual_hz: np.ndarray  # [row]: measured less predicted at the reported position
    fitted_residual_hz: np.ndarray  # [row]: the same at the fix
    traces: dict[str, np.ndarray]  # axis label, with its unit: [chain, draw]

    __repr__ = short_repr


@dataclass(frozen=True)
class Verdict:
    """The conclusion and its reasons. None stands for a quantity that the data or the model lacks."""

    mmsi: int
    verdict: str  # genuine, uncertain, spoofed or insufficient
    p_spoof: float  # the prior, if the data is insufficient
    messages: int  # transmissions used; one that two satellites heard counts once
    model: str
    reason: str  # a sentence or two for the analyst
    observations: int = 0  # rows used
    satellites: int = 0
    passes: int = 0
    fix: Fix | None = None
    mirror: Fix | None = None  # the solution across the ground track, if it survives
    oscillator_offset_ppm: float | None = None
    residual_rms_hz: float | None = None  # at the fix if spoofed, else at the reported position
    smallest_lie_km: float | None = None  # that would have been called spoofed, in any direction
    r_hat: float | None = None
    effective_samples: float | None = None
    converged: bool | None = None
    details: Details | None = field(default=None, repr=False, compare=False)
    sampled: bool | None = None  # false if no chain ran, as for a plainly honest vessel of a fleet


class Model(Protocol):
    """A way to judge one vessel."""

    def judge(self, rows: Observations, rng: np.random.Generator) -> Verdict:
        """The verdict on rows that share an MMSI, as they came: unsorted, repeated or incomplete."""
        ...
