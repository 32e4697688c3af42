import functools
import subprocess
import sys

import numpy as np
import pytest

from sdrsim import CfoStudy, fourth_power_cfo, read_study, run_study
from sdrsim.jobs.fingerprint import fingerprint


def rows(*arguments, **settings):
    return run_study(CfoStudy(*arguments, **settings), workers=1).rows()


def test_fourth_power_meets_its_floor_without_bias_and_has_a_threshold():
    below, above = rows([7, 13.6], 4000, "fourth-power")
    assert above["rmse_hz"] == pytest.approx(9.375 / np.sqrt(12), abs=0.1)
    assert abs(above["bias_hz"]) < 4 * 2.71 / np.sqrt(4000)
    assert (above["trials"], above["outliers"], above["missed"]) == (4000, 0, 0)
    # A uniform error has a kurtosis of 1.8, which fixes the width of the interval.
    assert above["rmse_high_hz"] / above["rmse_hz"] - 1 == pytest.approx(0.98 * np.sqrt(0.8 / 4000), rel=0.1)
    assert below["outlier_rate"] > 0.1 and below["rmse_hz"] > 500


def test_data_aided_meets_its_bound_and_counts_what_it_missed():
    nothing, some, strong = rows([-10, 4, 13.6], [20, 200, 1500], "data-aided")
    assert (nothing["missed"], nothing["rmse_hz"], nothing["bias_hz"]) == (20, None, None)
    assert 0 < some["missed"] < 200
    assert strong["rmse_hz"] == pytest.approx(strong["crb_unknown_index_hz"], rel=0.12)


def test_filtering_the_signal_too_makes_more_outliers():
    (plain,), (clipped,) = (rows(9, 4000, "fourth-power", filter_signal=choice) for choice in (False, True))
    assert clipped["outlier_rate_low"] > plain["outlier_rate_high"]


def test_the_thesis_preset():
    points = CfoStudy.thesis().points
    assert (len(points), points[0]["ebn0_db"], points[-1]["ebn0_db"]) == (200, -6.07, 19.004)
    assert sum(point["trials"] for point in points) == 37 * 50_000 + 163 * 2000


def test_an_estimator_of_known_errors_gives_the_known_statistics():
    def known(slots):
        return np.resize([np.nan, 3, -3, 100], len(slots))

    (row,) = rows(10, 400, known, max_cfo_hz=0)
    assert (row["estimator"], row["trials"], row["missed"], row["outliers"]) == ("known", 400, 100, 100)
    assert (row["bias_hz"], row["rmse_hz"]) == pytest.approx((100 / 3, np.sqrt(10_018 / 3)))


def test_a_lambda_runs_on_several_workers_and_an_edited_one_does_not_resume(tmp_path):
    def study(shift_hz):
        return CfoStudy([14, 16], 500, {"mine": lambda slots: fourth_power_cfo(slots) + shift_hz})

    result = run_study(study(5), tmp_path / "s.h5", workers=2)
    assert [row["bias_hz"] for row in result.rows()] == pytest.approx([5, 5], abs=0.5)
    assert result.rows() == run_study(study(5), workers=1).rows() == read_study(tmp_path / "s.h5").rows()
    assert run_study(study(5), tmp_path / "s.h5").complete
    with pytest.raises(FileExistsError, match="own_estimators"):
        run_study(study(6), tmp_path / "s.h5")


def test_a_fingerprint_follows_arguments_and_attributes():
    class Scaled:
        def __init__(self, gain):
            self.gain = gain

        def __call__(self, slots):
            return self.gain * slots

    makers = (Scaled, lambda g: Scaled(np.full(9999, g)).__call__, lambda g: functools.partial(np.add, g))
    for make in makers:
        assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_fingerprint_follows_a_helper_that_is_called_from_a_comprehension():
    def estimator(gain):
        module = {"__name__": "mine"}
        exec(f"one = lambda slot: {gain} * slot\nevery = lambda slots: list(one(s) for s in slots)", module)
        return module["every"]

    assert fingerprint(estimator(1)) == fingerprint(estimator(1)) != fingerprint(estimator(2))


def test_one_estimate_has_no_interval():
    (row,) = rows(20, 1, "fourth-power")
    assert row["rmse_hz"] > 0 and row["rmse_low_hz"] is row["rmse_high_hz"] is row["bias_low_hz"] is None


def test_a_fingerprint_is_the_same_in_another_process():
    program = (
        "from sdrsim.jobs.fingerprint import fingerprint; thing = object()\n"
        "def helper(x): return [y in {'a', 'b', 'c'} for y in x], thing, helper\n"
        "print(fingerprint(lambda x: helper(x)))"
    )
    assert len({subprocess.check_output([sys.executable, "-c", program]) for _ in range(2)}) == 1


@pytest.mark.parametrize("wrong", [lambda s: 0.0, lambda s: s[:, 0], lambda s: s.real, lambda s: None])
def test_an_estimator_that_returns_the_wrong_thing_is_told_so(wrong):
    with pytest.raises(ValueError, match="one real CFO in Hz for each row"):
        rows(10, 10, wrong)


@pytest.mark.parametrize(
    "settings",
    [
        {"ebn0_db": []},
        {"ebn0_db": np.nan},
        {"trials": 0},
        {"trials": 2.5},
        {"trials": [1, 2]},
        {"estimators": "best"},
        {"estimators": [lambda s: 1, lambda s: 2]},
        {"max_cfo_hz": 1e5},
        {"outlier_hz": 0},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"give|choose"):
        CfoStudy(**settings)
