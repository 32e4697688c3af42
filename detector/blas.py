"""Linear algebra on one thread.

How BLAS splits a product among its threads changes the rounding, and a Markov chain magnifies that into other
draws. The matrices are small, so one thread also loses no time.
"""

from contextlib import AbstractContextManager
from functools import cache

import numpy  # noqa: F401  # which loads the library that the controller looks for
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Within it, results do not depend on the machine's cores or a worker's settings."""
    return _controller().limit(limits=1, user_api="blas")
