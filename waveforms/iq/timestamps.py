"""Unix seconds to and from the ISO 8601 times of SigMF."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(time_s: float) -> str:
    """UTC, to the microsecond.

    >>> iso_time(1_780_315_200.25)
    '2026-06-01T12:00:00.250000Z'
    """
    return (_EPOCH + timedelta(seconds=time_s)).isoformat(timespec="microseconds")[:-6] + "Z"


def unix_time(text: str) -> float:
    """The Unix seconds of an ISO 8601 time, which is UTC unless it names an offset."""
    moment = datetime.fromisoformat(text.strip().upper())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
