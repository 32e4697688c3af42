import numpy as np
import pytest
from scipy.signal import lfilter

from detector.convergence import diagnose


def autoregression(correlation):
    return lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(4, 20_000)))


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression_is_that_of_theory(correlation):
    r_hat, size = diagnose(autoregression(correlation))
    assert r_hat < 1.01
    assert size == pytest.approx(80_000 * (1 - correlation) / (1 + correlation), rel=0.12)


@pytest.mark.parametrize("fault", [np.array([[0], [0], [0], [1.5]]), np.linspace(0, 2, 20_000)])
def test_a_stray_chain_or_a_common_trend_shows(fault):
    r_hat, size = diagnose(autoregression(0) + fault)
    assert r_hat > 1.1
    assert size < 100
