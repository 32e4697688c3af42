"""The sampler against numerical integration of the same model, and against its own prior."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import logsumexp

from benchmarks import fleets
from detector.screening import usable_rows
from detector.track import TrackPrior
from detector.track.calibration.visits import calibrate_visit
from detector.track.inference.pass_result import infer
from detector.track.model.blocks import Component, LogNormal, NoiseClass, NoisePrior
from detector.track.model.hypotheses import DISPLACED, HONEST, Candidate, Hypothesis
from detector.track.model.pass_model import CFO_BLOCK, model_of
from detector.track.model.passes import split_passes
from support.sea import sea

# Each mixture has one component or two, so that all their combinations can be summed.
PLAIN_PRIOR = TrackPrior(
    calm=True,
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


def one_pass(rows, prior):
    [pass_] = split_passes(usable_rows(rows)[0], prior)
    return pass_


def noise_covariances(block, nodes):
    """(log prior, jitter², covariance) for each common share, node of the jitter, and up to two outliers."""
    [jitter], (usual, *outlier) = block.noise.jitter, block.noise.classes
    rows, burst, z = block.measured.size, np.cumsum(~block.same_burst), np.linspace(-4, 4, nodes)
    outliers = [some for count in range(3 if outlier else 1) for some in combinations(range(rows), count)]
    for share, sigmas, wild in product(block.noise.common_share, z, outliers):
        jitter2 = (jitter.median * np.exp(jitter.log_sigma * sigmas)) ** 2
        chances, factors, _ = np.transpose([outlier[0] if i in wild else usual for i in range(rows)])
        shared = share.size * jitter2 * ((burst[:, None] == burst) - np.eye(rows))
        log_prior = np.log(share.probability * (z[1] - z[0]) * chances.prod()) - sigmas**2 / 2
        yield (
            log_prior - np.log(2 * np.pi) / 2,
            jitter2,
            shared + np.diag(factors * (block.variance + jitter2)),
        )


def evidence_on_a_grid(blocks, residuals):
    """[position]: from the model's blocks, by dense covariances and a sum over every choice."""
    rows, effects = blocks[0].measured.size, {}
    for k, block in enumerate(blocks):
        for name, prior, effect in block.terms:
            whole = effects.setdefault((prior, name), np.zeros((len(effect), rows * len(blocks))))
            whole[:, k * rows : (k + 1) * rows] = effect
    priors = list(dict.fromkeys(prior for prior, _ in effects))
    stacked = [np.concatenate([e for (its, _), e in effects.items() if its == prior]) for prior in priors]
    noises = list(product(*(noise_covariances(block, 21 if len(blocks) == 1 else 13) for block in blocks)))
    log_priors = np.array([sum(log_prior for log_prior, _, _ in noise) for noise in noises])
    jitter2 = np.array([noise[CFO_BLOCK][1] for noise in noises])[:, None, None]
    of_noise = np.array([linalg.block_diag(*(covariance for _, _, covariance in noise)) for noise in noises])
    parts = []
    for chosen in product(*(prior.components for prior in priors)):
        covariance, left = of_noise, residuals
        for component, effect in zip(chosen, stacked, strict=True):
            variance = component.size**2 + component.size_per_jitter**2 * jitter2
            covariance, left = (
                covariance + variance * (effect.T @ effect),
                left - component.mean * effect.sum(0),
            )
        lower = np.linalg.cholesky(covariance)
        log_weights = log_priors - np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(axis=1)
        log_weights += sum(np.log(component.probability) for component in chosen)
        chi2 = np.array([((inverse @ left.T) ** 2).sum(axis=0) for inverse in np.linalg.inv(lower)])
        parts.append(logsumexp(log_weights[:, None] - chi2 / 2, axis=0))
    return logsumexp(parts, axis=0)


@dataclass
class Plainer:
    """A measurement with fewer choices, so that they can be summed. The `mixed` priors keep two."""

    measurement: object
    mixed: tuple[str, ...]

    def block(self, candidate):
        block = self.measurement.block(candidate)
        terms = [
            term._replace(prior=self._plainer(term.prior, 1 + (term.prior.name in self.mixed)))
            for term in block.terms
        ]
        [jitter, *_], [share, *_] = block.noise.jitter, block.noise.common_share
        noise = NoisePrior(
            (LogNormal(1, jitter.median, 0.4),), (Component(1, share.size),), (NoiseClass(1, 1),), 0.001
        )
        return block._replace(terms=terms, noise=noise)

    def paths_and_values(self, hypothesis, vessel):
        return self.measurement.paths_and_values(hypothesis, vessel)

    @staticmethod
    def _plainer(prior, count):
        kept = prior.components[:count]
        total = sum(each.probability for each in kept)
        return prior._replace(components=tuple(c._replace(probability=c.probability / total) for c in kept))


def assert_exact(model, step_m):
    pass_, rows = model.pass_, model.pass_.rows
    grid_m = np.stack(np.meshgrid(*[np.arange(-20, 21) * step_m] * 2), axis=-1).reshape(-1, 2)
    axes = np.stack([fleets.heading(pass_.reported_m, bearing) for bearing in (90, 0)])
    moved_m = fleets.ecef(*fleets.lat_lon(pass_.reported_m + grid_m @ axes)) - pass_.reported_m
    sight_m = rows.sat_position_m - fleets.ecef(rows.lat_deg, rows.lon_deg) - moved_m[:, None]
    range_m = np.linalg.norm(sight_m, axis=-1)
    doppler_hz = -rows.carrier_hz / fleets.C * np.vecdot(sight_m, rows.sat_velocity_mps) / range_m
    truth, lie = (
        model.blocks(Candidate(pass_, hypothesis, pass_.reported_m))
        for hypothesis in (HONEST, Hypothesis(DISPLACED))
    )
    predictions = (doppler_hz, 1e6 / fleets.C * range_m)
    residuals = np.hstack([block.measured - each for block, each in zip(truth, predictions, strict=False)])
    masses = evidence_on_a_grid(lie, residuals) + stats.norm.logpdf(grid_m, 0, 1500).sum(axis=1)
    [honest] = evidence_on_a_grid(truth, residuals[len(grid_m) // 2][None])
    expected = logsumexp(masses) + 2 * np.log(step_m) - honest

    posterior = infer(model, 4, 4000, np.random.default_rng(0)).posterior
    # The log odds of a coin that is tossed n times have a sigma of 1 / √(n p q).
    heads = posterior.lying.mean()
    sigma = 1 / np.sqrt(posterior.odds_samples * heads * (1 - heads))
    assert abs(expected) < 12 and sigma < 0.25
    assert posterior.log_bayes_factor == pytest.approx(expected, abs=4 * sigma)
    weights = np.exp(masses - logsumexp(masses))
    mean_m, drawn_m = weights @ grid_m, (posterior.place_m[posterior.lying] - pass_.reported_m) @ axes.T
    sigma_m = np.sqrt(weights @ (grid_m - mean_m) ** 2)
    assert drawn_m.mean(axis=0) == pytest.approx(mean_m, abs=0.1 * sigma_m.max())
    assert drawn_m.std(axis=0) == pytest.approx(sigma_m, rel=0.08)
    return sigma_m


def first_rows(satellites, lie_km):
    ship = fleets.vessel(np.random.default_rng(4), satellites, lie_km, speed_kn=0, interval_s=40)
    return ship, ship.rows[np.argsort(ship.rows.time_s, kind="stable")[:10]]


@pytest.mark.parametrize(("satellites", "lie_km", "glitch_hz"), [(1, 0, 0), (1, 2.5, 0), (2, 1.0, 4)])
def test_the_bayes_factor_and_the_position_match_numerical_integration(satellites, lie_km, glitch_hz):
    _, rows = first_rows(satellites, lie_km)
    rows.cfo_hz[3] += glitch_hz
    pass_ = one_pass(rows, PLAIN_PRIOR)
    assert pass_.same_burst.any() == (satellites > 1)
    assert_exact(model_of(pass_), step_m=300 if satellites == 1 else 110)


@pytest.mark.parametrize(
    ("calibrate", "mixed"), [(False, ("timing bias", "ionosphere")), (True, ("timing bias", "calibration"))]
)
def test_so_do_they_with_times_of_arrival_alone_and_in_a_fleet(calibrate, mixed):
    rows = sea(0, [0] * 11 + [0.35], satellites=2, speed_kn=0, interval_s=60).rows
    own = rows[rows.mmsi == 12]
    prior = TrackPrior(lie_km=((1, 1.5),), own_track_share=0, steered_share=0)
    pass_ = one_pass(own, prior)
    passes = [one_pass(each, prior) for each in rows.by_mmsi()]
    fleet = calibrate_visit(passes).surroundings(pass_) if calibrate else None
    model = model_of(fleet.pass_, fleet) if fleet else model_of(pass_)
    assert len(model.measurements) == 2 and (fleet is not None) == calibrate
    plainer = tuple(Plainer(each, mixed) for each in model.measurements)
    assert_exact(replace(model, measurements=plainer), step_m=60 if calibrate else 150)


def test_passes_drawn_from_the_prior_give_uniform_ranks_and_calibrated_odds():
    prior = TrackPrior(
        calm=True,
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
        pass_ = one_pass(ship.rows, prior)
        posterior = infer(model_of(pass_), 2, 400, rng).posterior
        lied.append(trial % 2)
        p_lied.append(1 / (1 + np.exp(-posterior.log_bayes_factor)))
        if trial % 2:
            [true_m] = ship.track(pass_.rows.time_s[[pass_.track.anchor]] - fleets.NOON)
            lying = posterior.lying
            beyond = [(posterior.place_m[lying] - true_m) @ fleets.heading(true_m, b) for b in (0, 90)]
            ranks.append(
                np.mean(np.array([*beyond, posterior.jitter[lying, CFO_BLOCK] - jitter_hz]) > 0, axis=1)
            )
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.003
    lied, p_lied = np.array(lied), np.array(p_lied)
    for part in (p_lied < 0.2, (p_lied >= 0.2) & (p_lied < 0.6), p_lied >= 0.6):
        assert part.sum() > 20
        assert abs((lied - p_lied)[part].sum()) < 3 * np.sqrt((p_lied * (1 - p_lied))[part].sum())
