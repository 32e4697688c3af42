"""Which of a vessel's passes its figures show."""

import numpy as np

from detector.tables.times import format_time
from detector.verdict import Verdict

_LONGEST_SILENCE_S = 600.0


def by_pass(times_s: np.ndarray) -> list[np.ndarray]:
    """The indices of each pass's times, in order of time."""
    order = np.argsort(times_s, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(times_s[order]) > _LONGEST_SILENCE_S) + 1)


def chosen_as(verdict: Verdict) -> str:
    """What sets the pass that holds the fix apart from the others."""
    return "most sensitive" if verdict.verdict == "genuine" else "most suspect"


def shown_pass(verdict: Verdict) -> str:
    """When the rows of a verdict's details were heard, and why they are the ones shown."""
    if not verdict.details:
        return "No pass could be judged"
    times_s = verdict.details.rows.time_s
    first, last = (format_time(time_s)[:16].replace("T", " ") for time_s in (times_s.min(), times_s.max()))
    when, shown = f"{first} to {last.removeprefix(first[:11])} UTC", len(by_pass(times_s))
    if shown >= verdict.passes:
        return f"The pass of {when}" if shown == 1 else f"{shown} passes judged together, {when}"
    if shown == 1:
        return f"The {chosen_as(verdict)} of {verdict.passes} passes, {when}"
    return f"The {chosen_as(verdict)} {shown} of {verdict.passes} passes, judged together, {when}"
