"""The Eb/N0 at which a measured bit error rate reaches its target."""

import math
from collections.abc import Mapping, Sequence
from typing import Any


def _crossing_db(ebn0_db: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where the curve falls through `target` for the last time, or None if it is not seen to.

    The logarithm of an error rate is nearly linear in Eb/N0 as a ratio, and is interpolated so.
    """
    last = max((k for k, rate in enumerate(rates) if rate > target), default=None)
    if last is None or last == len(rates) - 1:
        return None
    above, below = rates[last : last + 2]
    share = math.log(above / target) / math.log(above / below) if below > 0 else 0.0
    left, right = (10 ** (level_db / 10) for level_db in ebn0_db[last : last + 2])
    return 10 * math.log10(left + share * (right - left))


def needed_ebn0_db(
    rows: Sequence[Mapping[str, Any]], target_ber: float
) -> tuple[float | None, float | None, float | None]:
    """The crossing of the measured rates, and those of their lower and upper confidence limits.

    A point without errors counts at its upper limit, so too few trials give None and never a guess.
    """
    measured = [row for row in rows if row["measured_ebn0_db"] is not None]
    measured.sort(key=lambda row: row["measured_ebn0_db"])
    ebn0_db = [row["measured_ebn0_db"] for row in measured]
    return (
        _crossing_db(ebn0_db, [row["ber"] or row["ber_high"] for row in measured], target_ber),
        _crossing_db(ebn0_db, [row["ber_low"] for row in measured], target_ber),
        _crossing_db(ebn0_db, [row["ber_high"] for row in measured], target_ber),
    )
