"""Every field of the prior moves a result, for a vessel alone and in a calibrated fleet."""

import re
from dataclasses import fields, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import logit

from benchmarks import fleets
from detector.fleet import for_fleet, judge_vessel
from detector.observations import Observations
from detector.track import TrackModel, TrackPrior
from support.sea import sea

SLOT_US = 60e6 / 2250


@cache
def small_sea(lie_km=0.0, satellites=1, **settings):
    """Just enough vessels to calibrate on. The first is the one that is judged."""
    return sea(0, [lie_km] + [0] * 5, satellites, **{"interval_s": 40, "bearing_deg": 90} | settings).rows


def with_first(rows, own):
    return Observations.concatenate([own[own.mmsi == 1], rows[rows.mmsi != 1]])


@cache
def scene(name):
    """A table in which some fields have something to explain."""
    one, two = small_sea(), small_sea(satellites=2)
    second, since_s = two.satellite == "SAT-2", two.time_s - fleets.NOON

    def two_with(added_hz):
        return replace(two, cfo_hz=two.cfo_hz + added_hz)

    match name:
        case "plain":
            return one
        case "two satellites":
            return two
        case "a short pass":
            rows = small_sea(interval_s=10)
            return rows[abs(rows.time_s - fleets.NOON) < 45]
        case "a lie":
            return small_sea(8)
        case "a lie twice":
            rows = small_sea(4, bearing_deg=45)
            return Observations.concatenate([rows, replace(rows, time_s=rows.time_s + 7200)])
        case "a steered lie":
            return with_first(one, small_sea(60, steered=True, bearing_deg=0))
        case "a steered lie and a fast clock":
            rows = scene("a steered lie")
            return replace(rows, toa_us=(rows.toa_us + 0.5 * (rows.time_s - fleets.NOON)) % SLOT_US)
        case "a false anchorage":
            rows = small_sea(satellites=2, speed_kn=14)
            own = rows[rows.mmsi == 1]
            at = abs(own.time_s - fleets.NOON).argmin()
            return with_first(rows, replace(own, lat_deg=own.lat_deg[at], lon_deg=own.lon_deg[at], sog_kn=0))
        case "all moved":
            return sea(0, [8] * 6, interval_s=40, bearing_deg=0).rows
        case "a shared jitter":
            return small_sea(satellites=2, jitter_hz=4)
        case "a blunder":
            return two_with(500 * (np.arange(len(two)) == 3))
        case "a restart":
            return two_with(30 * (two.mmsi == 1) * (since_s > 0))
        case "channels apart":
            return two_with(10 * (two.carrier_hz > 162e6))
        case "receivers apart":
            return two_with(300 * second)
        case "a drifting receiver":
            return two_with(1.0 * second * since_s)
        case "a swinging receiver":
            return two_with(40 * second * np.sin(since_s / 60))
        case "a stepping receiver":
            return two_with(30 * second * (since_s > 0))
        case "a receiver off its slots":
            # In a long pass the Doppler says so much that times of arrival add nothing.
            rows = small_sea(satellites=2, interval_s=10)
            rows = rows[abs(rows.time_s - fleets.NOON) < 30]
            return replace(rows, toa_us=(rows.toa_us + 25 * (rows.satellite == "SAT-2")) % SLOT_US)
        case "an element set":
            return replace(one, along_track_error_m=500, cross_track_error_m=100)
        case "a wrong clock":
            return small_sea(late_s=4)
    raise KeyError(name)


# By field: another value, and the scene in which it should matter.
CHANGES = {
    "lie_km": (((1, 500.0),), "plain"),
    "displaced_share": (100.0, "a false anchorage"),
    "own_track_share": (0.0, "a false anchorage"),
    "steered_share": (0.0, "a steered lie"),
    "own_speed_mps": (0.01, "a false anchorage"),
    "oscillator_ppm": (((1, 0.01),), "two satellites"),
    "drift_hz_per_s": (((1, 3.0),), "a short pass"),
    "jitter_drift_s": (0.1, "a short pass"),
    "wander_per_jitter": (((1, 100.0),), "plain"),
    "receiver_offset_hz": (((1, 0.05),), "receivers apart"),
    "channel_offset_hz": (((1, 0.02),), "channels apart"),
    "tecu": (((1, 1.0, 200.0),), "a lie"),
    "tecu_per_1000_km": (1e4, "a lie"),
    "orbit_error_m": (5000.0, "plain"),
    "orbit_error_factor": (((1, 1000.0),), "plain"),
    "position_sigma_m": (1000.0, "a lie"),
    "jitter": (((1, 10.0, 0.1),), "plain"),
    "common_share": (((1, 0.0),), "a shared jitter"),
    "outlier_factor": (((1, 30.0),), "a lie"),
    "blunder_hz": (1.0, "a blunder"),
    "calm": (True, "plain"),
    "wander_hz": (((1, 30.0),), "a lie"),
    "ionosphere_factor": (((1, 30.0),), "a lie"),
    "receiver_drift_hz_per_s": (((1, 1e-4),), "a drifting receiver"),
    "receiver_timing_us": (((1, 0.01),), "a receiver off its slots"),
    "receiver_clock_ppm": (((1, 0.002),), "a steered lie and a fast clock"),
    "gross_orbit_km": (((1, 20.0),), "plain"),
    "gross_element_set_km": (((1, 60.0),), "an element set"),
    "gross_clock_s": (((0.5, 5.0),), "a wrong clock"),
    "warming_hz_per_s": (((1, 1.0),), "a lie"),
    "restart_hz": (((1e-9, 1.0),), "a restart"),
    "receiver_swing_hz": (((1e-9, 1.0),), "a swinging receiver"),
    "receiver_wander_hz": (((1, 30.0),), "plain"),
    "receiver_step_hz": (((1e-9, 0.1),), "a stepping receiver"),
    "troposphere_m": (3000.0, "a lie"),
    "shared_lie": (1.0, "all moved"),
    "lasting_quirk": (1.0, "a lie twice"),
    "odd_pass": (0.5, "a lie twice"),
    "timed_bursts": (0, "a steered lie"),
    "least_messages": (50, "plain"),
    "blind_km": (0.1, "plain"),
}


class Figures(NamedTuple):
    log_odds: float
    log_smallest_lie: float  # which is found in steps of 0.04
    insufficient: bool
    reported_tecu: float
    reported_drift_hz_per_s: float


LEAST_CHANGES = Figures(1.5, 0.15, 0.5, 5.0, 0.05)


def judged(prior, rows, in_a_fleet, seeds=(0,)):
    """[seed] of `Figures`: what is found of the first vessel."""
    model = for_fleet(TrackModel(prior, sweeps=100, calibrate=in_a_fleet), rows)
    # A result must not move merely because the calibration has failed.
    headings = {sentences[0].split()[0] for sentences in model.calibration_report()}
    assert headings == ({"Calibrated"} if in_a_fleet and not prior.calm else set())
    report = str(model.calibration_report())
    reported = [sum(map(float, re.findall(rf"(\S+) {unit}", report))) for unit in ("TECU", "Hz/s")]
    verdicts = [judge_vessel(rows[rows.mmsi == 1], model, seed) for seed in seeds]
    return [
        Figures(
            logit(min(v.p_spoof, 1 - 1e-15)),
            np.log(v.smallest_lie_km or 1e4),
            v.verdict == "insufficient",
            *reported,
        )
        for v in verdicts
    ]


@cache
def reruns(name, in_a_fleet):
    return judged(TrackPrior(), scene(name), in_a_fleet, seeds=(1, 2, 3))


def moved(before, after):
    """Any change gives the chains other draws, so a figure must move far more than another seed moves it."""
    noise = np.maximum(3 * np.ptp(before, axis=0), LEAST_CHANGES)
    return (abs(after - np.mean(before, axis=0)) > noise).any()


def test_every_field_is_listed():
    assert set(CHANGES) == {field.name for field in fields(TrackPrior)}


@pytest.mark.parametrize("in_a_fleet", [False, True], ids=["alone", "in a fleet"])
@pytest.mark.parametrize("field", [field.name for field in fields(TrackPrior)])
def test_a_field_moves_a_result(field, in_a_fleet):
    value, name = CHANGES[field]
    [after] = judged(TrackPrior(**{field: value}), scene(name), in_a_fleet)
    # A lie that is shared needs a fleet to share it.
    assert moved(reruns(name, in_a_fleet), after) == (in_a_fleet or field != "shared_lie")


def test_a_mere_rerun_does_not_count_as_a_move():
    for name, in_a_fleet in product(sorted({name for _, name in CHANGES.values()}), (False, True)):
        *before, after = reruns(name, in_a_fleet)
        assert not moved(before, after), name


@pytest.mark.parametrize("in_a_fleet", [False, True], ids=["alone", "in a fleet"])
def test_so_does_the_drift_that_a_table_states_of_its_receivers(in_a_fleet):
    name = "a drifting receiver"
    # This prior leaves the column as the only way to allow for the drift.
    prior = TrackPrior(receiver_drift_hz_per_s=((1, 1e-4),))
    before = judged(prior, scene(name), in_a_fleet, seeds=(1, 2, 3))
    [after] = judged(prior, replace(scene(name), receiver_drift_hz_per_s=1.0), in_a_fleet)
    assert moved(before, after) and after.log_smallest_lie < before[0].log_smallest_lie
