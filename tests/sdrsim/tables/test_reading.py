import csv
import io
import re
import warnings
from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks.fleets import vessel
from detector.observations import Observations
from detector.tables import sheet
from detector.tables.rounding import implied_cfo_step_hz
from detector.tables.times import parse_time
from detector.tables.writing import observations_csv
from sdrsim.tables.reading import read_observations
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error")

PASS = Observations.concatenate(
    [vessel(np.random.default_rng(k), mmsi=219000001 + k).rows[:12] for k in range(3)]
)
PASS = replace(PASS, time_s=np.round(PASS.time_s * 1e6) / 1e6, cfo_hz=PASS.cfo_hz.round(3))
HEADER, *ROWS = csv.reader(observations_csv(PASS).splitlines())


def text_of(header=HEADER, rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows([header, *rows])
    return text.getvalue()


def changed(column, change, rows=None):
    """The rows, with one column rewritten in all of them or in some."""
    at = HEADER.index(column)
    return [
        [*row[:at], str(change(row[at])), *row[at + 1 :]] if rows is None or k in rows else row
        for k, row in enumerate(ROWS)
    ]


def respelt(spell):
    return [row[:2] + [spell(cell) for cell in row[2:]] for row in ROWS]


def grouped(cell, group, mark):
    return f"{float(cell):,}".removesuffix(".0").translate(str.maketrans({",": group, ".": mark}))


def full_width(cell):
    return "".join(chr(0xFEE0 + ord(letter)) for letter in cell)


def assert_same(found, expected):
    for column in fields(Observations):
        np.testing.assert_array_equal(
            getattr(found, column.name), getattr(expected, column.name), column.name
        )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "pass.csv").write_text(text, encoding)
        return read_observations(tmp_path / "pass.csv")

    return read


SAVED = {
    "plain": text_of(),
    "tabs": text_of(delimiter="\t"),
    "quoted": text_of(quoting=csv.QUOTE_ALL),
    "spaces": text_of().replace(",", " , "),
    "decimal commas": text_of(rows=respelt(lambda c: c.replace(".", ",")), delimiter=";"),
    "quoted decimal commas": text_of(rows=respelt(lambda c: c.replace(".", ","))),
    "English groups": text_of(rows=respelt(lambda c: grouped(c, ",", "."))),
    "German groups": text_of(rows=respelt(lambda c: grouped(c, ".", ",")), delimiter=";"),
    "French groups": text_of(rows=respelt(lambda c: grouped(c, "\u202f", ",")), delimiter=";"),
    "typeset minus": text_of(rows=respelt(lambda c: c.replace("-", "−"))),
    "header case": text_of([f" {name.upper().replace('_', ' ')} " for name in HEADER]),
    "header units": text_of().replace("cfo_hz", "CFO (Hz)").replace("lat_deg", "Latitude"),
    "title": 'sep=,\n"Pass 7, by time and satellite\n\n' + text_of(),
    "blank rows": text_of().replace("\n", "\n\n,,,\n# checked\n"),
    "extra columns": text_of(["", *HEADER, "note"], [["1", *row, 'a "b",\nc'] for row in ROWS]),
    "columns reversed": text_of(HEADER[::-1], [row[::-1] for row in ROWS]),
    "files joined": text_of(rows=ROWS[:9]) + "\ufeff" + text_of(rows=ROWS[9:]),
    "Unix seconds": text_of(rows=changed("time", lambda c: f"{parse_time(c):.6f}")),
    "zone": text_of(rows=changed("time", lambda c: f"{c[:10]} {int(c[11:13]) + 2}{c[13:-1]}+02:00")),
    "name with a full stop": text_of(rows=changed("satellite", lambda c: c + ".", [5])),
    "full-width letters": text_of(rows=changed("satellite", full_width, [5])),
    "full-width digits": text_of(rows=changed("cfo_hz", full_width)),
    "name retyped": text_of(rows=changed("satellite", str.lower, [5])),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(read, form):
    assert_same(read(SAVED[form]), PASS)


def test_utf16_from_a_spreadsheet(read):
    assert_same(read(SAVED["decimal commas"], "utf-16"), PASS)


@pytest.mark.parametrize("seed", range(8))
def test_writing_loses_nothing(read, seed):
    rng = np.random.default_rng(seed)

    def sometimes(high):
        return np.where(
            rng.random(len(PASS)) < rng.choice([0, 0.5, 1]), np.nan, rng.uniform(0, high, len(PASS))
        )

    names = ["=cmd|' /C calc'!A0", "-1", "'quoted", '@a,"b"', "#7", "NA", "衛星 1", " padded"]
    table = replace(
        PASS,
        time_s=PASS.time_s.round() if seed % 2 else PASS.time_s,
        lat_deg=PASS.lat_deg.round(2) + np.arange(len(PASS)) / 100,
        lon_deg=PASS.lon_deg.round(2),
        satellite=names[seed],
        cfo_sigma_hz=sometimes(3),
        sog_kn=sometimes(30),
        position_sigma_m=sometimes(100),
        time_step_s=float(seed % 3 == 0),
        along_track_error_m=sometimes(1e4),
        cross_track_error_m=sometimes(1e3),
        earth=["wgs84", "sphere"][seed % 2],
    )
    text = observations_csv(table)
    assert not any(row[1].startswith(tuple("=+-@")) for row in csv.reader(text.splitlines()))
    assert_same(read(text), table)


def test_a_table_without_rows_reads_back(read):
    assert_same(read(observations_csv(PASS[:0])), PASS[:0])


@pytest.mark.parametrize(
    ("column", "cell"),
    [("lat_deg", "91"), ("lon_deg", "181.0"), ("sog_kn", "102.3"), ("sog_kn", "63"), ("cog_deg", "360"),
     ("cog_deg", "511"), ("cfo_sigma_hz", ""), ("cfo_hz", "n/a"), ("sog_kn", "NULL")],
)  # fmt: skip
def test_not_available_becomes_nan(read, column, cell):
    expected = getattr(PASS, column).copy()
    expected[3] = np.nan
    assert_same(read(text_of(rows=changed(column, lambda _: cell, [3]))), replace(PASS, **{column: expected}))


def test_longitudes_from_0_to_360(read):
    found = read(text_of(rows=changed("lon_deg", lambda c: float(c) % 360)))
    assert (PASS.lon_deg < 0).any()
    np.testing.assert_allclose(found.lon_deg, PASS.lon_deg)


@pytest.mark.parametrize(
    ("column", "cell"),
    [("cfo_hz", "#DIV/0!"), ("cfo_hz", "inf"), ("cfo_hz", "1.2.3"), ("lat_deg", "95"), ("time", "noon"),
     ("cfo_sigma_hz", "-1"), ("sat_x_m", "6.30E+06"), ("cog_deg", "2825")],
)  # fmt: skip
def test_a_wrong_cell_costs_only_its_row(read, column, cell):
    with pytest.warns(UserWarning, match=f"row 5, column {column}: '{re.escape(cell)}'.*the row is left out"):
        found = read(text_of(rows=changed(column, lambda _: cell, [3])))
    others = np.arange(len(PASS)) != 3
    assert_same(found[others], PASS[others])
    assert np.isnan([found.time_s[3], found.cfo_hz[3], found.lat_deg[3]]).all()


def test_a_wholly_wrong_vessel_keeps_its_mmsi(read):
    with pytest.warns(UserWarning, match="this row and 11 more"):
        found = read(text_of(rows=changed("lat_deg", lambda _: 200, range(12))[:15]))
    assert found.mmsi.tolist() == PASS.mmsi[:15].tolist()
    assert_same(found[12:], PASS[12:15])


@pytest.mark.parametrize(
    "row", [ROWS[0][:9], [*ROWS[0][:4], "12", *ROWS[0][4:]], ["Total", "", "657", *[""] * 13]]
)
def test_a_cut_shifted_or_total_row_is_not_misread(read, row):
    with pytest.warns(UserWarning, match="row 38"):
        assert_same(read(text_of(rows=[*ROWS, row])), PASS)


def scaled(columns, factor):
    at = [HEADER.index(name) for name in columns.split()]
    return text_of(rows=[[float(c) * factor if k in at else c for k, c in enumerate(row)] for row in ROWS])


REFUSED = {
    "row 2, column carrier_hz.*hertz": scaled("carrier_hz", 1e-6),
    "column cfo_hz.*kilohertz": scaled("cfo_hz", 1e-3),
    "row 2, column cfo_hz.*minus carrier_hz": text_of(rows=changed("cfo_hz", lambda c: float(c) + 162e6)),
    "row 2, column sat_x_m.*not kilometres": scaled("sat_x_m sat_y_m sat_z_m", 1e-3),
    "row 2, column sat_vx_mps.*not kilometres": scaled("sat_vx_mps sat_vy_mps sat_vz_mps", 1e-3),
    "row 2, column mmsi.*lost digits": text_of(rows=changed("mmsi", lambda _: "2.19E+08")),
    "row 2, column time.*day or the month": text_of(rows=changed("time", lambda c: "06/07/2026 " + c[11:])),
    "row 2, column cfo_hz.*could be decimal": "time;satellite;mmsi;carrier_hz;cfo_hz;lat_deg;lon_deg\n"
    "1781352000;A;1;161975000;3,642;55;10\n",
    "row 2 has .* cells.*decimal comma": "\n".join(
        map(",".join, [HEADER, *respelt(lambda c: c.replace(".", ","))])
    ),
    r"no column cfo_hz \(is it 'cfo_khz'": text_of().replace("cfo_hz", "cfo_khz"),
    "no column sat_vz_mps": text_of(HEADER[:-1], [row[:-1] for row in ROWS]),
    "more than one column mmsi": text_of([*HEADER, "MMSI"]),
    "row 38 starts a table with other columns": text_of() + text_of(HEADER[::-1], []),
    "row 2 has an unclosed quotation mark": text_of().replace("SAT", '"SAT', 1),
    "column earth: found 'flat'": text_of([*HEADER, "earth"], [[*row, "flat"] for row in ROWS]),
    "row 38 .* far too long": text_of() + "," * 100_001,
    "has no header": text_of(ROWS[0]),
    "is empty": "\n",
    "limit of 1000 columns": text_of([*HEADER, *["x"] * 1000]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_place_and_the_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_limits_on_size(read, tmp_path):
    with pytest.raises(ValueError, match="limit of 2000000 rows"):
        read(text_of() + "\n" * sheet.MOST_ROWS)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheet.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 500 MB"):
        read_observations(tmp_path / "huge.csv")


def test_other_dates_of_the_column_settle_the_order(read):
    rows = changed("time", lambda c: "13/06/2026 " + c[11:])
    rows[0][0] = "12" + rows[0][0][2:]
    assert read(text_of(rows=rows)).time_s[0] == pytest.approx(PASS.time_s[0] - 86400, abs=1e-6)


def test_a_misspelt_optional_column_is_pointed_out(read):
    with pytest.warns(UserWarning, match="'cfo_sigma' is ignored; if it is cfo_sigma_hz"):
        assert np.isnan(read(text_of().replace("cfo_sigma_hz", "cfo_sigma")).cfo_sigma_hz).all()


def test_rounded_times_count_as_timing_noise(read):
    with pytest.warns(UserWarning, match="rounded to whole seconds"):
        assert (read(text_of(rows=changed("time", lambda c: c[:19]))).time_step_s == 1).all()
    assert (read(text_of(rows=changed("time", lambda c: c[:21]))).time_step_s == 0.1).all()


@pytest.mark.parametrize("rounded", [range(12), range(0, 36, 4), range(1, 36)])
def test_rounded_times_among_exact_ones_count_too(read, rounded):
    rows = [[row[0], "SAT", *row[2:]] for row in changed("time", lambda c: c[:19], rounded)]
    with pytest.warns(UserWarning, match="rounded to whole seconds"):
        assert np.flatnonzero(read(text_of(rows=rows)).time_step_s == 1).tolist() == list(rounded)


def test_milliseconds_that_keep_near_the_second_are_not_rounded(read):
    rows = [[f"{1781352000 + k + (k % 9 - 4) / 1e3:.3f}", "SAT", *row[2:7]] for k, row in enumerate(ROWS * 3)]
    assert not read(text_of(HEADER[:7], rows)).time_step_s.any()


def test_tenths_that_happen_to_be_whole_are_not_seconds(read):
    rows = [[f"{1781352000 + 10.1 * k:.1f}", "SAT", *row[2:7]] for k, row in enumerate(ROWS * 3)]
    assert (read(text_of(HEADER[:7], rows)).time_step_s == 0.1).all()


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "step_deg"),
    [
        (55 + np.arange(36) / 100, 10.25, 0.01),
        (55.01 + np.arange(36) % 2 / 100, 10.25, 0.01),
        (np.full(36, 55.123), 10.25, 0.001),
        (np.full(36, 55.5), 10, 0.01),
        (55 + np.arange(36) % 2 / 10, 10, 0.1),
    ],
)
def test_rounded_positions_count_as_position_noise(read, lat_deg, lon_deg, step_deg):
    rows = [[*row[:5], f"{lat:.3f}", lon_deg, *row[7:]] for lat, row in zip(lat_deg, ROWS, strict=True)]
    with pytest.warns(UserWarning, match="positions of MMSI 219000001 and 2 more are rounded"):
        sigma_m = read(text_of(rows=rows)).position_sigma_m
    np.testing.assert_allclose(sigma_m, step_deg * 60 * 1852 / 12**0.5, rtol=0.01)


def test_damage_gives_a_table_or_a_message(tmp_path):
    rng = np.random.default_rng(1)
    whole, outcomes = text_of(rows=ROWS[:6]).encode(), set()
    for _ in range(300):
        data = bytearray(whole)
        for at in rng.integers(0, len(data), rng.integers(1, 12)):
            data[at : at + rng.integers(3)] = rng.choice(
                [b",", b'"', b"\n", b"e99", b"-", b";", b".", b"\xff"]
            )
        (tmp_path / "t.csv").write_bytes(data)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                assert not (np.abs(read_observations(tmp_path / "t.csv").lat_deg) > 90).any()
                outcomes.add("read")
            except ValueError as error:
                assert "t.csv" in str(error)
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_an_outside_table_agrees_with_numpy():
    path = shared_file("synthetic/fleet_two_satellites.csv")
    found, expected = read_observations(path), np.genfromtxt(path, None, delimiter=",", names=True)
    np.testing.assert_array_equal(found.cfo_hz, expected["cfo_hz"])
    np.testing.assert_array_equal(found.sat_velocity_mps[:, 1], expected["sat_vy_mps"])


def fleet_on_grid(step_hz, vessels=3, decimals=6, offsets_hz=(0, 0), **columns):
    """An honest fleet, and the same with its CFOs rounded. Each channel's grid has its own offset."""
    rows = [vessel(np.random.default_rng(k), mmsi=219000001 + k).rows for k in range(vessels)]
    exact = replace(Observations.concatenate(rows), **{"cfo_sigma_hz": 0.1} | columns)
    offset_hz = np.where(exact.carrier_hz < 162e6, *offsets_hz)
    cfo_hz = np.round(np.round((exact.cfo_hz - offset_hz) / step_hz) * step_hz + offset_hz, decimals)
    return exact, replace(exact, cfo_hz=cfo_hz)


@pytest.mark.parametrize("vessels", [1, 30])
@pytest.mark.parametrize(
    ("step_hz", "form"),
    [
        *((step_hz, {}) for step_hz in (2, 5, 10, 25, 37.5, 50, 100)),
        (37.5, {"decimals": 0}),
        (96_000 / 8192, {"decimals": 1}),
        (96_000 / 4096, {"offsets_hz": (25_000, -25_000)}),
        (50, {"cfo_sigma_hz": np.nan}),
    ],
)
def test_rounded_cfos_count_as_noise_once(read, step_hz, form, vessels):
    exact, rounded = fleet_on_grid(step_hz, vessels, **form)
    with pytest.warns(UserWarning, match="CFOs are rounded to steps of"):
        found = read(observations_csv(rounded))
    added_hz = np.sqrt(found.cfo_sigma_hz**2 - np.nan_to_num(exact.cfo_sigma_hz) ** 2)
    assert added_hz == pytest.approx(step_hz / 12**0.5, rel=0.002)
    # The square of a uniform error scatters by 0.89 of its mean.
    assert np.mean(((found.cfo_hz - exact.cfo_hz) / added_hz) ** 2) == pytest.approx(
        1, abs=3 / len(found) ** 0.5
    )
    assert_same(read(observations_csv(found)), found)


def test_whole_hertz_count_without_a_warning_and_a_sigma_that_holds_the_rounding_is_kept(read):
    assert read(observations_csv(fleet_on_grid(1)[1])).cfo_sigma_hz == pytest.approx((0.01 + 1 / 12) ** 0.5)
    assert (read(observations_csv(fleet_on_grid(10, cfo_sigma_hz=3)[1])).cfo_sigma_hz == 3).all()
    rows = fleet_on_grid(10)[1]
    rows = replace(rows, cfo_sigma_hz=np.where(rows.cfo_hz > 0, 30, np.nan))
    np.testing.assert_array_equal(read(observations_csv(rows)).cfo_sigma_hz, rows.cfo_sigma_hz)


def test_one_vessels_rounded_cfos_leave_the_others_alone(read):
    exact, rounded = fleet_on_grid(25)
    own = exact.mmsi == 219000002
    with pytest.warns(UserWarning, match="steps of up to 25 Hz"):
        found = read(observations_csv(replace(exact, cfo_hz=np.where(own, rounded.cfo_hz, exact.cfo_hz))))
    assert ((found.cfo_sigma_hz > 0.1) == own).all()


@pytest.mark.parametrize(("decimals", "step_hz"), [(9, 0), (3, 0), (1, 0), (0, 1)])
def test_no_grid_is_seen_by_chance_or_in_a_steady_slope(decimals, step_hz):
    rng = np.random.default_rng(0)
    mmsi = np.repeat(np.arange(3000), rng.integers(1, 16, 3000))
    rows = Observations(0.0 * mmsi, "A", mmsi, 162e6, rng.uniform(-4e3, 4e3, mmsi.size).round(decimals), 0, 0)
    assert implied_cfo_step_hz(rows) == pytest.approx(step_hz)
    assert not implied_cfo_step_hz(replace(rows[:30], cfo_hz=np.arange(30) * 40.0)).any()


def test_real_cfos_that_were_read_off_a_waterfall():
    with pytest.warns(UserWarning, match="steps of up to 50 Hz"):
        assert read_observations(shared_file("real/smogp_pass.csv")).cfo_sigma_hz == pytest.approx(
            14.43, 0.001
        )
