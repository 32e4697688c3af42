"""Only whoever sent a message is judged on it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import fleets
from detector.observations import Observations
from detector.senders import number_senders
from detector.track import TrackModel
from support.sea import sea


def by_sender(rows):
    sender = number_senders(rows)
    return [rows[sender == k] for k in range(sender.max() + 1)]


def judge(rows):
    return TrackModel().judge(rows, 0)


@pytest.mark.parametrize(("lie_km", "expected"), [(0, "genuine"), (100, "spoofed")])
def test_two_ships_on_one_mmsi_are_judged_apart(lie_km, expected):
    made = sea(0, [0, lie_km])
    rows = replace(made.rows, mmsi=7)
    assert sorted(map(len, by_sender(rows))) == sorted(len(each.rows) for each in made.vessels.values())
    verdict = judge(rows)
    assert (verdict.verdict, verdict.messages) == (expected, len(rows))
    assert verdict.reason.startswith("2 ships use this MMSI")


def test_one_jump_or_a_few_glitches_are_one_ship():
    rows = sea(1, [0]).rows
    jumped = replace(rows, lat_deg=rows.lat_deg + (np.arange(len(rows)) > 8))
    glitched = replace(rows, lat_deg=rows.lat_deg + np.isin(np.arange(len(rows)), [2, 7, 12]))
    assert len(by_sender(jumped)) == len(by_sender(glitched)) == 1


def test_messages_that_were_sent_from_elsewhere_are_left_out_and_counted():
    own, repeated = (each.rows for each in sea(2, [0, 200]).vessels.values())
    repeated = replace(repeated, mmsi=1, sent_elsewhere=True)
    verdict = judge(Observations.concatenate([own, repeated]))
    assert (verdict.verdict, verdict.messages) == ("genuine", len(own))
    assert f"{len(repeated)} with" in verdict.reason
    assert judge(repeated).verdict == "insufficient"


def test_an_aircraft_is_where_its_altitude_says():
    rows = fleets.vessel(np.random.default_rng(3), 2, speed_kn=0, place=(0, 0), sigma_hz=0.1).rows

    def doppler_hz(height_m):
        sight_m = rows.sat_position_m - [fleets.A + height_m, 0, 0]
        rate_mps = np.vecdot(sight_m, rows.sat_velocity_mps) / np.linalg.norm(sight_m, axis=1)
        return -rows.carrier_hz / fleets.C * rate_mps

    flying = replace(rows, cfo_hz=rows.cfo_hz + doppler_hz(4000) - doppler_hz(0))
    told = judge(replace(flying, altitude_m=4000.0))
    assert told.verdict == "genuine" and told.residual_rms_hz < 0.4
    assert judge(flying).verdict != "genuine" or "far worse than stated" in judge(flying).reason


def test_a_second_ship_that_is_heard_in_one_pass_of_many_is_told_apart():
    own, other = (replace(each.rows, mmsi=7) for each in sea(0, [0, 0], speed_kn=0).vessels.values())
    day = [replace(own, time_s=own.time_s + 5700 * k) for k in range(15)]
    assert list(map(len, by_sender(Observations.concatenate([*day, other])))) == [15 * len(own), len(other)]
