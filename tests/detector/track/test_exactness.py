"""The sampler against numerical integration of the same model, and against its own prior."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from benchmarks import fleets
from detector.screening import usable_rows
from detector.track.explanations import DISPLACED, GENUINE, Explainer, Kind
from detector.track.finding import examine
from detector.track.passes import split_passes
from detector.track.prior import TrackPrior


def one_pass(rows, prior):
    [heard] = split_passes(usable_rows(rows)[0], prior)
    return heard


def evidence_on_a_grid(mode, residuals_hz, prior):
    """[position]: dense covariances, summed over conditions, up to two outliers, and a grid of jitter."""
    rows = residuals_hz.shape[1]
    burst = np.cumsum(~mode.follows)
    (_, median_hz, sigma), ((p_usual, _), (p_outlier, factor)) = prior.jitter[0], prior.outlier_factor
    z = np.linspace(-4, 4, 21)
    jitter2 = (median_hz * np.exp(sigma * z))[:, None, None] ** 2
    log_jitter_weights = stats.norm.logpdf(z) + np.log(z[1] - z[0])
    choices = [np.flatnonzero(np.isfinite(odds)) for odds in mode.log_odds]
    parts = []
    for chosen, count in product(product(*choices), range(3)):
        tables = (mode.values, mode.means, mode.growths, mode.log_odds)
        values, means, growths, odds = (table[np.arange(len(chosen)), chosen] for table in tables)
        variances = values[mode.condition, None] ** 2 + growths[mode.condition, None] ** 2 * jitter2
        shared = values[1] * jitter2 * ((burst[:, None] == burst) - np.eye(rows))
        common = mode.terms.T @ (variances * mode.terms) + shared
        left = residuals_hz - means[mode.condition] @ mode.terms
        for outliers in combinations(range(rows), count):
            scale = np.where(np.isin(np.arange(rows), outliers), factor**2, 1)
            lower = np.linalg.cholesky(common + np.eye(rows) * scale * (mode.variance_hz2 + jitter2))
            log_weights = log_jitter_weights - np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(axis=1)
            log_weights += odds.sum() + count * np.log(p_outlier) + (rows - count) * np.log(p_usual)
            parts.append(
                logsumexp(
                    log_weights[:, None] - ((np.linalg.inv(lower) @ left.T) ** 2).sum(axis=1) / 2, axis=0
                )
            )
    return logsumexp(parts, axis=0)


@pytest.mark.parametrize(("satellites", "lie_km", "glitch_hz"), [(1, 0, 0), (1, 2.5, 0), (2, 1.2, 4)])
def test_the_bayes_factor_and_the_position_match_numerical_integration(satellites, lie_km, glitch_hz):
    prior = TrackPrior(
        lie_km=((1, 1.5),),
        own_track_share=0,
        steered_share=0,
        oscillator_ppm=((1, 2),),
        drift_hz_per_s=((0.8, 0.008), (0.2, 0.03)),
        wander_per_jitter=((1, 0.5),),
        receiver_offset_hz=((1, 0.3),),
        channel_offset_hz=((1, 0.02),),
        tecu=((1, 15, 15),),
        orbit_error_factor=((1, 1),),
        jitter=((1, 0.5, 0.5),),
        common_share=((0.5, 0), (0.5, 0.9)),
        outlier_factor=((0.98, 1), (0.02, 8)),
    )
    rows = fleets.vessel(np.random.default_rng(4), satellites, lie_km, speed_kn=0, interval_s=40).rows
    rows = rows[np.argsort(rows.time_s, kind="stable")[:10]]
    rows.cfo_hz[3] += glitch_hz
    heard = one_pass(rows, prior)
    explainer, rows = Explainer(heard), heard.rows
    assert heard.follows.any() == (satellites > 1)

    step_m = 300 if satellites == 1 else 110
    grid_m = np.stack(np.meshgrid(*[np.arange(-20, 21) * step_m] * 2), axis=-1).reshape(-1, 2)
    axes = np.stack([fleets.heading(explainer.reported_m, bearing) for bearing in (90, 0)])
    surface_m = fleets.ecef(*fleets.lat_lon(explainer.reported_m + grid_m @ axes))
    sight_m = (
        rows.sat_position_m
        - fleets.ecef(rows.lat_deg, rows.lon_deg)
        - (surface_m - explainer.reported_m)[:, None]
    )
    closing_mps = -np.vecdot(sight_m, rows.sat_velocity_mps) / np.linalg.norm(sight_m, axis=-1)
    residuals_hz = rows.cfo_hz - rows.carrier_hz / fleets.C * closing_mps
    truth, lie = (explainer.mode(Kind(name), explainer.reported_m) for name in (GENUINE, DISPLACED))
    masses = evidence_on_a_grid(lie, residuals_hz, prior) + stats.norm.logpdf(grid_m, 0, 1500).sum(axis=1)
    [honest] = evidence_on_a_grid(truth, residuals_hz[len(grid_m) // 2][None], prior)
    expected = logsumexp(masses) + 2 * np.log(step_m) - honest

    posterior = examine(heard, 4, 4000, np.random.default_rng(0)).posterior
    # The log odds of a fair coin that is tossed n times have a sigma of 2 / √n.
    assert abs(expected) < 12
    assert posterior.log_bayes_factor == pytest.approx(
        expected, abs=4 * 2 / np.sqrt(posterior.effective_samples)
    )
    weights = np.exp(masses - logsumexp(masses))
    mean_m, drawn_m = (
        weights @ grid_m,
        (posterior.place_m[posterior.peak > 0] - explainer.reported_m) @ axes.T,
    )
    sigma_m = np.sqrt(weights @ (grid_m - mean_m) ** 2)
    assert drawn_m.mean(axis=0) == pytest.approx(mean_m, abs=0.1 * sigma_m.max())
    assert drawn_m.std(axis=0) == pytest.approx(sigma_m, rel=0.08)


def test_passes_drawn_from_the_prior_give_uniform_ranks_and_calibrated_odds():
    prior = TrackPrior(
        lie_km=((1, 1.0),),
        own_track_share=0,
        drift_hz_per_s=((1, 0.008),),
        jitter_drift_s=1e9,
        wander_per_jitter=((1, 0.01),),
        channel_offset_hz=((1, 0.01),),
        tecu=((1, 15, 15),),
        jitter=((1, 0.6, 0.7),),
        outlier_factor=((1, 1),),
    )
    rng = np.random.default_rng(11)
    ranks, lied, p_lied = [], [], []
    for trial in range(240):
        jitter_hz = 0.6 * np.exp(0.7 * rng.normal())
        ship = fleets.vessel(
            rng,
            lie_km=trial % 2 * rng.rayleigh(1.0),
            interval_s=20,
            jitter_hz=jitter_hz,
            drift_hz_per_s=rng.normal(0, 0.008),
            tecu=rng.normal(15, 15),
        )
        heard = one_pass(ship.rows, prior)
        posterior = examine(heard, 2, 400, rng).posterior
        lied.append(trial % 2)
        p_lied.append(1 / (1 + np.exp(-posterior.log_bayes_factor)))
        if trial % 2:
            [true_m] = ship.track(heard.rows.time_s[[heard.track.anchor]] - fleets.NOON)
            lying = posterior.peak > 0
            beyond = [(posterior.place_m[lying] - true_m) @ fleets.heading(true_m, b) for b in (0, 90)]
            ranks.append(np.mean(np.array([*beyond, posterior.jitter_hz[lying] - jitter_hz]) > 0, axis=1))
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.003
    lied, p_lied = np.array(lied), np.array(p_lied)
    for part in (p_lied < 0.2, (p_lied >= 0.2) & (p_lied < 0.6), p_lied >= 0.6):
        assert part.sum() > 20
        assert abs((lied - p_lied)[part].sum()) < 3 * np.sqrt((p_lied * (1 - p_lied))[part].sum())
