"""Linear algebra on one thread.

How BLAS splits a product among its threads changes the rounding, and a Markov chain magnifies that into other
draws. The matrices are small, so one thread also loses no time.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # which loads both libraries: NumPy's, and the one that kernels call

    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[object]:
    """Within it, results do not depend on the machine's cores or a worker's settings."""
    if all(library.num_threads == 1 for library in _controller().lib_controllers):
        return nullcontext()  # which is ten times as quick
    return _controller().limit(limits=1)
