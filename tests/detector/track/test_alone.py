"""One vessel with no fleet about it: wrong orbits and clocks, times of arrival, few messages, many passes."""

from dataclasses import replace

import numpy as np
import pytest

import sdrsim
from benchmarks import fleets
from detector.observations import Observations
from detector.track import TrackModel, TrackPrior
from detector.track.evidence.vessel import joint_log_factor
from detector.verdict import LOG_FACTOR_TO_ACCUSE
from support.sea import sea
from support.shared import shared_file

SLOT_US = 60e6 / 2250


def judge(rows, **prior):
    return TrackModel(TrackPrior(**prior)).judge(rows, 0)


def ship(seed=0, *args, **settings):
    return fleets.vessel(np.random.default_rng(seed), *args, **settings)


@pytest.mark.parametrize("seed", range(3))
def test_an_element_set_that_is_far_worse_than_stated_accuses_nobody_and_is_named(seed):
    rows = ship(seed, orbit_error_m=(90e3, 500, 500)).rows
    rows = replace(rows, along_track_error_m=1500.0, cross_track_error_m=400.0)
    verdict = judge(rows)
    assert (verdict.verdict, judge(rows, calm=True).verdict) == ("genuine", "spoofed")
    assert "the orbit or the clock of SAT-1 to be far worse than stated" in verdict.reason


def test_a_lie_that_a_wrong_clock_would_explain_says_so():
    verdict = judge(ship(orbit_error_m=(-76e3, 0, 0)).rows)
    assert "A clock that is 10 s wrong" in verdict.reason
    assert "clock" not in judge(ship(0, 2, 70).rows).reason


def test_a_stated_stability_shows_smaller_lies():
    # Otherwise the fear of a wrong orbit sets the smallest lie.
    rows, trusted = ship(1, 2).rows, ((1e-12, 1.0),)
    steady, unstated, restless = (
        judge(replace(rows, receiver_drift_hz_per_s=drift), gross_orbit_km=trusted).smallest_lie_km
        for drift in (1e-4, np.nan, 1.0)
    )
    assert steady < unstated <= restless


@pytest.mark.parametrize("satellites", [1, 2])
@pytest.mark.parametrize("bias_us", [0, -300, 1600, SLOT_US / 2, SLOT_US - 4000])
def test_no_transponders_bias_is_taken_for_a_lie(bias_us, satellites):
    assert judge(ship(2, satellites, timing_bias_us=bias_us, interval_s=30).rows).verdict == "genuine"


def test_the_chains_mix_when_either_satellites_clock_may_be_the_one_that_is_off():
    rows = ship(0, 2, 2, timing_bias_us=0).rows
    rows = replace(rows, toa_us=rows.toa_us + 40 * (rows.satellite == "SAT-2"))
    # A run has 200 to 500 effective samples, and about 60 if its proposals learn nothing.
    assert np.median([TrackModel().judge(rows, seed).effective_samples for seed in range(3)]) > 150


def test_nor_are_wild_times_or_a_recorders_clock():
    rows, rng = ship(3, timing_bias_us=0).rows, np.random.default_rng(0)
    for late_us in (
        rng.normal(0, 280, len(rows)),
        SLOT_US / 2 * (rng.random(len(rows)) < 0.1),
        rng.uniform(0, SLOT_US, len(rows)),
        7000 + 20 * (rows.time_s - fleets.NOON),
    ):
        assert judge(replace(rows, toa_us=(rows.toa_us + late_us) % SLOT_US)).verdict == "genuine"


def test_times_of_arrival_show_a_steered_carrier():
    made = sea(0, [100] + [0] * 15, steered=True)
    timed, untimed = (next(sdrsim.detect(rows, 0)) for rows in (made.rows, replace(made.rows, toa_us=np.nan)))
    assert (timed.verdict, untimed.verdict) == ("spoofed", "genuine")
    assert "steered to fool SAT-1" in timed.reason and "steered carrier" in untimed.reason
    assert made.vessels[1].error_km(timed.fix) < timed.fix.radius_km < 50


def test_three_messages_are_enough_in_a_fleet():
    rows = sea(1, [0, 300] + [0] * 15).rows
    model = TrackModel().calibrated_on(
        rows := Observations.concatenate(
            [own[[0, len(own) // 2, -1]] if own.mmsi[0] < 3 else own for own in rows.by_mmsi()]
        )
    )
    honest, liar = (model.judge(rows[rows.mmsi == mmsi], 0) for mmsi in (1, 2))
    assert (honest.verdict, honest.messages, liar.verdict) == ("genuine", 3, "spoofed")
    assert honest.smallest_lie_km < 1000
    assert "needs 5 messages" in judge(rows[rows.mmsi == 1], calm=True).reason


@pytest.mark.parametrize(("lie_km", "expected"), [(0, "genuine"), (300, "spoofed")])
def test_passes_of_two_messages_tell_together_what_none_does_alone(lie_km, expected):
    passes = []
    for k in range(5):
        vessel = ship(k, 1, lie_km, place=(10, 20), bearing_deg=70, speed_kn=0)
        rows = vessel.rows[[5, -5]]
        cfo_hz = rows.cfo_hz + 1e-6 * (1.5 - vessel.ppm) * rows.carrier_hz
        passes.append(replace(rows, time_s=rows.time_s + 5700 * k, cfo_hz=cfo_hz))
    assert judge(passes[0]).verdict in ("insufficient", "uncertain")
    verdict = judge(Observations.concatenate(passes))
    assert (verdict.verdict, verdict.passes, verdict.messages) == (expected, 5, 10)


def test_a_day_at_anchor():
    run = sdrsim.run_scenario(sdrsim.load_scenario(shared_file("field/day_at_anchor.toml")), 0)
    assert [each.verdict.verdict for each in run.outcomes] == ["genuine", "spoofed", "genuine"]


def test_the_smallest_lie_does_not_depend_on_the_transponders_bias():
    lies_km = [judge(ship(2, timing_bias_us=us).rows).smallest_lie_km for us in (0, 1562, SLOT_US / 2)]
    assert lies_km == pytest.approx([lies_km[0]] * 3, rel=0.25) and lies_km[0] > 1


def accuses(log_factors, **settings):
    prior = TrackPrior(**settings).in_effect()
    joint = joint_log_factor(np.array(log_factors, float), float(prior.lasting_quirk), float(prior.odd_pass))
    return joint > LOG_FACTOR_TO_ACCUSE


def test_a_weak_suspicion_in_every_pass_is_no_accusation():
    weak = [np.log(3)] * 30
    assert accuses(weak, calm=True) and not accuses(weak)
    assert accuses([np.log(300)] * 3)


def test_one_odd_pass_among_many_condemns_nobody_but_a_plain_lie_in_one_does():
    assert accuses([15]) and not accuses([15] + [-3] * 40)
    assert accuses([60] + [-3] * 40)
