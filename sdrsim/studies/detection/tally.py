"""What a detection study counts of its verdicts, and the rates that follow from the stored sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from detector.verdict import GENUINE_UP_TO, PRIOR_P_SPOOF, SPOOFED_FROM, Verdict
from sdrsim.studies.detection.names import case_names
from sdrsim.studies.shared.intervals import rate_interval
from sdrsim.studies.study import StudyResult

# Of p_spoof, for the ROC and calibration curves. A study's file holds the edges that it used.
BIN_EDGES = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, PRIOR_P_SPOOF, 0.03, GENUINE_UP_TO, 0.3, 0.6, SPOOFED_FROM, 0.999)
_OUTCOMES = ("spoofed", "uncertain", "genuine", "insufficient")
_SUMS = (*_OUTCOMES, "p_spoof", "messages")


class Series(NamedTuple):
    """One detector with one source of CFOs."""

    model: str
    cfos: str  # an estimator's name, or "shortcut"
    ebn0_db: float | None
    honest_radius_km: float | None


@dataclass(frozen=True, eq=False)
class Cell:
    """The sums of one series at one point."""

    case: str  # with the value of any varied key
    family: str  # without it
    varied: dict[str, Any]  # that key and its value, or nothing
    thesis: str | None
    series: Series
    distance_km: float
    bearing_deg: float
    sums: dict[str, float]
    in_bin: np.ndarray  # verdicts
    even_odds: np.ndarray  # the sum of their probabilities, had the prior been one half


def _arm_counters(source: str, radius_km: float | None, edges: Sequence[float]) -> list[str]:
    arm = source if radius_km is None else f"{source}/{float(radius_km)!r} km"
    binned = (f"{kind}_{k}" for kind in ("in_bin", "even_odds") for k in range(len(edges) + 1))
    return [f"{arm}/{name}" for name in (*_SUMS, *binned)]


def counter_names(sources: Sequence[str], radii_km: Sequence[float]) -> list[str]:
    """The names of one `tally` for each source and radius."""
    arms = product(sources, radii_km if len(radii_km) else (None,))
    return [name for source, radius_km in arms for name in _arm_counters(source, radius_km, BIN_EDGES)]


def tally(verdicts: Sequence[Verdict], vessels: int) -> np.ndarray:
    """The sums for one pass. A vessel that nobody heard is insufficient, and keeps the prior."""
    unheard = max(vessels - len(verdicts), 0)
    words = [verdict.verdict for verdict in verdicts] + ["insufficient"] * unheard
    p_spoof = np.array([verdict.p_spoof for verdict in verdicts] + [PRIOR_P_SPOOF] * unheard)
    for_lie, for_truth = p_spoof / PRIOR_P_SPOOF, (1 - p_spoof) / (1 - PRIOR_P_SPOOF)
    bins, bin_count = np.searchsorted(BIN_EDGES, p_spoof, side="right"), len(BIN_EDGES) + 1
    return np.concatenate(
        [
            [words.count(outcome) for outcome in _OUTCOMES],
            [p_spoof.sum(), sum(verdict.messages for verdict in verdicts)],
            np.bincount(bins, minlength=bin_count),
            np.bincount(bins, for_lie / (for_lie + for_truth), bin_count),
        ]
    )


def cells(result: StudyResult) -> Iterator[Cell]:
    """Everything that the study has measured so far."""
    settings = result.settings
    arms = {
        arm: _arm_counters(*arm, settings["bin_edges"])
        for arm in product(settings["sources"], settings["honest_radii_km"] or [None])
    }
    names_of = case_names(settings)
    for point, totals in result.begun():
        case, (name, family, varied) = settings["cases"][point["case"]], names_of[point["case"]]
        for (source, radius_km), names in arms.items():
            values = [totals[counter] for counter in names]
            # The shortcut knows no estimator and no Eb/N0, so its passes are pooled over both.
            cfos, ebn0_db = (case["estimator"], point["ebn0_db"]) if source == "waveform" else (source, None)
            yield Cell(
                name,
                family,
                varied,
                case["thesis"],
                Series(case["model"], cfos, ebn0_db, radius_km),
                point["distance_km"],
                point["bearing_deg"],
                dict(zip(_SUMS, values, strict=False)),
                *np.reshape(values[len(_SUMS) :], (2, -1)),
            )


def pooled(some: Sequence[Cell]) -> dict[str, Any]:
    """The counts of these cells together, and the rate of `spoofed` with its 95 % interval."""
    sums = {name: sum(cell.sums[name] for cell in some) for name in _SUMS}
    counts = {outcome: round(sums[outcome]) for outcome in _OUTCOMES}
    trials = sum(counts.values())
    low, high = rate_interval(counts["spoofed"], trials)
    return {
        "trials": trials,
        **counts,
        "spoofed_rate": counts["spoofed"] / trials,
        "spoofed_rate_low": low,
        "spoofed_rate_high": high,
        "mean_p_spoof": sums["p_spoof"] / trials,
        "mean_messages": sums["messages"] / trials,
    }


def grouped(some: Sequence[Cell], *fields: str) -> dict[Any, list[Cell]]:
    """Cells by their values of one or more fields, in the order in which those first occur."""
    groups: dict[Any, list[Cell]] = {}
    for cell in some:
        groups.setdefault(attrgetter(*fields)(cell), []).append(cell)
    return groups
