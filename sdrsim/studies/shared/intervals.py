"""95 % confidence intervals from the sums that studies keep."""

import math

from scipy.special import betaincinv, stdtrit

_TAIL = 0.025


def rate_interval(events: float, trials: float) -> tuple[float, float]:
    """The Clopper–Pearson interval of a rate, which holds for any count, zero included.

    >>> [round(limit, 4) for limit in rate_interval(0, 100)]
    [0.0, 0.0362]
    """
    low = betaincinv(events, trials - events + 1, _TAIL) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return float(low), float(high)


def clustered_rate_interval(errors: float, squares: float, bits: float, bursts: float) -> tuple[float, float]:
    """The interval of a bit error rate, given the sum of the squares of each burst's errors.

    Errors come in clusters, so they tell less than as many independent ones would. The counts are
    divided by the ratio of the variance seen to the binomial one (the design effect), which is
    taken as at least 2, since NRZI decoding makes errors in pairs.
    """
    binomial = errors * (1 - errors / bits)
    effect = max((squares - errors**2 / bursts) / binomial, 2.0) if binomial > 0 else 2.0
    return rate_interval(errors / effect, bits / effect)


def mean_half_width(total: float, squares: float, count: float) -> float:
    """Half the interval of a mean, by Student's t; infinite for a single value."""
    if count < 2:
        return math.inf
    variance = max(squares - total**2 / count, 0.0) / (count - 1)
    return float(stdtrit(count - 1, 1 - _TAIL)) * math.sqrt(variance / count)


def with_interval(name: str, unit: str, *values: float | None) -> dict[str, float | None]:
    """The columns of an estimate and its two limits, such as rmse_hz, rmse_low_hz and rmse_high_hz."""
    known = [value if value is not None and math.isfinite(value) else None for value in values]
    return dict(zip((f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"), known, strict=True))
