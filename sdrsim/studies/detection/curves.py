"""What is read off a detection study: rates by distance, the least lie found, ROC and calibration."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdrsim.studies.detection.tally import Cell, Series, grouped, pooled

# A direction counts as detected from this rate; with under ten trials, that is all of them.
DETECTED_RATE = 0.9


class Calibration(NamedTuple):
    """For each bin of p_spoof that holds a verdict, with honest and lying vessels weighed equally."""

    stated: np.ndarray  # the mean probability, had the prior been one half
    observed: np.ndarray  # the share that lied
    verdicts: np.ndarray


def label(series: Series) -> str:
    """A series in a few words."""
    level = "" if series.ebn0_db is None else f" at {series.ebn0_db:g} dB"
    return f"{series.model}, {series.cfos}{level}"


def by_distance(some: Sequence[Cell]) -> list[dict[str, Any]]:
    """One series' rates at each distance, over all directions and in each."""
    rows = []
    for distance_km, own in sorted(grouped(some, "distance_km").items()):
        each = [{"bearing_deg": deg, **pooled(one)} for deg, one in grouped(own, "bearing_deg").items()]
        rows.append({"distance_km": distance_km, **pooled(own), "by_direction": each})
    return rows


def every_direction_km(some: Sequence[Cell]) -> float | None:
    """The least distance tried at which one series detects the lie in every direction."""
    directions = len({cell.bearing_deg for cell in some})
    for row in by_distance(some):
        detected = sum(one["spoofed_rate"] >= DETECTED_RATE for one in row["by_direction"])
        if row["distance_km"] > 0 and detected == directions:
            return row["distance_km"]
    return None


def alarms_by_radius(some: Sequence[Cell]) -> dict[float, tuple[int, int]]:
    """For each honest radius, how many honest vessels were uncertain or spoofed, and of how many."""
    honest = [cell for cell in some if cell.distance_km == 0]
    counts = {km: pooled(own) for km, own in sorted(grouped(honest, "series.honest_radius_km").items())}
    return {km: (row["spoofed"] + row["uncertain"], row["trials"]) for km, row in counts.items()}


def quiet_radius_km(some: Sequence[Cell]) -> float | None:
    """The least honest radius tried that raises no alarm: the thesis's choice of kappa_NS."""
    return next((km for km, (alarms, _) in alarms_by_radius(some).items() if not alarms), None)


def _honest_and_lying(some: Sequence[Cell], field: str) -> list[np.ndarray]:
    empty = np.zeros_like(some[0].in_bin)
    return [
        sum((getattr(cell, field) for cell in some if (cell.distance_km > 0) == lying), empty)
        for lying in (False, True)
    ]


def roc(some: Sequence[Cell]) -> np.ndarray | None:
    """False-alarm and detection rates [2, threshold] as the threshold falls; None without both kinds."""
    in_bin = np.array(_honest_and_lying(some, "in_bin"))
    if not in_bin.sum(axis=1).all():
        return None
    above = np.cumsum(np.pad(in_bin[:, ::-1], ((0, 0), (1, 0))), axis=1)
    return above / above[:, -1:]


def calibration(some: Sequence[Cell]) -> Calibration | None:
    """Stated against observed probability; None without both honest and lying vessels."""
    in_bin, even_odds = (np.array(_honest_and_lying(some, field)) for field in ("in_bin", "even_odds"))
    totals = in_bin.sum(axis=1, keepdims=True)
    if not totals.all():
        return None
    used = in_bin.any(axis=0)
    share, stated = (in_bin / totals)[:, used], (even_odds / totals)[:, used]
    weight = share.sum(axis=0)
    return Calibration(stated.sum(axis=0) / weight, share[1] / weight, in_bin.sum(axis=0)[used])
