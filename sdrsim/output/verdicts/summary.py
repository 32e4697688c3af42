"""What the terminal and the report show of each vessel, and in which order."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from detector.verdict import Verdict
from sdrsim.output.verdicts.record import verdict_record
from sdrsim.output.verdicts.text import TABLE_HEADER, findings, table_row

VERDICTS = ("spoofed", "uncertain", "genuine", "insufficient")  # in the order that they are shown


class Summary(NamedTuple):
    """A verdict in each of its forms. A simulated run adds the truth to each."""

    verdict: Verdict
    cells: dict[str, str]  # of its row in a table, by heading
    findings: list[tuple[str, str]]  # a label and a text for each line under the reason
    record: dict[str, Any]
    true_position_deg: tuple[float, float] | None = None


def summarise(verdict: Verdict) -> Summary:
    """Of a vessel whose truth is not known."""
    cells = dict(zip(TABLE_HEADER, table_row(verdict), strict=True))
    return Summary(verdict, cells, findings(verdict), verdict_record(verdict))


def is_suspect(verdict: Verdict) -> bool:
    """Whether an analyst should look at it."""
    return verdict.verdict in ("spoofed", "uncertain")


def suspects_first(verdict: Verdict) -> tuple[float, ...]:
    """A key to sort by. Of suspects the likeliest lead, and of those that print alike the largest lies."""
    rank = VERDICTS.index(verdict.verdict)
    if not is_suspect(verdict):
        return rank, verdict.mmsi
    offset_km = verdict.fix.offset_km if verdict.fix else 0.0
    return rank, -min(round(verdict.p_spoof, 3), 0.999), -offset_km, verdict.mmsi


def tally(verdicts: Iterable[Verdict]) -> str:
    """How many vessels have each verdict."""
    counts = Counter(verdict.verdict for verdict in verdicts)
    each = ", ".join(f"{counts[name]:,} {name}" for name in VERDICTS if counts[name])
    return f"{counts.total():,} vessel{'s' * (counts.total() != 1)}: {each}"
