import numpy as np
import pytest

from detector.geodesy import EARTH_ROTATION_RAD_PER_S, SPEED_OF_LIGHT_MPS
from detector.orbits.elements import read_elements
from detector.orbits.ephemeris import read_ephemeris
from detector.tables.writing import ephemeris_csv
from support.element_sets import EPOCH_S, tle_text

pytestmark = pytest.mark.filterwarnings("error")

TENTH_OF_A_HERTZ_MPS = 0.1 * SPEED_OF_LIGHT_MPS / 162e6


@pytest.fixture
def truth(tmp_path):
    (tmp_path / "sets.tle").write_text(tle_text(eccentricity=0.013))
    elements = read_elements(tmp_path / "sets.tle")
    return lambda seconds: elements.states("TESTSAT 1", EPOCH_S + np.asarray(seconds))[:2]


@pytest.fixture
def read(tmp_path):
    def read(seconds, position_m, velocity_mps, names="A", earth="wgs84", errors_m=None):
        text = ephemeris_csv(EPOCH_S + np.asarray(seconds), names, position_m, velocity_mps, earth, errors_m)
        (tmp_path / "ephemeris.csv").write_text(text)
        return read_ephemeris(tmp_path / "ephemeris.csv")

    return read


@pytest.mark.parametrize(
    ("nodes_s", "most_m", "most_mps"),
    [
        (np.arange(0, 6001, 60), 0.001, 1e-4),
        (np.arange(0, 6001, 300), 100, TENTH_OF_A_HERTZ_MPS),
        (np.delete(np.arange(0, 6001, 120), [9, 30]), 1, 0.001),
        (np.arange(0, 601, 120), 10, TENTH_OF_A_HERTZ_MPS),
        (np.cumsum(np.random.default_rng(0).choice([0.03, 2, 10, 110], 200)), 10, TENTH_OF_A_HERTZ_MPS),
    ],
)
def test_interpolation_error(read, truth, nodes_s, most_m, most_mps):
    seconds = np.linspace(nodes_s[0], nodes_s[-1], 3001)
    found, expected = read(nodes_s, *truth(nodes_s)).states("A", EPOCH_S + seconds), truth(seconds)
    assert np.linalg.norm(found.position_m - expected[0], axis=1).max() < most_m + 0.005
    assert np.linalg.norm(found.velocity_mps - expected[1], axis=1).max() < most_mps


@pytest.mark.parametrize("count", [4, 50])
def test_positions_rounded_to_metres_do_not_spoil_the_velocity(read, truth, count):
    position_m, velocity_mps = truth(np.arange(count))
    seconds = np.arange(count - 1) + 0.5
    found = read(np.arange(count), position_m.round(), velocity_mps).states("A", EPOCH_S + seconds)
    assert np.abs(found.velocity_mps - truth(seconds)[1]).max() < 0.002


def test_nothing_is_made_up_beyond_the_ends_or_in_a_gap(read, truth):
    nodes_s = np.concatenate([np.arange(0, 601, 60), np.arange(1000, 1601, 60), [5000]])
    seconds = np.array([-0.01, 0, 599, 601, 999, 1001, 1600, 1600.01, 5000, 5001, np.nan])
    found = read(nodes_s, *truth(nodes_s)).states("a", EPOCH_S + seconds)
    known = np.isfinite(found.position_m).all(axis=1)
    assert seconds[known].tolist() == [0, 599, 1001, 1600, 5000]
    np.testing.assert_allclose(found.position_m[known], truth(seconds[known])[0], atol=0.01)
    assert np.isnan(found.along_track_error_m).all()


def test_rows_in_any_order_repeated_and_of_several_satellites(read, truth):
    seconds = np.random.default_rng(0).permutation(np.tile(np.arange(0, 600, 30), 4))
    late = np.arange(seconds.size) % 2
    seconds = np.concatenate([seconds, np.arange(0, 600, 30), np.arange(0, 600, 30)])
    late = np.concatenate([late, np.zeros(20, int), np.ones(20, int)])
    ephemeris = read(seconds, *truth(seconds + 900 * late), np.array(["=A", "B"])[late], "sphere")
    assert (ephemeris.names, ephemeris.earth) == (("=A", "B"), "sphere")
    np.testing.assert_allclose(ephemeris.states("B", [EPOCH_S + 45]).position_m, truth([945])[0], atol=0.01)


def test_stated_errors_are_passed_on(read, truth):
    found = read([0, 10], *truth([0, 10]), errors_m=[[100, 5], [200, 5]]).states("A", [EPOCH_S + 5])
    assert (found.along_track_error_m, found.cross_track_error_m) == (150, 5)


def test_two_places_at_one_time_are_refused(read, truth):
    with pytest.raises(ValueError, match=r"row 4, column time: another row puts this satellite elsewhere"):
        read([0, 10, 10], *truth([0, 10, 20]))


def test_rounded_times_are_noticed(read, truth):
    seconds = np.arange(20) * 10.4
    with pytest.warns(UserWarning, match="if the times were rounded"):
        read(seconds.round(), *truth(seconds))


@pytest.mark.parametrize("turned", [True, False])
def test_inertial_states_are_noticed(read, truth, turned):
    seconds = np.arange(0, 600, 10)
    position_m, velocity_mps = truth(seconds)
    states = np.array([position_m, velocity_mps + np.cross([0, 0, EARTH_ROTATION_RAD_PER_S], position_m)])
    equatorial = (states[..., 0] + 1j * states[..., 1]) * np.exp(
        1j * turned * EARTH_ROTATION_RAD_PER_S * seconds
    )
    states[..., 0], states[..., 1] = equatorial.real, equatorial.imag
    with pytest.warns(UserWarning) as caught:
        read(seconds, *states)
    assert "look inertial" in str(caught[0].message)
