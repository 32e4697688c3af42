"""The traffic study against the collision formula, and against the chain."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sdrsim
from sdrsim.studies.traffic import table, tally
from sdrsim.studies.traffic.collisions import collisions
from sdrsim.studies.traffic.study import with_ships
from support.own_parts import dead, delay_and_multiply
from support.toy_study import assert_same_numbers
from waveforms.ais import SLOT_S

# Calm, and so strong that only overlaps lose a burst. The ships are too far apart to organise their slots.
SEA = sdrsim.Scenario(
    [sdrsim.Satellite(altitude_km=600, inclination_deg=90, node_lon_deg=0)],
    [sdrsim.Vessel(0, 0, speed_kn=25, spread_km=2200)],
    elevation_mask_deg=0,
    link_budget=sdrsim.LinkBudget(rx_gain_dbi=10),
)


def rows(ships, **settings):
    settings = {"demodulators": "list", "antennas": 1, "scenario": SEA, "judged": 0} | settings
    return sdrsim.run_study(sdrsim.TrafficStudy(ships, **settings), workers=1).rows()


def test_a_receiver_that_loses_every_overlap_agrees_with_the_formula():
    light, heavy = rows(
        [50, 200],
        listen_s=8,
    )
    for row in (light, heavy):
        # Each ship reports every 2 s, on two channels in turn.
        load = (row["ships_in_view"] - 1) * SLOT_S / 4
        assert row["bursts_per_slot"] == pytest.approx(load, rel=0.08)
        expected = math.exp(-load * (1 + row["spill"]))
        # Overlaps take bursts in pairs, which doubles the variance.
        sigma = math.sqrt(2 * expected * (1 - expected) / row["bursts"])
        assert row["decoded_clear_share"] == pytest.approx(expected, abs=3 * sigma)
        assert row["formula_share"] == pytest.approx(expected, rel=0.1)
        assert row["decoded_clear_share"] == pytest.approx(row["clear_share"], abs=0.01)
    assert heavy["decoded_share_low"] > 1.5 * heavy["formula_share"]


def test_overlaps_and_the_reach_into_the_next_slot_are_those_of_the_geometry():
    truth = sdrsim.plan_pass(with_ships(SEA, 120), 1, middle_s=20)
    assert truth.end_s - truth.begin_s == pytest.approx(20)
    on_air, met, sent = truth.on_air("SAT-1"), collisions(truth, "SAT-1"), truth.transmissions
    half_s, channel = (
        (sent.time_s - sent.start_s)[on_air.transmission],
        sent.carrier_hz[on_air.transmission],
    )
    meets = abs(on_air.time_s - on_air.time_s[:, None]) < half_s + half_s[:, None]
    assert np.array_equal(met.clear, np.sum(meets & (channel == channel[:, None]), axis=1) == 1)
    farther_s = abs(on_air.range_m - on_air.range_m[:, None]) / 299_792_458
    assert met.spill.mean() == pytest.approx(np.mean(farther_s > SLOT_S - 2 * half_s.mean()), abs=0.02)
    assert met.spill.mean() > 0.1
    sigma = math.sqrt(2 * met.clear.var() / met.clear.size)
    assert met.clear.mean() == pytest.approx(met.formula.mean(), abs=3 * sigma)


def test_the_counts_are_those_of_the_chain():
    run = sdrsim.run_scenario(replace(sdrsim.load_scenario("fleet"), duration_s=150), 0, model=Accusing())
    sums, honest = tally.count_messages(run.truth, run.observations)
    totals = run.totals
    assert [sums[key] for key in ("ships_in_view", "ships_heard", "bursts", "decoded")] == [
        *(totals.ships_in_view, totals.ships_heard, totals.bursts_arrived, totals.bursts_decoded)
    ]
    assert honest.size == totals.ships_in_view - totals.lying_ships_in_view < totals.ships_in_view
    verdicts = tally.count_verdicts(run.observations, honest, Accusing(), np.random.default_rng(0))
    assert verdicts["accused"] == totals.honest_ships_accused > 0


class Accusing:
    def judge(self, rows, rng):
        mmsi = int(rows.mmsi[0])
        return sdrsim.Verdict(mmsi, "spoofed" if mmsi % 2 else "genuine", 0.5, len(rows), "accusing", "")


def test_a_sample_is_judged_and_a_ship_that_is_not_heard_is_not_verified():
    settings = {"listen_s": 50, "judged": 3}
    [heard], [deaf] = rows(5, **settings), rows(5, impairments=dead, **settings)
    assert (heard["judged"], heard["accused"], heard["heard_share"]) == (3, 0, 1)
    assert heard["verified"] >= 2
    assert (deaf["judged"], deaf["verified"], deaf["heard_share"], deaf["decoded_share"]) == (3, 0, 0, 0)


def test_every_receiver_meets_the_same_pass_on_any_workers():
    faded = replace(SEA, satellites=[replace(SEA.satellites[0], antennas="crossed")])
    study = sdrsim.TrafficStudy(40, 1, ["list", delay_and_multiply], scenario=faded, listen_s=4, judged=0)
    result = sdrsim.run_study(study, workers=2)
    assert_same_numbers(result, sdrsim.run_study(study, workers=1))
    one, two, own_one, own_two = result.rows()
    assert len({(row["bursts"], row["clear_share"]) for row in result.rows()}) == 1
    assert two["decoded"] > one["decoded"] > own_one["decoded"] < own_two["decoded"]


def test_the_interval_holds_when_a_ships_bursts_fail_together():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        got = rng.binomial(12, rng.beta(0.6, 0.4, 60))
        sums = dict.fromkeys(tally.COUNTERS, 1.0) | {
            "bursts": 720,
            "bursts^2": 60 * 144,
            "decoded": got.sum(),
        }
        sums |= {"decoded^2": got @ got, "decoded*bursts": 12 * got.sum()}
        row = table._row({"ships": 60, "demodulator": "list", "antennas": 1}, sums, {})
        covered.append(row["decoded_share_low"] < 0.6 < row["decoded_share_high"])
    assert 0.92 < np.mean(covered) < 0.99


def test_any_number_of_ships_keeps_the_scenarios_mix():
    sea = sdrsim.load_scenario("crowded-sea")
    for ships in np.random.default_rng(0).integers(1, 3000, 30).tolist():
        counts = {replace(v, count=1): v.count for v in with_ships(sea, ships).vessels}
        assert sum(counts.values()) == ships
        assert all(abs(counts.get(replace(v, count=1), 0) - v.count * ships / 1500) <= 1 for v in sea.vessels)


def test_ships_in_one_place_are_warned_of():
    with pytest.warns(UserWarning, match="spread_km"):
        sdrsim.TrafficStudy(100, scenario="default")
