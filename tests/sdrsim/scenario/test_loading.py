from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdrsim.scenario import Channel, Lie, Satellite, Scenario, Transmitter, Vessel, load_scenario
from sdrsim.scenario.from_toml import from_toml
from sdrsim.scenario.loading import built_in_names, scenario_text

SATELLITE = "[[satellite]]\nnode_lon_deg = -17\n"
VESSEL = "[[vessel]]\nlat_deg = 56\nlon_deg = 3\n"
SMALLEST = SATELLITE + VESSEL


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize("name", built_in_names())
def test_a_copy_of_a_built_in_scenario_loads_as_the_original(name, load):
    assert load(scenario_text(name)) == load_scenario(name)
    assert load_scenario(name).description


def test_every_table_reaches_its_dataclass(load, tmp_path):
    scenario = load(
        "format_version = 1\nstart = 2026-03-01T02:00:00+02:00\n[channel]\nfilter_signal = true\n"
        "[link_budget]\nrx_gain_dbi = 3\n[[satellite]]\nelements = 'sets.tle'\nname = 42828\n"
        f"{VESSEL}count = 2.0\ntransmitter.jitter_hz = 5\nlie = {{kind = 'circle', radius_km = 2}}\n"
    )
    assert scenario.start == datetime(2026, 3, 1, tzinfo=UTC)
    assert scenario.channel == Channel(filter_signal=True)
    assert scenario.link_budget.rx_gain_dbi == 3
    assert scenario.satellites == (Satellite("42828", elements=tmp_path / "sets.tle"),)
    lie = Lie("circle", radius_km=2)
    assert scenario.vessels == (Vessel(56, 3, count=2, transmitter=Transmitter(jitter_hz=5), lie=lie),)


@pytest.mark.parametrize("start", ["2026-03-01", "2026-03-01 00:00:00", '"2026-03-01T00:00Z"'])
def test_a_start_without_a_zone_is_utc(start, load):
    assert load(f"start = {start}\n{SMALLEST}").start == datetime(2026, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_from_windows_editors_load_alike(encoding, load):
    text = f'description = "Ærø"\n{SMALLEST}'
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


def test_a_lone_vessel_may_have_single_brackets(load):
    assert load(SMALLEST.replace("[[vessel]]", "[vessel]")) == load(SMALLEST)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALLEST + "sped_kn = 3", "vessel 1: unknown key 'sped_kn'; did you mean 'speed_kn'"),
        (SMALLEST + VESSEL + "Speed = 3", "vessel 2: unknown key 'Speed'; did you mean 'speed_kn'"),
        (SMALLEST.replace("satellite", "satelite"), "did you mean 'satellite'"),
        (SMALLEST + "zzz = 1", "choose from lat_deg, lon_deg"),
        (SMALLEST + "earth = 'sphere'", "belongs at the top"),
        (SMALLEST + "jitter_hz = 1", r"belongs under \[vessel.transmitter\]"),
        (SMALLEST + "altitude_km = 600", r"belongs under \[\[satellite\]\]"),
        (SMALLEST + "lie.kind = 'circel'", "vessel 1: lie: kind is 'circel'; did you mean 'circle'"),
        (SMALLEST + "speed_kn = '12 kn'", "speed_kn is '12 kn'; give a number"),
        (SMALLEST + "speed_kn = true", "speed_kn is true; give a number"),
        (SMALLEST + "speed_kn = nan", "speed_kn is nan; give 0 to 100"),
        (SMALLEST + "speed_kn = 1" + "0" * 400, "give 0 to 100"),
        (SMALLEST + "speed_kn = 12,5", "not valid TOML.*line 6.*decimal point"),
        (SMALLEST + "count = 1.5", "give a whole number"),
        (SMALLEST + "lie = 3", "give a table"),
        (SMALLEST + "lie.bearing_deg = 3", "no lie; give distance_km"),
        (SMALLEST + "lie = {distance_km = 3, radius_km = 2}", "radius_km has no effect"),
        (SMALLEST + "lie = {distance_km = 3, satellite = 'SAT-1'}", "satellite has no effect"),
        (SMALLEST + "lie = {distance_km = 3, kind = 'mirror'}", "distance_km has no effect"),
        (SMALLEST + "[link_budget]\norbit_height_km = 600", "orbit_height_km has no effect"),
        (SMALLEST + "[link_budget]\ntx_power_w = -1", "link_budget: tx_power_w is -1"),
        (SMALLEST + "[channel]\npassband_carrier_hz = 1e6", "has no effect unless path"),
        (SATELLITE + "elements = 'a.tle'\n" + VESSEL, "node_lon_deg has no effect beside elements"),
        (SATELLITE + 'name = "a\\nb"\n' + VESSEL, "printable"),
        ("[[satellite]]\n" + VESSEL, "satellite 1: the orbit is missing"),
        (SATELLITE + "[[vessel]]\nlat_deg = 5", "vessel 1: lon_deg is missing"),
        (SATELLITE, r"add a \[\[vessel\]\] table"),
        ("", r"add a \[\[satellite\]\] table"),
        ("vessel = []\n" + SATELLITE, "there are 0 vessels"),
        (SATELLITE + 2 * (VESSEL + "count = 16000\n"), "there are 32000 vessels; give 1 to 20000"),
        (SMALLEST + "mmsi = 5\ncount = 3\n" + VESSEL + "mmsi = 7", "2 vessels have the mmsi 7"),
        (SMALLEST + "mmsi = 999999999\ncount = 2", "start from a lower one"),
        ("start = '01/02/2026'\n" + SMALLEST, "give a time such as"),
        ("start = 1900-01-01\n" + SMALLEST, "from 1971 to 2099"),
        ("format_version = 2\n" + SMALLEST, "format_version 2.*upgrade"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 5_000_000, "over the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_refused_with_its_place_and_remedy(text, message, load):
    with pytest.raises(ValueError, match=f"mine.toml.*{message}"):
        load(text)


@pytest.mark.parametrize("part", ["a", '"a"', "'a'", ' "a\\"#" ', "'\\'", "1\t"])
@pytest.mark.parametrize(
    "line", ["{} = 1", "[{}]", "[[{}]]", "x = {{y = '#', {} = 1}}", 'x = ["""a"""", {{{} = 1}}]']
)
def test_a_key_of_many_parts_is_refused_before_it_is_parsed(line, part, load, monkeypatch):
    monkeypatch.setattr("tomllib.loads", None)
    with pytest.raises(ValueError, match=r"line 3: a dotted key is over the limit of 8 parts"):
        load(SATELLITE + line.format(".".join([part] * 40_000)))


@pytest.mark.parametrize("quoted", ['"{}"', "'{}'", '"""\n" {}"""', "'''\n' {}'''", '"\\"{}"', "'{0}' # {0}"])
def test_dots_in_text_and_comments_are_no_key(quoted, load):
    dotted = ".".join("a" * 50)
    assert dotted in load(f"description = {quoted.format(dotted)}\n{SMALLEST}").description


@pytest.mark.parametrize("key", ["description", "format_version"])
def test_short_keys_nested_deeply_are_refused_too(key, load):
    with pytest.raises(ValueError, match=r"mine\.toml.*; (give|correct)"):
        load(f"{key} = " + "{a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200)


def test_a_wrong_name_gets_the_nearest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(SMALLEST)
    with pytest.raises(ValueError, match="did you mean 'thesis-vessel-2'"):
        load_scenario("thesis-vesel-2")
    with pytest.raises(ValueError, match=r"did you mean 'mine\.toml'"):
        load_scenario("mine")
    with pytest.raises(FileNotFoundError, match=r"no file other\.toml"):
        load_scenario("other.toml")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        load_scenario(tmp_path)


KEYS = sorted({f.name for kind in (Scenario, Satellite, Vessel, Lie, Transmitter) for f in fields(kind)})
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text("a1 -:", max_size=5) | st.datetimes() | st.times(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2), st.sampled_from(KEYS), VALUES)
def test_any_value_gives_a_scenario_or_a_message(table, key, value):
    satellite, vessel = {"node_lon_deg": 0}, {"lat_deg": 0, "lon_deg": 0}
    top = {"satellite": [satellite], "vessel": [vessel]}
    (top, satellite, vessel)[table][key] = value
    try:
        assert from_toml(Scenario, top, Path()).fleet()
    except ValueError as error:
        assert "; " in str(error)


def test_vessels_without_an_mmsi_follow_the_one_before():
    vessels = (Vessel(0, 0, count=2), Vessel(0, 0, mmsi=50), Vessel(0, 0))
    scenario = Scenario((Satellite(node_lon_deg=0),), vessels)
    assert [mmsi for mmsi, _ in scenario.fleet()] == [219000001, 219000002, 50, 51]


def test_spoofed_sets_the_distance_and_keeps_the_kind():
    circle = load_scenario("lie-circle")
    assert circle.spoofed(3, 90).vessels[0].lie == Lie("circle", 3, 90, radius_km=0.5, speed_kn=12)
    assert circle.spoofed(0).vessels[0].lie is None
    assert load_scenario().spoofed(3).vessels[0].lie == Lie(distance_km=3)
    assert load_scenario("lie-mirror").spoofed(3).vessels[0].lie == Lie(distance_km=3)
