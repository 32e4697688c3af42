from threadpoolctl import threadpool_info, threadpool_limits

import sdrsim
from support.sea import sea


def test_the_callers_blas_threads_change_no_verdict_and_are_given_back():
    rows, chances = sea(0, [30] + [0] * 11).rows, []
    for threads in (1, 3):
        with threadpool_limits(threads, "blas"):
            before = threadpool_info()
            chances.append([verdict.p_spoof for verdict in sdrsim.detect(rows, 0)])
            assert all(library in threadpool_info() for library in before)
    assert chances[0] == chances[1]
