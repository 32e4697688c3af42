from contextlib import nullcontext

import numpy as np
import pytest

from sdrsim.jobs import ordering
from sdrsim.jobs.ordering import results_in_order


class Unpunctual:
    """Two workers, of which the one with the older task is nearly always late."""

    def __init__(self, job, rng):
        self.job, self.rng, self.under_way = job, rng, []

    def capacity(self):
        return 2

    def submit(self, *task):
        self.under_way.append(task)
        assert len(self.under_way) <= 2

    def collect(self):
        return self.job(*self.under_way.pop(0 if self.rng.random() < 0.03 else -1))


@pytest.mark.parametrize("seed", range(5))
def test_tasks_may_end_in_any_order_and_few_wait_in_memory(seed, monkeypatch):
    rng, taken, leads = np.random.default_rng(seed), [], []
    monkeypatch.setattr(ordering, "local_workers", lambda job, count: nullcontext(Unpunctual(job, rng)))
    with results_in_order(str, (taken.append(k) or k for k in range(200)), workers=2) as results:
        for expected, result in enumerate(results):
            assert result == str(expected)
            leads.append(len(taken) - expected)
    assert (len(leads), max(leads)) == (200, 16)


def test_one_worker_takes_a_task_only_after_the_last_result():
    seen = []
    with results_in_order(abs, iter(lambda: len(seen), 3)) as results:
        for result in results:
            seen.append(result)
    assert seen == [0, 1, 2]
