"""DataFrames, open files, and what the public objects print."""

import io
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

import sdrsim
from support.recordings import NOON_S, harbour
from support.release import FILES


@pytest.fixture(scope="module")
def rows():
    return sdrsim.read_observations(FILES / "observations.csv")


@pytest.mark.parametrize(
    "handle",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("time"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.assign(time=frame.time.dt.tz_convert("+05:45"), note="a,\nb"),
    ],
)
def test_observations_come_back_as_they_were(rows, handle):
    rows = replace(
        rows,
        earth="sphere",
        altitude_m=np.where(rows.cfo_hz > 0, 300.0, np.nan),
        sent_elsewhere=rows.cfo_hz > 0,
        position_doubt=62 * (rows.cfo_hz < 0),
    )
    frame = sdrsim.to_dataframe(rows)
    assert frame.time[0].timestamp() == pytest.approx(rows.time_s[0], abs=1e-6)
    assert list(frame) == sdrsim.observations_csv(rows).split("\n")[0].split(",")
    back = sdrsim.from_dataframe(handle(frame))
    for field in fields(rows):
        np.testing.assert_array_equal(getattr(back, field.name), getattr(rows, field.name), field.name)


def test_a_users_own_frame_is_read_as_a_table_would_be():
    frame = pd.DataFrame(
        {
            "Timestamp": ["2026-06-01 12:00:00.125"],
            "MMSI": [219000001.0],
            "df": np.float32(1234.1),
            "lat": 1.23456,
            "lon": 2.34567,
        }
    )
    rows = sdrsim.from_dataframe(frame, satellite="A", carrier_hz=162e6, columns={"cfo_hz": "df"})
    assert (rows.time_s[0], rows.mmsi[0], rows.cfo_hz[0]) == (
        NOON_S + 0.125,
        219000001,
        float(np.float32(1234.1)),
    )
    with pytest.raises(ValueError, match=r"the DataFrame, .* no column cfo_hz"):
        sdrsim.from_dataframe(frame)


@pytest.mark.parametrize("start_time_s", [None, NOON_S])
def test_receptions_come_back_as_they_were(start_time_s):
    receptions = sdrsim.receive(harbour(), 96e3, 162e6, start_time_s)
    frame = sdrsim.to_dataframe(iter(receptions))
    assert frame.mmsi.tolist() == [211_000_001, 211_000_002, 211_000_003] and frame.lat_deg[0] == 54.5
    assert sdrsim.from_dataframe(frame, sdrsim.Reception) == receptions
    with pytest.raises(ValueError, match="no column payload"):
        sdrsim.from_dataframe(frame.drop(columns="payload"), sdrsim.Reception)


def test_verdicts_come_back_as_they_were(rows):
    verdicts = [*sdrsim.detect(rows, 0), *sdrsim.detect(replace(rows[:1], mmsi=7), 0)]
    frame = sdrsim.to_dataframe(verdicts)
    assert frame.est_lat_deg[0] == verdicts[0].fix.lat_deg and frame.est_time.isna().tolist()[-1]
    assert sdrsim.from_dataframe(frame.set_index("mmsi"), sdrsim.Verdict) == verdicts


def test_no_rows_and_wrong_arguments(rows):
    assert sdrsim.from_dataframe(sdrsim.to_dataframe([]), sdrsim.Verdict) == []
    assert len(sdrsim.from_dataframe(sdrsim.to_dataframe(rows[:0]))) == 0
    for call in (
        lambda: sdrsim.to_dataframe([rows]),
        lambda: sdrsim.from_dataframe(rows),
        lambda: sdrsim.from_dataframe(pd.DataFrame(), dict),
    ):
        with pytest.raises(ValueError, match="; give"):
            call()


def test_pandas_is_needed_only_at_the_call():
    program = (
        "import sys; sys.modules['pandas'] = None; import sdrsim; f = sdrsim.to_dataframe; print('in'); f([])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=FILES.parents[2]
    )
    assert done.stdout == "in\n" and "DataFrames need pandas" in done.stderr


@pytest.mark.parametrize("mode", ["r", "rb"])
@pytest.mark.parametrize(
    ("reader", "name", "part"),
    [
        (sdrsim.read_observations, "observations.csv", sdrsim.observations_csv),
        (sdrsim.read_ephemeris, "ephemeris.csv", repr),
        (sdrsim.read_elements, "every-key.tle", repr),
        (sdrsim.load_scenario, "every-key.toml", lambda scenario: scenario),
    ],
    ids=range(4),
)
def test_readers_take_open_files_and_leave_them_open(reader, name, part, mode):
    with (FILES / name).open(mode) as file:
        assert part(reader(file)) == part(reader(FILES / name)) and not file.closed


def test_a_file_that_is_open_in_the_wrong_mode_is_named():
    with pytest.raises(ValueError, match="mode 'rb'"):
        sdrsim.read_observations(io.TextIOWrapper(io.BytesIO("time".encode("utf-16")), "utf-8"))
    with pytest.raises(ValueError, match="mode 'rb'"):
        sdrsim.open_recording(io.StringIO("samples"))


def test_a_study_is_read_from_an_open_file():
    with (FILES / "cfo.h5").open("rb") as file:
        assert sdrsim.read_study(file).totals.tolist() == sdrsim.read_study(FILES / "cfo.h5").totals.tolist()


def test_a_repr_fits_on_a_screen(rows):
    sea = sdrsim.load_scenario("open-sea")
    many = sdrsim.Observations.concatenate([replace(rows, satellite=f"SAT-{k}") for k in range(200)])
    things = [
        sea,
        many,
        sdrsim.plan_pass("fleet", 0),
        sdrsim.read_study(FILES / "detection.h5"),
        sdrsim.DetectionCase(scenario=sea),
    ]
    for thing in [*things, sdrsim.run_scenario("default", 1)]:
        assert sum(len(line) // 100 + 1 for line in repr(thing).split("\n")) <= 24, type(thing)
    assert f"{200 * len(rows)} rows" in repr(many) and "vessels=" in repr(sea)
