import numpy as np
import pytest

from benchmarks import fleets
from detector.fleet import detect
from detector.observations import Observations
from detector.track import TrackModel


def fleet(*lies_km):
    rng = np.random.default_rng(0)
    return Observations.concatenate(
        [fleets.vessel(rng, 1, km, mmsi=9 - k).rows for k, km in enumerate(lies_km)]
    )


def test_without_calibration_a_verdict_does_not_depend_on_the_other_vessels():
    table = fleet(0, 0, 0, 0, 0, 50, 0)
    together = list(detect(table, 5, alone := TrackModel(calibrate=False)))
    assert [(v.mmsi, v.verdict) for v in together[:3]] == [(3, "genuine"), (4, "spoofed"), (5, "genuine")]
    assert list(detect(table[table.mmsi == 4], 5, alone)) == [together[1]]


def test_a_numerical_failure_stops_only_its_own_vessel():
    class FragileModel:
        def judge(self, rows, rng):
            np.linalg.inv([[rows.mmsi[0] - 8.0]])
            return TrackModel().judge(rows, rng)

    with pytest.warns(UserWarning, match="MMSI 8.*Singular"):
        verdicts = list(detect(fleet(50, 0, 0), np.random.default_rng(5), FragileModel()))
    assert [v.verdict for v in verdicts] == ["genuine", "insufficient", "spoofed"]


def test_a_fleet_of_nothing_but_liars_casts_doubt_on_the_clock():
    with pytest.warns(UserWarning, match="5 of 5 vessels are spoofed.*clock"):
        list(detect(fleet(*[50] * 5), np.random.default_rng(0)))


def test_an_unknown_model_is_refused():
    with pytest.raises(ValueError, match="choose track or published"):
        detect(fleet(0), 0, "thesis")
