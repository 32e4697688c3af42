"""The orbit's terms against orbits that were made wrong without the project's physics."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import fleets
from detector.doppler import doppler_hz
from detector.screening import usable_rows
from detector.track import TrackPrior
from detector.track.model.orbit_error import OrbitBasis, OrbitError, corrected
from detector.track.model.passes import split_passes
from detector.track.model.paths import States

# The basis leaves out its axes' slow turn with the Earth, which is this much for an error of 2 km.
TURNING_MPS = 2000 * fleets.SPIN


def pass_with(error_m, sigma_m=1000.0):
    rows = fleets.vessel(np.random.default_rng(0), speed_kn=0, orbit_error_m=error_m).rows
    rows = replace(rows, along_track_error_m=sigma_m, cross_track_error_m=sigma_m)
    [pass_] = split_passes(usable_rows(rows)[0], TrackPrior())
    return pass_


def doppler_at(place_m):
    return lambda satellite: doppler_hz(satellite.position_m - place_m, satellite.velocity_mps, 162e6)


@pytest.mark.parametrize("axis", range(3))
def test_each_coefficient_is_the_error_that_it_is_named_for_under_any_vessel(axis):
    true, wrong = pass_with((0, 0, 0)), pass_with(tuple(2000.0 * (np.arange(3) == axis)))
    basis = OrbitBasis(true, fleets.NOON)
    for bearing_deg in (0, 120, 240):
        measure = doppler_at(fleets.moved(true.reported_m, 700e3, bearing_deg))
        linear, _ = basis.terms(measure)
        change_hz = measure(wrong.satellite_states) - measure(true.satellite_states)
        assert linear.name == "SAT-1 orbit"
        assert 2 * linear.effect[axis] == pytest.approx(change_hz, rel=0.03, abs=0.54 * TURNING_MPS)


@pytest.mark.parametrize("name", OrbitError._fields)
def test_a_corrected_velocity_is_the_rate_of_the_corrected_position(name):
    pass_ = pass_with((0, 0, 0))
    since_s, error = pass_.rows.time_s - fleets.NOON, OrbitError(**{name: 2.0 if "mps" in name else 2000.0})
    stated = pass_.satellite_states
    moved = States(*np.subtract(corrected(stated, error, since_s), stated))
    rate_mps = np.gradient(moved.position_m, since_s, axis=0)[1:-1]
    assert abs(moved.position_m).max() > 100
    assert rate_mps == pytest.approx(moved.velocity_mps[1:-1], abs=2 * TURNING_MPS)


def test_the_curvature_matters_for_a_poor_orbit_alone():
    def curvature_hz(sigma_m):
        pass_ = pass_with((0, 0, 0), sigma_m)
        _, curvature = OrbitBasis(pass_, fleets.NOON).terms(doppler_at(pass_.reported_m))
        return np.linalg.norm(curvature.effect, axis=0).max()

    assert curvature_hz(200) < 0.002 < 1 < curvature_hz(20e3)
