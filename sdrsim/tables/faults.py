"""What is wrong with a log, counted by cause."""

from collections import Counter
from enum import Enum

import numpy as np

from detector.tables.packing import DAMAGED_GZIP, FETCH_AGAIN


class Cause(Enum):
    """What is counted, and what to do about a log that has little else."""

    UNREADABLE = "unreadable lines", "check that the lines are whole, and that cells match their header"
    CHECKSUM = "wrong checksums", "give the log as it was recorded"
    NO_TAG_TIME = "sentences without a time", "record the log with tag blocks that give c:<Unix seconds>"
    NO_SHIFT = (
        "position reports without a frequency shift",
        "ask the provider for a feed with F: in its tag blocks, or make one with sdrsim replay --tag-blocks",
    )
    BAD_SHIFT = "unreadable or impossible frequency shifts", "give F: as a number of hertz or millihertz"
    BAD_TIME = "unreadable times", "write dates and times like 2026-06-13T11:56:20Z, or as Unix seconds"
    AMBIGUOUS_DATE = "dates with either the day or the month first", "put the year first"
    BAD_MMSI = "invalid MMSIs", "give each ship all nine digits of its MMSI, the first from 2 to 7"
    NO_POSITION = "positions not available", "give a log of ships that report where they are"
    BAD_POSITION = "unreadable or impossible positions", "give decimal degrees, each in its own column"
    ZERO_POSITION = "positions at 0° N 0° E", "give a log of ships that report where they are"
    REPEATED = "messages from repeaters", "give a log with the ships' own messages"
    DUPLICATE = "duplicates", "give times to the second or better"
    JUMP = "lone jumps", "check the units of the times and positions"
    OTHER_SHIP = "reports of a second ship on one MMSI", "give each ship its own MMSI"
    ISOLATED = "reports alone between gaps", "give a log with minutes, not hours, between a ship's reports"
    SINGLE = "ships with a single usable report", "give a longer log, with each ship's reports minutes apart"
    UNSORTED = "rows out of order", ""
    GAP = "gaps", ""
    NOT_A_SHIP = "reports of stations that are not ships", "give a log with ships in it"
    NO_FIX = "reports without a fix", "give a log of ships that report where they are"
    OTHER_MESSAGE = "other sentences", "give a log with messages of type 1, 2, 3, 18, 19 or 27"
    DAMAGED_GZIP = DAMAGED_GZIP, FETCH_AGAIN

    def __init__(self, label: str, remedy: str) -> None:
        self.label, self.remedy = label, remedy


_ROUTINE = (Cause.NOT_A_SHIP, Cause.NO_FIX, Cause.OTHER_MESSAGE)  # a sound log has these too
_OUTCOMES = {Cause.UNSORTED: "Sorted", Cause.GAP: "Not bridged", Cause.DAMAGED_GZIP: "Read as far as it goes"}


class Faults:
    """A count for each cause, and the first line that it was met in, as an editor numbers lines."""

    def __init__(self) -> None:
        self._counts: Counter[Cause] = Counter()
        self._first_lines: dict[Cause, int] = {}

    def note(self, cause: Cause, line: int, count: int = 1) -> None:
        self._counts[cause] += count
        self._first_lines[cause] = min(line, self._first_lines.get(cause, line))

    def note_all(self, cause: Cause, lines: np.ndarray) -> None:
        if lines.size:
            self.note(cause, int(lines.min()), lines.size)

    def summary(self) -> str:
        """What was found and what was done about it; empty for a sound log."""
        causes = [cause for cause in Cause if self._counts[cause] and cause not in _ROUTINE]
        outcomes: dict[str, list[str]] = {}
        for cause in causes:
            outcomes.setdefault(_OUTCOMES.get(cause, "Left out"), []).append(self._describe(cause))
        return ". ".join(f"{outcome}: {', '.join(found)}" for outcome, found in outcomes.items())

    def why_nothing_is_left(self) -> str:
        """The causes of loss, commonest first, and the remedy for the commonest."""
        if not (causes := self._losses()):
            return "it has no rows of data; give a log with position reports"
        return f"it has {', '.join(map(self._describe, causes))}; {causes[0].remedy}"

    def commonest(self) -> Cause | None:
        """The chief cause of loss."""
        return next(iter(self._losses()), None)

    def _losses(self) -> list[Cause]:
        causes = [cause for cause, _ in self._counts.most_common() if cause.remedy]
        return sorted(causes, key=lambda cause: cause in _ROUTINE)

    def _describe(self, cause: Cause) -> str:
        count, line = self._counts[cause], self._first_lines[cause]
        return f"{cause.label} ({count}, {'from' if count > 1 else 'at'} line {line})"
