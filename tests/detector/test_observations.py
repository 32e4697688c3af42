from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from benchmarks import fleets
from detector.observations import Observations
from detector.screening import usable_rows

NOON = datetime(2026, 6, 13, 12, 0, 0, 250_001)
NOON_S = 1781352000.250001


@pytest.fixture(scope="module")
def rows():
    return fleets.vessel(np.random.default_rng(0), 2).rows


def table(time_s, **changes):
    columns = {"satellite": "A", "mmsi": 1, "carrier_hz": 162e6, "cfo_hz": 0, "lat_deg": 0, "lon_deg": 0}
    return Observations(time_s, **columns | changes)


@pytest.mark.parametrize(
    "times",
    [
        np.array([NOON, "NaT"], "datetime64[us]"),
        np.array([NOON, "NaT"], "datetime64[ns]"),
        [np.datetime64(NOON), None],
        [NOON, None],
        [NOON.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=2))), None],
        ["2026-06-13T12:00:00.250001Z", "nan"],
        np.ma.array([NOON_S, 5], mask=[False, True]),
    ],
)
def test_times_become_unix_seconds(times):
    assert table(times).time_s == pytest.approx([NOON_S, np.nan], abs=3e-7, rel=0, nan_ok=True)


@pytest.mark.parametrize("step", [timedelta(milliseconds=500), np.timedelta64(500, "ms")])
def test_a_time_step_may_be_a_duration(step):
    assert table(NOON, time_step_s=step).time_step_s.tolist() == [0.5]


def test_pandas_columns():
    pandas = pytest.importorskip("pandas")
    naive = pandas.Series([NOON, None])
    for times in (naive, naive.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")):
        made = table(
            times,
            satellite=pandas.Series(["A", "B"], dtype="category"),
            mmsi=pandas.Series([1, 2], dtype="Int64"),
            sog_kn=pandas.Series([1, None], dtype="Float64"),
        )
        assert made.time_s == pytest.approx([NOON_S, np.nan], abs=3e-7, rel=0, nan_ok=True)
        assert (made.satellite.tolist(), made.mmsi.tolist()) == (["A", "B"], [1, 2])
        assert made.sog_kn == pytest.approx([1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time_s", "noon"),
        ("time_s", np.timedelta64(5, "s")),
        ("cfo_hz", np.datetime64(NOON)),
        ("cfo_hz", 1j),
        ("lat_deg", "56 N"),
        ("mmsi", np.nan),
        ("mmsi", 1.5),
        ("earth", "flat"),
    ],
)
def test_what_cannot_be_read_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} .*; give"):
        table(**{"time_s": NOON_S, name: value})


WRONG_UNITS = [
    ("time_s", 1e3),
    ("time_s", 1e9),
    ("carrier_hz", 1e-6),
    ("carrier_hz", 1e-3),
    ("lat_deg", 600_000),
    ("lon_deg", 600_000),
    ("sat_position_m", 1e-3),
    ("sat_velocity_mps", 1e-3),
]


@pytest.mark.parametrize(("name", "factor"), WRONG_UNITS)
def test_a_column_in_a_wrong_unit_is_named(rows, name, factor):
    with pytest.raises(ValueError, match=f"^{name} is mostly .*; give"):
        replace(rows, **{name: factor * getattr(rows, name)})


def test_a_received_frequency_is_no_offset(rows):
    with pytest.raises(ValueError, match=r"^cfo_hz .*subtract carrier_hz"):
        replace(rows, cfo_hz=rows.cfo_hz + rows.carrier_hz)


@pytest.mark.parametrize(("name", "factor"), WRONG_UNITS)
def test_a_few_wild_rows_pass_even_when_they_are_picked_out(rows, name, factor):
    column = getattr(rows, name).copy()
    column[:3] *= factor
    wild = replace(rows, **{name: column})[:3]
    assert len(Observations.concatenate([wild, wild[[0]]])) == 4
    usable, left_out = usable_rows(wild)
    assert len(usable) + sum(left_out.values()) == 3


def test_a_geostationary_satellite_may_be_slow():
    assert len(table([NOON], sat_position_m=[[42.164e6, 0, 0]], sat_velocity_mps=[[0, 0.5, 2]])) == 1
