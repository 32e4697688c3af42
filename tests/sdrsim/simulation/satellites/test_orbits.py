from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from skyfield.api import EarthSatellite, load, wgs84

from sdrsim.scenario import Channel, Satellite, Scenario, Vessel, load_scenario
from sdrsim.simulation.satellites.orbits import circular_states, launch
from support.passes import ELEMENTS, planned, with_vessel
from support.shared import shared_file

TIMESCALE = load.timescale(builtin=True)
PLACE = wgs84.latlon(56, 3)


def sky_time(time_s):
    return TIMESCALE.from_datetimes([datetime.fromtimestamp(t, UTC) for t in np.atleast_1d(time_s)])


@pytest.fixture
def elements(tmp_path):
    (tmp_path / "sets.tle").write_text(ELEMENTS)
    return tmp_path / "sets.tle"


def test_a_circular_orbit_obeys_newton_on_the_turning_earth():
    times_s = np.linspace(100, 3100, 7)
    satellite = Satellite(altitude_km=600, inclination_deg=98, node_lon_deg=40, node_time_s=100)
    position_m, velocity_mps = circular_states(satellite, 0.0, times_s)
    spin = np.array([0, 0, 7.292115e-5])

    def motion(_, state):
        r, v = state[:3], state[3:]
        gravity = -3.986004418e14 * r / np.linalg.norm(r) ** 3
        return [*v, *(gravity - 2 * np.cross(spin, v) - np.cross(spin, np.cross(spin, r)))]

    flown = solve_ivp(motion, (100, 3100), [*position_m[0], *velocity_mps[0]], "DOP853", times_s, rtol=1e-12)
    np.testing.assert_allclose(position_m, flown.y[:3].T, atol=0.05)
    np.testing.assert_allclose(velocity_mps, flown.y[3:].T, atol=1e-4)
    node = np.radians(40)
    np.testing.assert_allclose(position_m[0], 6978137 * np.array([np.cos(node), np.sin(node), 0]), atol=1e-6)
    momentum = np.cross(position_m[0], velocity_mps[0] + np.cross(spin, position_m[0]))
    assert np.degrees(np.arccos(momentum[2] / np.linalg.norm(momentum))) == pytest.approx(98)


@pytest.mark.parametrize(("vessel", "count"), [(1, 14), (2, 27), (3, 23), (4, 28)])
def test_the_thesis_vessels_have_its_numbers_of_common_messages(vessel, count):
    passes = [planned(f"thesis-vessel-{vessel}", seed).arrivals.values() for seed in range(20)]
    common = [np.intersect1d(one.transmission, two.transmission).size for one, two in passes]
    assert np.mean(common) == pytest.approx(count, abs=0.5)


def test_the_one_satellite_case_has_31_or_32_messages():
    assert {planned("thesis-one-satellite", s).arrivals["SAT-1"].time_s.size for s in range(10)} == {31, 32}


def test_stated_errors_have_their_size_and_direction():
    satellites = [Satellite(node_lon_deg=0, position_error_m=0, along_track_error_m=900) for _ in range(100)]
    satellites += [Satellite(node_lon_deg=0, position_error_m=30) for _ in range(100)]
    errors_m = []
    for half in (satellites[:100], satellites[100:]):
        orbits, start_s = launch(Scenario(half, [Vessel(0, 0)]), np.random.default_rng(1))
        now_s = np.array([start_s])
        errors_m.append(np.vstack([o.stated_states(now_s)[0] - o.true_states(now_s)[0] for o in orbits]))
    velocity_mps = orbits[0].true_states(now_s)[1][0]
    along_m = errors_m[0] @ velocity_mps / np.linalg.norm(velocity_mps)
    np.testing.assert_allclose(np.linalg.norm(errors_m[0], axis=1), abs(along_m), rtol=1e-4)
    assert along_m.std() == pytest.approx(900, rel=3 / 200**0.5)
    assert errors_m[1].std() == pytest.approx(30, rel=3 / 600**0.5)


@pytest.mark.parametrize("peak_deg", [0, 60])
def test_the_next_pass_of_real_elements_is_skyfields(elements, peak_deg):
    satellite = Satellite("TEST ONE", elements=elements)
    truth = planned(Scenario([satellite], [Vessel(56, 3)], min_peak_elevation_deg=peak_deg))
    sky = EarthSatellite(*ELEMENTS.splitlines()[1:3])
    times, _ = sky.find_events(PLACE, sky.epoch, sky.epoch + 7, altitude_degrees=16)
    first = np.argmax((sky - PLACE).at(times).altaz()[0].degrees[1::3] >= peak_deg)
    rise_s, set_s = (times[3 * first + k].utc_datetime().timestamp() for k in (0, 2))
    assert rise_s - 10.1 < truth.begin_s < rise_s + 0.1
    assert set_s - 0.1 < truth.end_s < set_s + 10.1


def test_doppler_delay_and_elevation_are_skyfields(elements):
    satellite = Satellite("90001", elements=elements)
    truth = planned(Scenario([satellite], [Vessel(56, 3)], channel=Channel(ionosphere_tecu=0)))
    arrivals, sent = truth.arrivals["90001"], truth.transmissions
    sight = (EarthSatellite(*ELEMENTS.splitlines()[1:3]) - PLACE).at(sky_time(arrivals.time_s))
    elevation, _, distance, _, _, range_rate = sight.frame_latlon_and_rates(PLACE)
    doppler_hz = -sent.carrier_hz[arrivals.transmission] * range_rate.m_per_s / 299_792_458
    # Skyfield knows UT1, which turns the Earth by some 20 m here.
    np.testing.assert_allclose(arrivals.doppler_hz, doppler_hz, atol=0.3)
    np.testing.assert_allclose(arrivals.elevation_deg, elevation.degrees, atol=0.01)
    delay_s = arrivals.time_s - sent.time_s[arrivals.transmission]
    np.testing.assert_allclose(delay_s, distance.m / 299_792_458, atol=5e-7)
    assert arrivals.doppler_hz[0] > 1000 and arrivals.doppler_hz[-1] < -1000


def test_a_whole_file_flies_and_a_duration_spans_several_passes(elements):
    truth = planned(Scenario([Satellite(elements=elements)], [Vessel(56, 3)], duration_s=86_400))
    assert truth.hearing == ["TEST ONE", "TEST TWO"]
    assert truth.begin_s > datetime(2026, 6, 14, 11, 45, tzinfo=UTC).timestamp()
    assert all((np.diff(arrivals.time_s) > 3000).sum() >= 2 for arrivals in truth.arrivals.values())


def test_catalogued_satellites_fly():
    truth = planned(Scenario([Satellite(elements=shared_file("real/ais_satellites.tle"))], [Vessel(56, 3)]))
    assert len(truth.orbits) == 6
    assert 3000 > abs(np.median(truth.arrivals[truth.hearing[0]].doppler_hz)) > 0


def test_a_pass_in_progress_at_the_start_is_simulated_whole():
    truth = planned(Scenario([Satellite(node_lon_deg=10)], [Vessel(0, 10)]))
    elevation_deg = truth.arrivals["SAT-1"].elevation_deg
    assert elevation_deg[0] < 18 and elevation_deg[-1] < 18 and elevation_deg.max() > 85


def test_impossible_passes_are_explained(elements):
    polar = with_vessel(lat_deg=90)
    with pytest.raises(ValueError, match=r"no satellite rises to 16°.*reaches 3°"):
        planned(polar)
    with pytest.raises(ValueError, match="2 satellites have the name"):
        planned(replace(polar, satellites=load_scenario().satellites[:1] * 2))
    with pytest.raises(ValueError, match="TEST ONE"):
        planned(replace(polar, satellites=[Satellite("TEST 0NE", elements=elements)]))
    with pytest.raises(ValueError, match="the limit is 2,000,000"):
        planned(replace(with_vessel(count=5000), duration_s=86_400))


def test_elements_flown_past_their_decay_are_explained(elements):
    from sgp4.io import fix_checksum

    lines = ELEMENTS.replace("20000-3", "90000-1").splitlines()[1:3]
    elements.write_text("\n".join(map(fix_checksum, lines)))
    late = Scenario([Satellite(elements=elements)], [Vessel(56, 3)], start=datetime(2027, 1, 1, tzinfo=UTC))
    with pytest.raises(ValueError, match="give a start nearer to 2026-06-14"):
        planned(late)


def test_a_velocity_error_has_its_size_and_is_the_rate_of_a_position_error():
    satellite = Satellite(node_lon_deg=0, position_error_m=0, velocity_error_mps=2, count=100)
    orbits, start_s = launch(Scenario([satellite], [Vessel(0, 0)]), np.random.default_rng(1))
    times_s = start_s + np.array([-1.0, 0, 1])
    position_m, velocity_mps = np.stack(
        [np.subtract(orbit.stated_states(times_s), orbit.true_states(times_s)) for orbit in orbits], axis=1
    )
    assert velocity_mps[:, 1].std() == pytest.approx(2, rel=3 / 600**0.5)
    assert position_m[:, 1].std() == pytest.approx(orbits[0].stated_errors_m[1], rel=3 / 600**0.5)
    np.testing.assert_allclose((position_m[:, 2] - position_m[:, 0]) / 2, velocity_mps[:, 1], atol=0.01)


def test_one_table_flies_galileos_walker_pattern():
    galileo = Satellite("G", inclination_deg=56, node_lon_deg=10, count=24, planes=3, phasing=1)
    orbits, start_s = launch(Scenario([galileo], [Vessel(0, 0)]), np.random.default_rng(0))
    assert [orbit.name for orbit in orbits] == [f"G-{k}" for k in range(1, 25)]
    position_m, velocity_mps = np.concatenate(
        [orbit.true_states(np.array([start_s])) for orbit in orbits], axis=1
    )
    normal = np.cross(position_m, velocity_mps + np.cross([0, 0, 7.292115e-5], position_m))
    node = np.cross([0, 0, 1], normal)
    ahead = np.cross(normal, node) / np.linalg.norm(normal, axis=1, keepdims=True)
    latitude_deg = np.degrees(np.arctan2(np.vecdot(position_m, ahead), np.vecdot(position_m, node)))
    plane, seat = np.divmod(np.arange(24), 8)
    np.testing.assert_allclose(np.degrees(np.arctan2(node[:, 1], node[:, 0])) % 360, 10 + 120 * plane)
    np.testing.assert_allclose((latitude_deg + 1) % 360 - 1, 45 * seat + 15 * plane, atol=1e-6)
    with pytest.raises(ValueError, match="24/5/1 is no Walker constellation"):
        replace(galileo, planes=5)


def test_only_what_a_satellite_can_hear_is_kept():
    truth = planned(replace(with_vessel(count=3), duration_s=86_400))
    heard = np.unique(np.concatenate([truth.on_air(name).transmission for name in truth.orbits]))
    assert 0.8 * truth.transmissions.time_s.size < heard.size < 0.12 * 3 * 8640
