import numpy as np
import pytest

from detector.tables.times import format_time, parse_time

MOMENT_S = 1_781_359_205.25  # GNU date: 2026-06-13 14:00:05.25 UTC


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-13T14:00:05.250000Z",
        "2026-06-13 14:00:05.25",
        " 2026-06-13t14:00:05,250000000z ",
        "2026-06-13 14:00:05.25 UTC",
        "2026-06-13T16:00:05.25+02:00",
        "2026-06-13 10:30:05.25 -0330",
        "2026-06-14 01:00:05.25 GMT+11",
        "2026-06-13 14:00:05.25+00",
        "2026/06/13 14:00:05.25",
        "20260613T140005.25Z",
        "20260613140005.25",
        "2026-06-13 14.00.05.25",
        "13.06.2026 14.00.05,25",
        "2026-164T14:00:05.25",
        "13.06.2026 14:00:05,25",
        "13/06/2026 14:00:05.25",
        "6/13/2026 2:00:05.25 PM",
        "13 Jun 2026 14:00:05.250",
        "Sat, 13 Jun 2026 14:00:05.25 GMT",
        "June 13, 2026 14:00:05.25",
        "1781359205.25",
        "1781359205,25",
        "1.78135920525e9",
        "1781359205250",
        "1781359205250000",
        "1781359205250000000",
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_time(text) == pytest.approx(MOMENT_S, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    ["", "noon", "56:20.3", "46186.58", "2026-02-30 10:00:00", "2026-06-13 25:00", "2026-06-13 14:00 CET",
     "2026-366T00:00:00", "2026-06-13 13:00 PM", "2026-06-13-05", "1e99", "06/13/26 14:00"],
)  # fmt: skip
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="is not a date and time"):
        parse_time(text)


def test_day_and_month_are_never_guessed():
    with pytest.raises(ValueError, match="day or the month first"):
        parse_time("06/07/2026 10:00:00")
    assert parse_time("06/07/2026", day_first=True) == parse_time("2026-07-06")
    assert parse_time("06/07/2026", day_first=False) == parse_time("2026-06-07")


def test_midnight_noon_and_a_leap_second():
    assert parse_time("2026-06-13 12:00 PM") - parse_time("2026-06-13 12:00 AM") == 43200
    assert parse_time("2016-12-31T23:59:60Z") == parse_time("2017-01-01")


def test_format_agrees_with_numpy_and_reads_back():
    for microseconds in np.random.default_rng(0).integers(0, 4 * 10**15, 300).tolist():
        text = format_time(microseconds / 1e6)
        assert text == f"{np.datetime64(microseconds, 'us')}Z"
        assert parse_time(text) == microseconds / 1e6
