from dataclasses import replace

import numpy as np
import pytest

from detector.geodesy import SPEED_OF_LIGHT_MPS, to_earth_fixed
from detector.observations import Observations
from detector.orbits.attach import with_orbits
from detector.orbits.elements import read_elements
from detector.orbits.ephemeris import read_ephemeris
from detector.tables.writing import ephemeris_csv
from sdrsim.tables.reading import read_observations
from support.element_sets import EPOCH_S, tle_text
from support.shared import shared_file

pytestmark = pytest.mark.filterwarnings("error")


def heard(seconds, satellite="TESTSAT 1", mmsi=1, **more):
    return Observations(EPOCH_S + np.array(seconds, float), satellite, mmsi, 162e6, 0.0, 0.0, 0.0, **more)


@pytest.fixture
def elements(tmp_path):
    (tmp_path / "sets.tle").write_text(tle_text() + tle_text(days=1))
    return read_elements(tmp_path / "sets.tle")


@pytest.fixture
def ephemeris(tmp_path, elements):
    times_s = EPOCH_S + np.arange(0, 601, 30)
    text = ephemeris_csv(times_s, "TESTSAT 1", *elements.states("90001", times_s)[:2], "sphere")
    (tmp_path / "ephemeris.csv").write_text(text)
    return read_ephemeris(tmp_path / "ephemeris.csv")


def test_each_pass_of_each_vessel_keeps_to_one_element_set(elements):
    rows = with_orbits(heard([43300, 43100, 43310, 80000], mmsi=[1, 1, 2, 1]), elements)
    np.testing.assert_allclose(rows.orbit_epoch_s - EPOCH_S, [0, 0, 86400, 86400], atol=0.01)
    age_days = np.array([43300, 43100, 86400 - 43310, 6400]) / 86400
    np.testing.assert_allclose(rows.along_track_error_m, 1000 + 2000 * age_days)
    np.testing.assert_array_equal(
        rows.sat_position_m[3:], elements.states("90001", rows.time_s[3:]).position_m
    )


def test_a_name_and_a_number_are_one_satellite(elements):
    assert len(set(with_orbits(heard([0, 10], ["TESTSAT 1", "90001"]), elements).satellite)) == 1


def test_a_clock_error_adds_and_the_option_replaces(elements, ephemeris):
    rows = heard([0], along_track_error_m=7600.0)
    assert with_orbits(rows, elements).along_track_error_m == pytest.approx(np.hypot(7600, 1000))
    assert with_orbits(rows, ephemeris).along_track_error_m == 7600
    chosen = with_orbits(rows, elements, orbit_error_km=20)
    assert chosen.along_track_error_m == chosen.cross_track_error_m == 20e3
    with pytest.raises(ValueError, match="orbit_error_km"):
        with_orbits(rows, elements, orbit_error_km=np.nan)


def test_an_ephemeris_gives_its_earth_and_no_error(ephemeris):
    rows = with_orbits(heard([5, 100]), ephemeris)
    assert rows.earth == "sphere"
    assert np.isfinite(rows.sat_velocity_mps).all()
    assert np.isnan([rows.along_track_error_m, rows.cross_track_error_m]).all()


def test_a_satellite_without_an_orbit_does_not_stop_the_others(elements):
    rows = heard([0, 10, np.nan], ["TESTSAT 1", "TESTSAT 2", "TESTSAT 1"])
    with pytest.warns(UserWarning, match="nearest name is 'TESTSAT 1'.*left out: 1"):
        filled = with_orbits(rows, elements)
    assert np.isfinite(filled.sat_position_m).all(axis=1).tolist() == [True, False, False]
    with pytest.warns(UserWarning, match="'TESTSAT 2' has rows without a state"):
        with_orbits(filled)
    own = replace(rows, sat_position_m=7e6, sat_velocity_mps=4e3)
    with pytest.warns(UserWarning, match="keep the table's own states"):
        assert (with_orbits(own, elements).sat_position_m[:2] == 7e6).all(axis=1).tolist() == [False, True]


def test_no_orbit_at_all_is_an_error(elements, ephemeris):
    with pytest.raises(ValueError, match="give --tle FILE or --ephemeris FILE"):
        with_orbits(heard([0]))
    with pytest.raises(ValueError, match="no satellite 'ZZZ'"):
        with_orbits(heard([0], "ZZZ"), elements)
    with pytest.raises(ValueError, match=r"no state for 'TESTSAT 1' at 2026-06-13T01:00:00.*extend it"):
        with_orbits(heard([3600]), ephemeris)


def test_a_stale_set_gets_a_warning(elements):
    with pytest.warns(UserWarning, match="is 29 days from its observations"):
        with_orbits(heard([30 * 86400]), elements)


def test_a_real_pass_fits_its_element_set():
    with pytest.warns(UserWarning, match="CFOs are rounded"):
        table = read_observations(shared_file("real/smogp_pass.csv"))
    rows = with_orbits(table, read_elements(shared_file("real/smogp.tle")))
    sight_m = rows.sat_position_m - to_earth_fixed(rows.lat_deg, rows.lon_deg)
    rate_mps = np.vecdot(sight_m, rows.sat_velocity_mps) / np.linalg.norm(sight_m, axis=1)
    assert np.std(rows.cfo_hz + rows.carrier_hz * rate_mps / SPEED_OF_LIGHT_MPS) == pytest.approx(116, abs=1)
