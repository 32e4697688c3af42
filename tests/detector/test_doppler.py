import numpy as np
import pytest

from benchmarks import fleets
from detector.doppler import coast, doppler_hz
from detector.track.model.ionosphere import ionosphere_effects
from detector.track.model.paths import States

VESSEL = fleets.ecef(52.0, 4.0)
ORBIT = fleets.orbit_over(VESSEL, np.random.default_rng(0), 50, 0.0)
TIMES = np.arange(-200.0, 200, 25)
CARRIER = np.full(TIMES.size, 162e6)


def states(t):
    return ORBIT(t), (ORBIT(t + 0.05) - ORBIT(t - 0.05)) / 0.1


def cfo_hz(tecu):
    early, late = (fleets.phase_path_m(VESSEL, ORBIT(TIMES + d), tecu, CARRIER)[0] for d in (-0.01, 0.01))
    return -CARRIER / fleets.C * (late - early) / 0.02


def test_doppler_is_the_rate_of_the_path_and_positive_on_approach():
    position, velocity = states(TIMES)
    predicted = doppler_hz(position - VESSEL, velocity, CARRIER)
    assert predicted == pytest.approx(cfo_hz(0), abs=1e-3)
    assert predicted[0] > 2000


def test_the_ionosphere_shifts_by_the_rate_of_the_phase_advance_and_delays_by_as_much_as_that():
    hz, us = ionosphere_effects(np.eye(3), VESSEL, States(*states(TIMES)), CARRIER)
    assert 20 * hz[:, 0] == pytest.approx(cfo_hz(20) - cfo_hz(0), abs=1e-3)
    without_m, with_it_m = (fleets.phase_path_m(VESSEL, ORBIT(TIMES), tecu, CARRIER)[0] for tecu in (0, 20))
    assert 20 * us[:, 0] == pytest.approx(1e6 * (without_m - with_it_m) / fleets.C, rel=1e-3)


def test_coasting_follows_a_circular_orbit_over_the_turning_earth():
    position, velocity = coast(*states(np.zeros(TIMES.size)), TIMES)
    assert abs(position - states(TIMES)[0]).max() < 100
    assert abs(velocity - states(TIMES)[1]).max() < 0.002 * 8.4 * 200
