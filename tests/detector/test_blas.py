from threadpoolctl import threadpool_info, threadpool_limits

import sdrsim
from detector.track import judging
from support.sea import sea


def test_the_callers_blas_threads_change_no_verdict_and_are_given_back():
    rows, chances = sea(0, [30] + [0] * 11).rows, []
    for threads in (1, 3):
        with threadpool_limits(threads, "blas"):
            before = threadpool_info()
            chances.append([verdict.p_spoof for verdict in sdrsim.detect(rows, 0)])
            assert all(library in threadpool_info() for library in before)
    assert chances[0] == chances[1]


def test_a_calibration_that_is_asked_for_directly_has_one_blas_thread(monkeypatch):
    """Beside the fit's own threads, more would make it six times slower."""
    seen = set()

    def calibrate_arc(*arguments):
        seen.update(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    monkeypatch.setattr(judging, "calibrate_arc", calibrate_arc)
    with threadpool_limits(2, "blas"):
        judging.TrackModel().calibrated_on(sea(0, [0] * 6).rows)
    assert seen == {1}
