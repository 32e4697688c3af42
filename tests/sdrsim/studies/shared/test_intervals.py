import numpy as np
import pytest
from scipy.stats import binomtest, ttest_1samp

from sdrsim.studies.shared.intervals import clustered_rate_interval, mean_half_width, rate_interval


@pytest.mark.parametrize(("events", "trials"), [(0, 10), (1, 40_000), (37, 250), (10, 10)])
def test_the_rate_interval_is_scipys_exact_one(events, trials):
    assert rate_interval(events, trials) == pytest.approx(
        tuple(binomtest(events, trials).proportion_ci()), rel=1e-6
    )


def test_clustered_errors_are_covered_where_the_binomial_interval_fails():
    rng, bursts, bits = np.random.default_rng(0), 2000, 184
    truth = 0.03 * 8 / bits
    clustered = plain = 0
    for _ in range(500):
        errors = (rng.random(bursts) < 0.03) * 2 * rng.geometric(0.25, bursts)
        low, high = clustered_rate_interval(errors.sum(), (errors**2).sum(), bursts * bits, bursts)
        clustered += low <= truth <= high
        low, high = rate_interval(errors.sum(), bursts * bits)
        plain += low <= truth <= high
    assert 460 <= clustered <= 495 and plain < 300


@pytest.mark.parametrize("count", [2, 5, 1000])
def test_the_mean_interval_is_students(count):
    x = np.random.default_rng(0).normal(3, 2, count)
    high = ttest_1samp(x, 0).confidence_interval().high
    assert mean_half_width(x.sum(), (x**2).sum(), count) == pytest.approx(high - x.mean())
