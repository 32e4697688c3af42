import numpy as np
import pytest
from scipy import stats

from detector.fisher import kappa_within, log_peak_density, sample_fisher

MEANS = [(0.0, 0.0, 1.0), (0.0, 0.0, -1.0), (0.6, -0.48, 0.64)]


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("kappa", [0.5, 164.0, 2.4e6])
def test_draws_match_scipy(mean, kappa):
    rng = np.random.default_rng(1)
    ours = sample_fisher(rng, np.tile(mean, (4000, 1)), kappa)
    theirs = stats.vonmises_fisher(mean, kappa).rvs(4000, random_state=rng)
    for axis in (mean, (1, 0, 0), (0, 1, 0)):
        assert stats.ks_2samp(ours @ axis, theirs @ axis).pvalue > 1e-3


@pytest.mark.parametrize("kappa", [6e11, 6e13])
def test_tight_draws_are_a_circular_gaussian(kappa):
    mean = np.array(MEANS[2])
    drawn = sample_fisher(np.random.default_rng(2), np.tile(mean, (4000, 1)), kappa)
    assert np.abs(np.linalg.norm(drawn, axis=1) - 1).max() < 1e-14
    assert stats.kstest(kappa * np.sum((drawn - mean) ** 2, axis=1), "chi2", (2,)).pvalue > 1e-3


def test_each_mean_may_have_its_own_concentration():
    kappa = np.repeat([1e4, 1e10], 2000)
    drawn = sample_fisher(np.random.default_rng(3), np.tile(MEANS[0], (4000, 1)), kappa)
    assert stats.kstest(kappa * np.sum((drawn - MEANS[0]) ** 2, axis=1), "chi2", (2,)).pvalue > 1e-3


@pytest.mark.parametrize("kappa", [0.5, 975.0, 2.4e6])
def test_peak_density_matches_scipy(kappa):
    assert log_peak_density(kappa) == pytest.approx(stats.vonmises_fisher(MEANS[0], kappa).logpdf(MEANS[0]))


@pytest.mark.parametrize(("km", "kappa"), [(10, 2437366), (13, 1442228), (3.5, 19896862), (1219, 164)])
def test_concentrations_of_the_thesis(km, kappa):
    assert kappa_within(km / 6378.137) == pytest.approx(kappa, rel=1e-4, abs=0.6)


@pytest.mark.parametrize(
    ("mean", "kappa"), [((0, 0, 2), 1), ((0, 1), 1), ((0, 0, 1), 0), ((0, 0, 1), np.nan)]
)
def test_bad_arguments_are_refused(mean, kappa):
    with pytest.raises(ValueError, match="must be"):
        sample_fisher(np.random.default_rng(0), mean, kappa)
