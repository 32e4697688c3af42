"""A vessel's passes together: their joint Bayes factor, and the smallest lie that they would have shown."""

import math

import numpy as np

from detector.jit import inline, kernel, step
from detector.track.evidence.laplace import Peak
from detector.track.model.prior import TrackPrior
from detector.verdict import LOG_FACTOR_TO_ACCUSE

# The smallest lie is sought between these distances, which span a footprint, and in steps of 3°.
FARTHEST_M = 2000e3
_NEAREST_M, _BEARINGS = 100.0, 60
# Noise hides this many sigmas of a lie in one pass out of ten.
_BAD_LUCK = 1.28
# No oddity of a pass gives it a greater log Bayes factor than this.
_ODDEST = 25.0


@kernel
def joint_log_factor(log_factors: np.ndarray, lasting_quirk: float, odd_pass: float) -> float:
    """A spoofer is as likely to lie in every pass as in just one. With the passes' factors B, that gives

        (product of B + mean of B) / 2.

    An honest vessel's quirk may last and count against it in every pass, so the product is held to the
    greatest B over the chance of that. And one of its passes may be odd, and fit a lie as a liar's would.
    """
    count, always, once, odd, top = log_factors.size, 0.0, -np.inf, 0.0, -np.inf
    for each in log_factors:
        always, once, top = always + each, np.logaddexp(once, each), max(top, each)
        odd += math.exp(min(each, _ODDEST))
    always = min(always, top - math.log(max(lasting_quirk, 1e-300)))
    lying = np.logaddexp(always, once - math.log(count)) - math.log(2)
    return lying - math.log1p(odd_pass * (count - 1) * odd / count)


@inline
def _honest_odds(excuses: np.ndarray, east_m: float, north_m: float) -> float:
    """How likely an honest vessel is to show this displacement, against showing none."""
    odds = 1e-300
    for k in range(len(excuses)):
        chi2 = excuses[k, 1] * east_m**2 + 2 * excuses[k, 2] * east_m * north_m + excuses[k, 3] * north_m**2
        if chi2 < 200:
            odds += excuses[k, 0] * math.exp(-(max(math.sqrt(max(chi2, 0.0)) - _BAD_LUCK, 0.0) ** 2) / 2)
    return odds


@step
def _log_factor(excuses: np.ndarray, lies: np.ndarray, east_m: float, north_m: float) -> float:
    ee, ne, nn, lying = excuses[0, 1], excuses[0, 2], excuses[0, 3], 1e-300
    area, chi2 = max(ee * nn - ne**2, 0.0), ee * east_m**2 + 2 * ne * east_m * north_m + nn * north_m**2
    for k in range(len(lies)):
        m2 = (1e3 * lies[k, 1]) ** 2
        spread = 1 + m2 * (ee + nn) + m2**2 * area
        lying += (
            lies[k, 0]
            * math.exp(-(chi2 + m2 * area * (east_m**2 + north_m**2)) / spread / 2)
            / math.sqrt(spread)
        )
    return math.log(lying / _honest_odds(excuses, east_m, north_m))


@kernel
def _smallest_m(
    excuses: np.ndarray, edges: np.ndarray, lies: np.ndarray, lasting_quirk: float, odd_pass: float
) -> float:
    distance_m, stride, log_factors = _NEAREST_M, 1.04**8, np.empty(edges.size - 1)
    weakest = math.atan2(-2 * excuses[0, 2], excuses[0, 3] - excuses[0, 1]) / 2
    # The weakest bearing is tried twice: in long strides, and then like the others.
    for turn in range(-1, _BEARINGS):
        angle = weakest + math.pi * max(turn, 0) / _BEARINGS
        while distance_m < FARTHEST_M:
            east_m, north_m = distance_m * math.cos(angle), distance_m * math.sin(angle)
            for k in range(log_factors.size):
                log_factors[k] = _log_factor(excuses[edges[k] : edges[k + 1]], lies, east_m, north_m)
            if joint_log_factor(log_factors, lasting_quirk, odd_pass) > LOG_FACTOR_TO_ACCUSE:
                break
            distance_m *= stride
        distance_m, stride = distance_m / stride if turn < 0 else distance_m, 1.04
    return distance_m


def _excuses(peak: Peak) -> np.ndarray:
    """[excuse, 4]: each other option's chance, and the information on the position that it leaves."""
    information, lost = np.array(peak.quadratic[:3]), peak.conditionals.lost
    ee, ne, nn = information
    share = (lost @ [nn, -2 * ne, ee]) / max(ee * nn - ne**2, 1e-12 * ee * nn, 1e-300)
    telling = (share > 0.1) & (peak.odds > 1e-12)
    rest = max(1 - peak.odds[telling].sum(), 0.1)
    return np.vstack(
        [(rest, *information), np.column_stack([peak.odds[telling], information - lost[telling]])]
    )


def smallest_lie_km(peaks: list[Peak], prior: TrackPrior) -> float:
    """That would be called spoofed nine times in ten in the worst direction, for these honest peaks."""
    excuses = list(map(_excuses, peaks))
    edges, lies = np.cumsum([0, *map(len, excuses)]), np.array(prior.lie_km, float)
    return (
        _smallest_m(np.concatenate(excuses), edges, lies, float(prior.lasting_quirk), float(prior.odd_pass))
        / 1e3
    )
