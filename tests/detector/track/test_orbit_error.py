"""The orbit's terms against orbits that were made wrong without the project's physics."""

import numpy as np
import pytest

from benchmarks import fleets
from detector.track.model.orbit_error import ACROSS, ALONG, AT_EPOCH, ORBIT_TERMS, RADIAL, OrbitBasis
from detector.track.model.paths import Observable, States

# `fleets` tilts its orbit about the ground track, whose turn with the Earth is this much in 2 km.
TURNING_MPS = 2000 * fleets.SPIN
HZ_PER_MPS = -162e6 / fleets.C


def rows_with(error_m=(0, 0, 0)):
    return fleets.vessel(np.random.default_rng(0), speed_kn=0, orbit_error_m=error_m).rows


def states_of(rows):
    return States(rows.sat_position_m, rows.sat_velocity_mps)


ROWS = rows_with()
STATED, SINCE_S = states_of(ROWS), ROWS.time_s - fleets.NOON
BASIS = OrbitBasis(STATED, SINCE_S, np.linalg.norm(STATED.position_m, axis=1).mean())
DOPPLER = Observable(np.zeros(len(ROWS)), np.full(len(ROWS), HZ_PER_MPS))
RANGE = Observable(np.ones(len(ROWS)), np.zeros(len(ROWS)))
UNDER_M = fleets.ecef(ROWS.lat_deg[0], ROWS.lon_deg[0])


def at_rest(place_m):
    return States(np.tile(place_m, (len(ROWS), 1)), np.zeros((len(ROWS), 3)))


def measured(observable, satellite, place_m):
    sight_m = satellite.position_m - place_m
    range_m = np.linalg.norm(sight_m, axis=-1)
    return (
        observable.per_m * range_m + observable.per_mps * np.vecdot(sight_m, satellite.velocity_mps) / range_m
    )


def effects(observable, place_m):
    return BASIS.effects(observable.gradients(STATED.seen_from(at_rest(place_m))), STATED)


def steady(axis, error_m):
    """The coefficients of an error that stays on one axis."""
    first = np.flatnonzero(AT_EPOCH[axis])[0]
    return error_m / AT_EPOCH[axis, first] * np.eye(ORBIT_TERMS)[first]


@pytest.mark.parametrize("axis", [ALONG, RADIAL, ACROSS])
def test_each_coefficient_is_the_error_that_it_is_named_for_under_any_vessel(axis):
    wrong = states_of(rows_with(tuple(2000.0 * (np.arange(3) == axis))))
    for bearing_deg in (0, 120, 240):
        place_m = fleets.moved(UNDER_M, 700e3, bearing_deg)
        for observable, slack in ((DOPPLER, abs(HZ_PER_MPS) * TURNING_MPS), (RANGE, 10.0)):
            change = measured(observable, wrong, place_m) - measured(observable, STATED, place_m)
            assert abs(change).max() > 3 * slack
            assert steady(axis, 2000) @ effects(observable, place_m) == pytest.approx(change, 0.03, slack)


@pytest.mark.parametrize("coefficient", range(ORBIT_TERMS))
def test_a_corrected_velocity_is_the_rate_of_the_corrected_position(coefficient):
    moved = BASIS.corrected(2000 * np.eye(ORBIT_TERMS)[coefficient]).seen_from(STATED)
    rate_mps = np.gradient(moved.position_m, SINCE_S, axis=0)[1:-1]
    assert abs(moved.position_m).max() > 100
    assert rate_mps == pytest.approx(moved.velocity_mps[1:-1], abs=0.01)


@pytest.mark.parametrize("observable", [DOPPLER, RANGE], ids=["doppler", "range"])
def test_the_effects_are_the_slopes_of_what_the_corrected_orbit_gives(observable):
    more, less = (measured(observable, BASIS.corrected(m * np.eye(ORBIT_TERMS)), UNDER_M) for m in (10, -10))
    slopes = (more - less) / 20
    assert effects(observable, UNDER_M) == pytest.approx(slopes, abs=1e-4 * abs(slopes).max())


def test_the_curvature_matters_for_a_poor_orbit_alone():
    def curvature_hz(sigma_m):
        return np.linalg.norm(BASIS.curvature(DOPPLER, at_rest(UNDER_M), np.full(3, sigma_m)), axis=0).max()

    assert curvature_hz(200) < 0.002 < 1 < curvature_hz(20e3)


def test_the_curvature_is_what_the_effects_miss_of_an_orbit_that_is_far_behind():
    sigma_m = 20e3
    ahead, behind = (
        measured(DOPPLER, states_of(rows_with((sign * 3**0.5 * sigma_m, 0, 0))), UNDER_M) for sign in (1, -1)
    )
    missed_hz = (ahead + behind) / 2 - measured(DOPPLER, STATED, UNDER_M)
    terms = BASIS.curvature(DOPPLER, at_rest(UNDER_M), sigma_m * np.eye(3)[ALONG])
    assert abs(missed_hz).max() > 1
    # One term is for an error ahead, and one for an error behind. Each is half of what is missed.
    ahead_and_behind = terms[ALONG] + terms[len(terms) // 2 + ALONG]
    assert ahead_and_behind == pytest.approx(missed_hz, abs=0.03 * abs(missed_hz).max())
