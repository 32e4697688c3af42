from dataclasses import replace

import numpy as np
import pytest

from sdrsim.scenario import Channel, Satellite, Scenario, Transmitter, Vessel
from support.passes import planned, with_vessel

C = 299_792_458.0
R, H = 6378137.0, 500e3
PERFECT = Transmitter(offset_ppm=0, drift_sigma_hz_per_s=0, jitter_hz=0)


def overhead(tecu=0.0, mask_deg=0.0, **vessel):
    """A prograde equatorial pass straight over a vessel that reports every second."""
    scenario = Scenario(
        [Satellite(inclination_deg=0, node_lon_deg=0)],
        [Vessel(0, 0, report_interval_s=1, transmitter=PERFECT, **vessel)],
        earth="sphere",
        elevation_mask_deg=mask_deg,
        channel=Channel(ionosphere_tecu=tecu),
    )
    truth = planned(scenario)
    arrivals = truth.arrivals["SAT-1"]
    return arrivals, truth.transmissions.carrier_hz[arrivals.transmission]


def test_doppler_at_the_horizon_and_its_rate_overhead_are_those_of_theory():
    arrivals, carrier_hz = overhead()
    turn_rate = np.sqrt(3.986004418e14 / (R + H) ** 3) - 7.292115e-5
    closing_mps = C * arrivals.doppler_hz / carrier_hz
    assert closing_mps[0] == pytest.approx(R * turn_rate, abs=0.3)
    assert closing_mps[-1] == pytest.approx(-R * turn_rate, abs=0.3)
    steepest = (C * arrivals.cfo_rate_hz_per_s / carrier_hz).min()
    assert steepest == pytest.approx(-R * (R + H) * turn_rate**2 / H, rel=1e-3)


def test_the_rate_is_the_slope_of_the_doppler():
    arrivals, _ = overhead(tecu=50)
    slope = np.gradient(arrivals.cfo_hz[::2], arrivals.time_s[::2])
    np.testing.assert_allclose(arrivals.cfo_rate_hz_per_s[::2][1:-1], slope[1:-1], atol=0.1)


def test_a_vessel_that_sails_towards_the_satellite_raises_the_frequency():
    (still, _), (sailing, _) = overhead(), overhead(speed_kn=14, course_deg=270, course_kappa=1e12)
    assert sailing.doppler_hz[0] - still.doppler_hz[0] == pytest.approx(
        14 * 1852 / 3600 * 162e6 / C, abs=0.01
    )


def test_the_ionosphere_delays_the_group_and_advances_the_phase():
    (vacuum, carrier_hz), (plasma, _) = overhead(mask_deg=16), overhead(tecu=500, mask_deg=16)
    slant = 1 / np.sqrt(1 - (R * np.cos(np.radians(vacuum.elevation_deg)) / (R + 350e3)) ** 2)
    extra_m = 40.3 * 500e16 / carrier_hz**2 * slant
    np.testing.assert_allclose(plasma.time_s - vacuum.time_s, extra_m / C, atol=3e-7)
    expected_hz = carrier_hz[::2] / C * np.gradient(extra_m[::2], vacuum.time_s[::2])
    np.testing.assert_allclose(
        (plasma.doppler_hz - vacuum.doppler_hz)[::2][1:-1], expected_hz[1:-1], atol=0.1
    )
    assert expected_hz[0] < -25


def test_each_burst_has_the_link_budget_of_its_own_range_and_power():
    arrivals, _ = overhead(mask_deg=16)
    assert 16 <= arrivals.elevation_deg.min() < 16.2
    at_mask_db = 13.6 + 3.10
    np.testing.assert_allclose(
        arrivals.ebn0_db, at_mask_db - 20 * np.log10(arrivals.range_m / 1359.46e3), atol=0.01
    )
    usual = planned().arrivals["SAT-1"].ebn0_db
    weak = with_vessel(transmitter=Transmitter(power_w=1.25))
    weak = replace(weak, link_budget=replace(weak.link_budget, rx_gain_dbi=3))
    np.testing.assert_allclose(planned(weak).arrivals["SAT-1"].ebn0_db, usual - 7)
