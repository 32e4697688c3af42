"""Unix seconds to and from the ISO 8601 times of SigMF."""

import re
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(time_s: float) -> str:
    """UTC, to the microsecond.

    >>> iso_time(1_780_315_200.25)
    '2026-06-01T12:00:00.250000Z'
    """
    return (_EPOCH + timedelta(seconds=time_s)).isoformat(timespec="microseconds")[:-6] + "Z"


def unix_time(text: str) -> float:
    """The Unix seconds of an ISO 8601 time, which is UTC unless it names an offset.

    Unix time has no leap second, so one is read as the second that follows it.

    >>> unix_time("2016-12-31T23:59:60.25Z") - unix_time("2017-01-01T00:00:00Z")
    0.25
    """
    text, leap = re.subn(r"(?<=[T ]\d\d:\d\d:)60", "59", text.strip().upper(), count=1)
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + leap
