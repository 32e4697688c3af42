"""Times as people spell them, to Unix seconds and back."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

SECONDS_PER_DAY = 86400.0

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_RANGE_S = (631152000, 4102444800)  # 1990 to 2100: narrow enough to tell seconds from milliseconds
_UNIX_EPOCH_MJD = 40587
_EXAMPLE = "2026-06-13T11:56:20.291368Z"
AMBIGUOUS_DATE = f"could have the day or the month first; put the year first, like {_EXAMPLE}"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?")
_NUMBER = re.compile(r"\d+([.,]\d*)?(e\+?\d\d?)?", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"(?<=\d[T_ ])(\d\d?)\.(\d\d)\.(?=\d\d)")
_EITHER_ORDER = r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})-(?P<day_of_year>\d{3})",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    r"(?:[a-z]{3,9},? )?(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4})",
    r"(?:[a-z]{3,9},? )?(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    _EITHER_ORDER,
)
_CLOCK = (
    r"(?:(?:[T_ ]|, )(?P<hour>\d\d|\d(?=:)):?(?P<minute>[0-5]\d)(?::?(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+−])(?P<zone_hour>[01]?\d)(?::?(?P<zone_minute>[0-5]\d))?(?: UTC)?)?"
)
_SPELLINGS = [re.compile(date + _CLOCK, re.IGNORECASE) for date in _DATES]


class AmbiguousDateError(ValueError):
    """A date such as 06/07/2026."""


def parse_time(text: str, day_first: bool | None = None) -> float:
    """Unix seconds of a date and time, which is UTC unless it gives an offset, or of a Unix time.

    >>> parse_time("2026-06-13 14:00:00,25 +02:00"), parse_time("1781352000250")
    (1781352000.25, 1781352000.25)
    """
    text = " ".join(text.split())
    try:
        if _ISO.fullmatch(text):
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        if _NUMBER.fullmatch(text):
            return _from_number(text)
        with_colons = _DOTTED_CLOCK.sub(r"\1:\2:", text)
        for spelling in _SPELLINGS:
            if match := spelling.fullmatch(with_colons):
                return _from_parts(match, day_first)
    except AmbiguousDateError:
        raise
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{text[:40]!r} is not a date and time; write it like {_EXAMPLE}, or as Unix seconds")


def parse_mjd(text: str) -> float:
    """Unix seconds of a modified Julian date from 1990 to 2099.

    >>> parse_mjd("61204.5")
    1781352000.0
    """
    if _NUMBER.fullmatch(text):
        time_s = (float(text.replace(",", ".")) - _UNIX_EPOCH_MJD) * SECONDS_PER_DAY
        if _UNIX_RANGE_S[0] <= time_s < _UNIX_RANGE_S[1]:
            return round(time_s, 6)
    raise ValueError(f"{text[:40]!r} is not a modified Julian date; write it like 61204.5")


def format_time(time_s: float) -> str:
    """ISO 8601 in UTC, to the microsecond.

    >>> format_time(1781352000.25)
    '2026-06-13T12:00:00.250000Z'
    """
    moment = _UNIX_EPOCH + timedelta(seconds=float(time_s))
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """The order of day and month that dates such as 13/06/2026 prove, if they prove one."""
    dates = [match for match in map(re.compile(_EITHER_ORDER).match, texts) if match]
    day_first = any(int(date["first"]) > 12 for date in dates)
    month_first = any(int(date["other"]) > 12 for date in dates)
    return day_first if day_first != month_first else None


def _from_number(text: str) -> float:
    number = float(text.replace(",", "."))
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_RANGE_S[0] <= number / per_second < _UNIX_RANGE_S[1]:
            return number / per_second
    if re.fullmatch(r"\d{14}([.,]\d+)?", text):
        return parse_time(f"{text[:8]}T{text[8:]}")
    raise ValueError(text)


def _from_parts(match: re.Match[str], day_first: bool | None) -> float:
    part = match.groupdict()
    hour = int(part["hour"] or 0)
    if hour > (12 if part["half"] else 23) or (part["sign"] and not part["hour"]):
        raise ValueError(match.string)
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"].upper() == "PM")
    zone_minutes = 60 * int(part["zone_hour"] or 0) + int(part["zone_minute"] or 0)
    minutes = 60 * hour + int(part["minute"] or 0) + (-zone_minutes if part["sign"] == "+" else zone_minutes)
    midnight = _midnight(match, day_first)
    return midnight.timestamp() + 60 * minutes + float((part["second"] or "0").replace(",", "."))


def _midnight(match: re.Match[str], day_first: bool | None) -> datetime:
    part = match.groupdict()
    year = int(part["year"])
    if "day_of_year" in part:
        date = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=int(part["day_of_year"]) - 1)
        if date.year != year:
            raise ValueError(match.string)
        return date
    if "first" in part:
        first, other = int(part["first"]), int(part["other"])
        if first != other and max(first, other) <= 12 and day_first is None:
            raise AmbiguousDateError(f"{match.string!r} {AMBIGUOUS_DATE}")
        day, month = (first, other) if first > 12 or (day_first and other <= 12) else (other, first)
        return datetime(year, month, day, tzinfo=UTC)
    month = int(part["month"]) if part["month"].isdigit() else _MONTHS.index(part["month"][:3].lower()) + 1
    return datetime(year, month, int(part["day"]), tzinfo=UTC)
