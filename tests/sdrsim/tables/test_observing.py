from dataclasses import replace

import numpy as np
import pytest
from pyais.messages import MSG_CLASS

from receiver.reception import Reception
from sdrsim import Satellite, Scenario, Vessel, plan_pass, read_observations
from sdrsim.replay.table import write_table
from sdrsim.tables.observing import to_observations


def heard(kind, time_s=1e9, **fields):
    payload = MSG_CLASS[kind].create(msg_type=kind, mmsi=211_000_001, **fields).to_bytes()[0]
    return Reception(payload, "B", 0.0, time_s, 0.02, -1234.5, 0.3, 15.0, 0.0, 0.5, False)


@pytest.mark.parametrize("kind", [1, 2, 3, 4, 9, 11, 18, 19, 21, 27])
def test_every_type_that_gives_its_senders_position_makes_a_row(kind):
    rows = to_observations([heard(kind, lat=-33.5, lon=151.25)], "S1")
    assert (rows.lat_deg, rows.lon_deg, rows.mmsi, rows.satellite) == (-33.5, 151.25, 211_000_001, "S1")
    assert (rows.time_s, rows.carrier_hz, rows.cfo_hz, rows.cfo_sigma_hz) == (1e9, 162.025e6, -1234.5, 0.3)
    # A tenth of a minute of arc is 185.2 m, and uniform rounding has 1/sqrt(12) of its step.
    assert rows.position_sigma_m[0] == pytest.approx(53.46 if kind == 27 else np.nan, abs=0.01, nan_ok=True)


def test_messages_without_a_position_make_no_row_and_unknown_motion_is_nan():
    rows = to_observations(
        [heard(5), heard(1, lat=91, lon=181), heard(1, lat=1, lon=2, speed=102.3, course=360)], "S"
    )
    assert len(rows) == 1
    assert np.isnan([rows.sog_kn, rows.cog_deg, rows.along_track_error_m]).all()
    assert len(to_observations([], "S")) == 0


def test_a_clock_error_becomes_an_error_along_the_track():
    assert to_observations([heard(1, lat=1, lon=2)], "S", clock_error_s=0.5).along_track_error_m == 3800


def test_times_are_needed():
    with pytest.raises(ValueError, match="start time"):
        to_observations([heard(1, None, lat=1, lon=2)], "S")


@pytest.mark.parametrize(
    ("kind", "fields", "elsewhere"),
    [
        (1, {}, False),
        (1, {"repeat": 1}, True),
        (18, {"repeat": 3}, False),  # "do not repeat", which the sender itself may set
        (17, {}, True),
        (21, {"virtual_aid": True}, True),
        (21, {"virtual_aid": False}, False),
    ],
)
def test_a_message_that_is_not_sent_from_its_position_is_marked(kind, fields, elsewhere):
    rows = to_observations([heard(kind, lat=-33.5, lon=151.25, **fields)], "S1")
    assert rows.sent_elsewhere.tolist() == [elsewhere]


def test_an_aircraft_has_its_altitude():
    rows = to_observations([heard(9, lat=1, lon=2, alt=alt) for alt in (1200, 4095)], "S1")
    assert rows.altitude_m == pytest.approx([1200, np.nan], nan_ok=True)


def test_the_table_of_a_replay_keeps_a_doubt_that_only_a_later_batch_has(tmp_path):
    batches = [[heard(1, 1e9 + 0.1234, lat=1.23456, lon=2, second=second)] for second in (5, 62)]
    write_table(tmp_path / "t.csv", batches, "S", 0.0)
    assert read_observations(tmp_path / "t.csv").position_doubt.tolist() == [0, 62]


def test_simulated_ships_admit_no_doubt():
    ships = [
        Vessel(5, 2, speed_kn=30, ais_class=name, long_range=True, count=9) for name in ("A", "B-SO", "B-CS")
    ]
    sent = plan_pass(Scenario([Satellite(node_lon_deg=8, inclination_deg=90)], ships), 0).transmissions
    assert {1, 18, 27} <= set(sent.message_type) and set(sent.start_s // 1 % 60) == set(range(60))
    payloads = (row[:size].tobytes() for row, size in zip(sent.payload, sent.payload_bytes, strict=True))
    assert not any(replace(heard(1), payload=payload).position_doubt for payload in payloads)
