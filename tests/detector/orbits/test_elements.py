import json
import warnings

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

from detector.orbits.elements import read_elements
from support.element_sets import EPOCH_S, omm_fields, tle_lines, tle_text

pytestmark = pytest.mark.filterwarnings("error")

TIMES_S = EPOCH_S + np.arange(0, 86400, 97.3)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "sets").write_text(text, encoding)
        return read_elements(tmp_path / "sets")

    return read


@pytest.mark.parametrize(("eccentricity", "inclination_deg"), [(0.001, 97.5), (0.013, 97.6), (0.0005, 51.6)])
def test_states_agree_with_skyfield(read, eccentricity, inclination_deg):
    orbit = {"eccentricity": eccentricity, "inclination_deg": inclination_deg}
    states = read(tle_text(**orbit)).states("TESTSAT 1", TIMES_S)
    scale = load.timescale(delta_t=69.184)  # which makes UT1 equal UTC
    at = EarthSatellite(*tle_lines(**orbit)).at(scale.utc(2026, 6, 13, 0, 0, TIMES_S - EPOCH_S))
    position, velocity = at.frame_xyz_and_velocity(itrs)
    assert np.abs(states.position_m - position.m.T).max() < 0.01
    assert np.abs(states.velocity_mps - velocity.m_per_s.T).max() < 0.1  # skyfield passes on SGP4's velocity


def test_velocity_is_the_derivative_of_position(read):
    elements = read(tle_text(eccentricity=0.013))
    before, now, after = (elements.states("90001", TIMES_S + shift_s) for shift_s in (-0.125, 0, 0.125))
    assert np.abs((after.position_m - before.position_m) / 0.25 - now.velocity_mps).max() < 1e-3


def test_errors_grow_with_age_on_both_sides_of_the_epoch(read):
    states = read(tle_text()).states("TESTSAT 1", EPOCH_S + 86400 * np.array([-2, 0, 3]))
    np.testing.assert_allclose(states.along_track_error_m, [5000, 1000, 7000])
    np.testing.assert_allclose(states.cross_track_error_m, [500, 300, 600])


def test_the_nearest_epoch_serves_a_whole_pass(read):
    early, late = read(tle_text()), read(tle_text(days=1))
    both = read(tle_text(days=1) + tle_text())
    assert both.names == ("TESTSAT 1",)
    assert both.epoch_s("TESTSAT 1") == pytest.approx(EPOCH_S + 86400, abs=1e-3)
    for expected, seconds in ((early, [100]), (late, [80000]), (late, [43100, 43200, 43700])):
        times_s = EPOCH_S + np.array(seconds)
        np.testing.assert_array_equal(both.states("90001", times_s)[0], expected.states("90001", times_s)[0])


def test_a_decayed_satellite_has_no_state(read):
    states = read(tle_text(revolutions=16.2, drag=0.01)).states(
        "90001", EPOCH_S + 86400 * np.r_[0, 20:400:10]
    )
    assert np.isnan(states.position_m).all(axis=1).tolist() == [False] + 38 * [True]


FIELDS = [omm_fields(), omm_fields("OTHER", number=90002, inclination_deg=50)]
LINES = tle_text() + tle_text("OTHER", number=90002, inclination_deg=50)
SEGMENTS = "".join(
    f"<segment><data>{''.join(f'<{k}>{v}</{k}>' for k, v in f.items())}</data></segment>" for f in FIELDS
)
TABLE = "\n".join([",".join(FIELDS[0])] + [",".join(map(str, f.values())) for f in FIELDS])
FORMS = {
    "two lines": tle_text("") + tle_text("", number=90002),
    "zero before the name": "0 " + LINES,
    "pasted": "# from the catalogue\n\n" + LINES.replace("\n", "  \n\n  "),
    "no checksums": "\n".join(line[:68] for line in LINES.splitlines()),
    "json": json.dumps(FIELDS),
    "json of strings": json.dumps([{k: str(v) for k, v in f.items()} for f in FIELDS], indent=1),
    "json lines": "\n".join(map(json.dumps, FIELDS)),
    "xml": f'<?xml version="1.0" encoding="UTF-8"?><ndm xmlns="urn:ccsds:schema:ndmxml">{SEGMENTS}</ndm>',
    "kvn": "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\n"
        + "".join(f"{k} = {v}{' [deg]' * (k == 'INCLINATION')}\n" for k, v in f.items())
        for f in FIELDS
    ),
    "csv": TABLE,
    "csv from a spreadsheet": "Elements\n" + TABLE.lower().replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_orbit(read, form):
    elements = read(FORMS[form], "utf-16")
    assert len(elements.names) == 2
    expected = read(tle_text()).states("90001", TIMES_S)
    np.testing.assert_allclose(elements.states("90001", TIMES_S).position_m, expected.position_m, atol=0.05)


@pytest.mark.parametrize(
    "name", ["TESTSAT 1 (OLD)", "testsat-1", "Old", "90001", "090001", "90001.0", "2025-001A"]
)
def test_a_satellite_goes_by_many_names(read, name):
    elements = read(tle_text("TESTSAT 1 (OLD)") + tle_text("TESTSAT 11", number=90002, days=1))
    assert elements.epoch_s(name) == pytest.approx(EPOCH_S, abs=1e-3)


def test_catalogue_numbers_beyond_five_digits(read):
    assert read(tle_text("", number=123456)).names == ("123456",)
    assert read(tle_text(number=123456)).epoch_s("C3456") == pytest.approx(EPOCH_S, abs=1e-3)
    assert read(json.dumps(FIELDS[0] | {"NORAD_CAT_ID": 800000001})).epoch_s("800000001") == EPOCH_S


def test_a_wrong_name_gets_the_nearest_and_a_shared_name_the_numbers(read):
    elements = read(tle_text() + tle_text("DEB", number=7) + tle_text("DEB", number=8))
    assert elements.names == ("TESTSAT 1", "7", "8")
    with pytest.raises(ValueError, match="no satellite 'TESTSAT 2'; the nearest name is 'TESTSAT 1'"):
        elements.states("TESTSAT 2", TIMES_S)
    with pytest.raises(ValueError, match="several satellites called 'DEB'; use one of 7, 8"):
        elements.states("DEB", TIMES_S)


FIRST, SECOND = tle_lines()
REFUSED = {
    "line 3: the checksum": tle_text().replace("97.5", "97.6"),
    "line 2: it does not fit the 69 fixed columns": tle_text().replace("  ", " "),
    "line 1: line 1 of a set has no line 2": FIRST,
    "line 1: line 1 is missing": SECOND,
    "line 2: its catalogue number differs": f"{FIRST}\n{tle_lines(number=5)[1]}",
    "describe no orbit": tle_text(revolutions=19),
    "holds no element sets": "No GP data found",
    "object 1: BSTAR is missing": json.dumps(FIELDS[0] | {"BSTAR": None}),
    "INCLINATION is 'nan'": json.dumps(FIELDS[0] | {"INCLINATION": "nan"}),
    "MEAN_ELEMENT_THEORY is 'DSST'": json.dumps(FIELDS[0] | {"MEAN_ELEMENT_THEORY": "DSST"}),
    "not whole JSON": FORMS["json"][:-9],
    "not whole XML": FORMS["xml"][:-9],
    "XML entities": '<!DOCTYPE a [<!ENTITY b "c">]><MEAN_MOTION/>',
    "limit of 2000000 lines": "\n" * 2_000_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_place_and_the_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_a_damaged_set_does_not_stop_the_others(read):
    with pytest.warns(UserWarning, match="line 3: the checksum.*left out"):
        assert read(LINES.replace("97.5", "97.6")).names == ("OTHER",)


@pytest.mark.parametrize("form", ["pasted", "json", "xml", "kvn", "csv"])
def test_damage_gives_elements_or_a_message(read, form):
    rng, refusals = np.random.default_rng(2), 0
    for _ in range(60):
        text = list(FORMS[form])
        for at in rng.integers(0, len(text), rng.integers(1, 30)):
            text[at] = rng.choice(["", " ", "\n", "9", "-", '"', "é", "e99"])
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                elements = read("".join(text))
            except ValueError as error:
                assert "sets" in str(error)
                refusals += 1
            else:
                assert elements.states(elements.names[0], TIMES_S[:2]).position_m.shape == (2, 3)
    assert refusals
