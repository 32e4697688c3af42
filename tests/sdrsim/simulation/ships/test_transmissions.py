from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from detector.geodesy import elevation_deg, offset_m, to_earth_fixed
from sdrsim.scenario import Lie, Satellite, Scenario, Transmitter, Vessel, load_scenario
from sdrsim.simulation.ships.oscillator import carrier_error
from sdrsim.simulation.ships.voyage import fix_errors_m
from support.passes import planned, with_vessel

KNOT = 1852 / 3600


def lie_m(sent):
    """East and north of each report, from the truth."""
    return np.array(
        offset_m(sent.true_lat_deg, sent.true_lon_deg, sent.reported_lat_deg, sent.reported_lon_deg)
    )


def lying(lie, seed=0, **settings):
    return planned(with_vessel(lie=lie, position_error_m=0, **settings), seed)


def test_anchored_vessels_report_every_three_minutes_unless_they_drag():
    assert [Vessel(0, 0, anchored=True, speed_kn=knots).interval_s for knots in (3, 3.1)] == [180, 10]


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(56, 3), (-20, 179.999), (89.9, 0)])
def test_a_vessel_moves_as_it_reports(lat_deg, lon_deg):
    vessel = Vessel(lat_deg, lon_deg, speed_kn=20, course_deg=80, course_kappa=1e12)
    sent = planned(Scenario([Satellite(inclination_deg=90, node_lon_deg=lon_deg)], [vessel])).transmissions
    lat, lon = sent.true_lat_deg, sent.true_lon_deg
    steps_m = np.linalg.norm(np.diff(to_earth_fixed(lat, lon), axis=0), axis=1)
    np.testing.assert_allclose(steps_m / np.diff(sent.time_s), 20 * KNOT, rtol=1e-4)
    np.testing.assert_allclose(sent.reported_sog_kn, 20, rtol=1e-4)
    bearing_deg = np.degrees(np.arctan2(*offset_m(lat[:-1], lon[:-1], lat[1:], lon[1:])))
    np.testing.assert_allclose(sent.reported_cog_deg[:-1], bearing_deg, atol=0.01)
    assert sent.reported_cog_deg[0] == pytest.approx(80, abs=0.4)


def test_the_course_is_von_mises_about_the_mean_of_the_last_ten():
    scenario = replace(with_vessel(speed_kn=0.1, course_kappa=8, report_interval_s=1), duration_s=4000)
    courses = np.exp(1j * np.radians(planned(scenario).transmissions.reported_cog_deg))
    turns = np.angle(courses[10:] / np.convolve(courses, np.ones(10), "valid")[:-1])
    assert stats.kstest(turns, stats.vonmises(8).cdf).pvalue > 0.01


def test_fixes_are_fisher_with_95_percent_inside_the_radius():
    errors_m = fix_errors_m(np.random.default_rng(0), 20.0, 20_000)
    assert np.mean(abs(errors_m) < 20) == pytest.approx(0.95, abs=0.005)
    kappa = 6.1e11
    for axis_m in (errors_m.real, errors_m.imag):
        assert stats.kstest(axis_m, stats.norm(0, 6378137 / kappa**0.5).cdf).pvalue > 0.01
    sent = planned(with_vessel(report_interval_s=1)).transmissions
    assert np.mean(np.hypot(*lie_m(sent)) < 20) == pytest.approx(0.95, abs=0.03)


def test_a_fleet_is_uniform_over_its_disc():
    sent = planned(replace(with_vessel(count=200, spread_km=300, speed_kn=0), duration_s=30)).transmissions
    first = np.unique(sent.mmsi, return_index=True)[1]
    radius_m = np.hypot(*offset_m(56, 3, sent.true_lat_deg[first], sent.true_lon_deg[first]))
    assert first.size == 200
    assert stats.kstest((radius_m / 300e3) ** 2, "uniform").pvalue > 0.01


def test_oscillators_lie_within_3_ppm_and_drift_in_a_line():
    rng, carrier_hz, elapsed_s = np.random.default_rng(0), np.full(3, 162e6), np.array([0, 200.0, 400.0])
    errors_hz, rates = np.stack(
        [carrier_error(rng, Transmitter(jitter_hz=0), carrier_hz, elapsed_s) for _ in range(500)], axis=1
    )
    assert stats.kstest(errors_hz[:, 0], stats.uniform(-486, 972).cdf).pvalue > 0.01
    assert stats.kstest(rates[:, 0], stats.norm(0, 0.005).cdf).pvalue > 0.01
    np.testing.assert_allclose(errors_hz - errors_hz[:, :1], rates[:, :1] * elapsed_s, rtol=0.003)


def test_a_rough_transmitter_has_its_jitter_and_outliers():
    rough = Transmitter(
        offset_ppm=1, drift_sigma_hz_per_s=0, jitter_hz=5, outlier_share=0.03, outlier_hz=2000
    )
    errors_hz = (
        carrier_error(np.random.default_rng(0), rough, np.full(20_000, 162e6), np.zeros(20_000))[0] - 162
    )
    gross = abs(errors_hz) > 25
    assert gross.mean() == pytest.approx(0.03, abs=0.004)
    assert errors_hz[~gross].std() == pytest.approx(5, rel=0.02)


def test_a_lie_changes_nothing_but_the_reports():
    honest, spoofing = lying(None), lying(Lie(distance_km=3, bearing_deg=120))
    for name, arrivals in honest.arrivals.items():
        for column in set(arrivals._fields) - {"time_s"}:
            # The lie has other bits, and so other stuffing, which moves a frame's middle.
            np.testing.assert_allclose(
                *(getattr(a, column) for a in (arrivals, spoofing.arrivals[name])), 1e-6, 0.01
            )
    np.testing.assert_array_equal(honest.transmissions.start_s, spoofing.transmissions.start_s)
    np.testing.assert_allclose(lie_m(honest.transmissions), 0, atol=1e-6)
    assert np.allclose(lie_m(spoofing.transmissions).T, [3000 * np.sin(np.radians(120)), -1500])
    np.testing.assert_allclose(spoofing.transmissions.reported_sog_kn, 12, rtol=0.002)


def test_an_anchorage_stays_put_while_the_vessel_sails():
    sent = lying(Lie("anchorage", distance_km=2)).transmissions
    assert np.ptp(sent.reported_lat_deg) == np.ptp(sent.reported_lon_deg) == sent.reported_sog_kn.max() == 0
    assert np.hypot(*lie_m(sent)[:, 0]) == pytest.approx(2000)
    assert np.hypot(*np.ptp(lie_m(sent), axis=1)) > 2500


def test_a_circle_has_its_centre_radius_speed_and_tangent():
    sent = lying(Lie("circle", 10, 0, radius_km=0.3, speed_kn=15), speed_kn=0).transmissions
    east_m, north_m = lie_m(sent) - [[0], [10_000]]
    np.testing.assert_allclose(np.hypot(east_m, north_m), 300, rtol=1e-3)
    np.testing.assert_allclose(sent.reported_sog_kn, 15, rtol=1e-3)
    ahead_deg = (sent.reported_cog_deg - np.degrees(np.arctan2(east_m, north_m))) % 360
    np.testing.assert_allclose(ahead_deg, 90, atol=0.2)


@pytest.mark.parametrize("start_s", [200, 5000])
def test_a_lie_can_start_mid_pass_or_after_it(start_s):
    truth = lying(Lie(distance_km=5, start_s=start_s))
    sent = truth.transmissions
    np.testing.assert_array_equal(sent.lying, sent.time_s >= truth.begin_s + start_s)
    np.testing.assert_allclose(np.hypot(*lie_m(sent)), 5000 * sent.lying, atol=1e-3)


def test_the_mirror_point_has_nearly_the_same_doppler_far_away():
    truth = lying(Lie("mirror", satellite="SAT-2"), speed_kn=0)
    sent, arrivals = truth.transmissions, truth.arrivals["SAT-2"]
    position_m = truth.orbits["SAT-2"].true_states(arrivals.time_s)[0]
    range_m = np.linalg.norm(
        position_m - to_earth_fixed(sent.reported_lat_deg[0], sent.reported_lon_deg[0]), axis=1
    )
    assert np.hypot(*lie_m(sent)).min() > 800e3
    np.testing.assert_allclose(range_m, arrivals.range_m, rtol=0.015)


def test_no_satellite_is_above_the_horizon_of_the_built_in_lie():
    for seed in range(10):
        truth = planned("lie-below-horizon", seed)
        sent = truth.transmissions
        for orbit in truth.orbits.values():
            position_m = orbit.true_states(sent.time_s)[0]
            assert elevation_deg(sent.reported_lat_deg, sent.reported_lon_deg, position_m).max() < 0


def test_steering_gives_one_satellite_the_cfo_of_the_reported_place_and_not_the_other():
    lie = Lie(distance_km=20, bearing_deg=45, steer_frequency=True)
    truth = planned(replace(with_vessel(lie=lie, position_error_m=0, speed_kn=0), duration_s=450))
    sent = truth.transmissions
    there = with_vessel(lat_deg=sent.reported_lat_deg[0], lon_deg=sent.reported_lon_deg[0], speed_kn=0)
    honest = planned(replace(there, duration_s=450))
    assert honest.begin_s == truth.begin_s

    def largest_difference_hz(name):
        one, other = truth.arrivals[name], honest.arrivals[name]
        _, rows, others = np.intersect1d(one.transmission, other.transmission, return_indices=True)
        return abs(one.cfo_hz[rows] - other.cfo_hz[others]).max()

    assert largest_difference_hz("SAT-1") < 0.01
    assert largest_difference_hz("SAT-2") > 10


def test_a_lie_for_an_unknown_satellite_gets_the_nearest():
    with pytest.raises(ValueError, match="did you mean 'SAT-2'"):
        lying(Lie("mirror", satellite="sat2"))


@pytest.mark.parametrize("duration_s", [1, 12])
@pytest.mark.parametrize("name", ["lie-steered", "lie-mirror", "lie-circle"])
def test_a_pass_too_short_for_any_message_is_empty(name, duration_s):
    scenario = replace(with_vessel(load_scenario(name), report_interval_s=3600), duration_s=duration_s)
    assert planned(scenario).hearing == []
