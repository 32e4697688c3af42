"""Slots and what is announced of them, read from the payloads by pyais."""

from dataclasses import replace

import numpy as np
import pyais
import pytest

from receiver.nmea import sentences
from sdrsim import Satellite, Scenario, Vessel, observe
from support.passes import planned

# Six satellites in one plane, 2000 km up, never all set at the pole.
ALWAYS = [Satellite(altitude_km=2000, inclination_deg=90, node_lon_deg=0, count=6)]


def sent_by(duration_s=3600, **vessel):
    vessels = [Vessel(89, 0, **vessel)]
    return planned(Scenario(ALWAYS, vessels, duration_s=duration_s, elevation_mask_deg=0)).transmissions


def messages(sent):
    rows = zip(sent.payload, sent.payload_bytes, strict=True)
    return [pyais.decode(*sentences(payload[:size].tobytes(), "A")) for payload, size in rows]


@pytest.mark.parametrize(("speed_kn", "interval_s", "reach"), [(12, 10, 37), (20, 6, 22), (30, 2, 7)])
def test_slots_lie_within_a_tenth_of_the_increment_and_channels_alternate(speed_kn, interval_s, reach):
    sent = sent_by(10_000, speed_kn=speed_kn)
    # The training sequence starts 8 bits into a slot of the UTC minute, whatever the frame's length.
    np.testing.assert_allclose(sent.start_s % 60 * 37.5, sent.slot % 2250 + 8 / 256, atol=2e-5)
    assert np.ptp(sent.time_s - sent.start_s) > 0.9 / 9600
    spread = np.ptp(sent.slot - 37.5 * interval_s * np.arange(sent.slot.size))
    assert 2 * reach - 2 <= spread <= 2 * reach
    assert sent.slot.size == pytest.approx(10_000 / interval_s, abs=1)
    assert (abs(np.diff(sent.carrier_hz)) == 50e3).all()


def test_slots_persist_and_time_out_as_the_communication_state_says():
    sent = sent_by(20_000, speed_kn=12)
    states = {
        slot: m.get_communication_state() for slot, m in zip(sent.slot.tolist(), messages(sent), strict=True)
    }
    early = {slot: state for slot, state in states.items() if slot < sent.slot[-1] - 2400}
    assert np.mean([slot + 2250 in states for slot in early]) == pytest.approx(0.8, abs=0.05)
    fresh = set()
    for slot, state in early.items():
        if time_out := state["slot_timeout"]:
            assert states[slot + 2250]["slot_timeout"] == time_out - 1
        else:
            fresh.add(states[slot + state["slot_offset"]]["slot_timeout"])
        if time_out in (2, 4, 6):
            assert state["slot_number"] == slot % 2250
        if time_out == 1:
            assert (state["utc_hour"], state["utc_minute"]) == divmod(slot // 2250 % 1440, 60)
    assert fresh == {3, 4, 5, 6, 7}


def test_only_vessels_that_cannot_hear_each_other_share_slots():
    def shared(spread_km):
        sent = sent_by(600, count=300, spread_km=spread_km)
        counts = {m.get_communication_state()["received_stations"] for m in messages(sent)[:300]} - {None}
        return sent.slot.size - len(set(zip(sent.slot, sent.carrier_hz, strict=True))), counts

    assert shared(1) == (pytest.approx(0, abs=200), {299})
    # 18 000 bursts thrown into 45 000 slots.
    assert shared(2000)[0] == pytest.approx(18_000 - 45_000 * (1 - np.exp(-0.4)), rel=0.15)


@pytest.mark.parametrize(
    ("vessel", "message_type", "interval_s", "power_w", "late_bits"),
    [
        ({"anchored": True}, 3, 180, 12.5, 8),
        ({"ais_class": "B-SO", "speed_kn": 2}, 18, 180, 5, 8),
        ({"ais_class": "B-SO", "speed_kn": 14}, 18, 30, 5, 8),
        ({"ais_class": "B-SO", "speed_kn": 23}, 18, 15, 5, 8),
        ({"ais_class": "B-SO", "speed_kn": 24}, 18, 5, 5, 8),
        ({"ais_class": "B-CS", "speed_kn": 2}, 18, 180, 2, 23),
        ({"ais_class": "B-CS", "speed_kn": 30}, 18, 30, 2, 23),
    ],
)
def test_each_class_has_its_message_rate_power_and_start(
    vessel, message_type, interval_s, power_w, late_bits
):
    sent = sent_by(**vessel)
    told = messages(sent)
    assert {m.msg_type for m in told} == {message_type}
    assert np.diff(sent.time_s).mean() == pytest.approx(interval_s, rel=0.02)
    assert set(sent.power_w) == {power_w}
    np.testing.assert_allclose(sent.start_s % 60 * 9600 % 256, late_bits, atol=0.01)
    np.testing.assert_allclose([m.lat for m in told], sent.reported_lat_deg, atol=2e-6)
    np.testing.assert_allclose([m.speed for m in told], vessel.get("speed_kn", 0), atol=0.051)
    if message_type == 18:
        assert {m.cs for m in told} == {vessel["ais_class"] == "B-CS"}
        assert {m.is_sotdma for m in told} == {vessel["ais_class"] == "B-SO" and interval_s <= 30}


def test_a_slot_that_is_used_once_announces_the_next_on_its_channel():
    sent = sent_by(anchored=True)
    states = [m.get_communication_state() for m in messages(sent)]
    assert {state["num_slots"] for state in states} == {5}  # which adds 8192 to the increment
    assert [8192 + state["slot_increment"] for state in states[:-2]] == (
        sent.slot[2:] - sent.slot[:-2]
    ).tolist()


def test_message_27_goes_out_on_channels_c_and_d_and_is_received():
    scenario = Scenario(
        ALWAYS, [Vessel(89, -170, speed_kn=12, course_deg=200, long_range=True)], duration_s=1800
    )
    sent = planned(replace(scenario, elevation_mask_deg=0)).transmissions
    own = sent.message_type == 27
    told = [m for m in messages(sent) if m.msg_type == 27]
    assert (len(told), set(sent.carrier_hz[own])) == (10, {156.775e6, 156.825e6})
    assert {(m.repeat, m.speed) for m in told} == {(3, 12)}
    np.testing.assert_allclose([m.lon for m in told], sent.reported_lon_deg[own], atol=1 / 1199)
    rows = observe(planned(scenario), 0)
    assert set(rows.position_sigma_m[rows.carrier_hz < 160e6].round()) == {53}


def test_a_ship_that_turns_reports_three_times_as_often_and_moves_as_it_reports():
    sent = sent_by(20_000, speed_kn=12, course_kappa=1e12, turns_per_hour=6)
    steps_s = np.diff(sent.time_s)
    rates = abs((np.diff(sent.reported_cog_deg) + 180) % 360 - 180) / steps_s
    turning = rates > 0.4
    # Turns of 55° on average, at half a degree a second.
    assert steps_s[turning].sum() / 20_000 == pytest.approx(6 * 110 / 3600, rel=0.4)
    assert np.median(rates[turning]) == pytest.approx(0.5, abs=0.05)
    assert np.median(steps_s[turning]) == pytest.approx(10 / 3, rel=0.1)
    assert np.median(steps_s[rates < 0.1]) == pytest.approx(10, rel=0.05)
    assert np.mean(sent.message_type[1:][turning] == 3) == pytest.approx(2 / 3, abs=0.06)
    np.testing.assert_allclose(sent.reported_sog_kn, 12, rtol=0.002)
