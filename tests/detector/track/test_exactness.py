"""The kernels, the cavity and the sampler against dense algebra and brute force, and against the prior."""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import logsumexp, softmax

from benchmarks import fleets
from detector.blas import one_blas_thread
from detector.convergence import diagnose
from detector.jit import kernel
from detector.observations import Observations
from detector.track import TrackModel, TrackPrior
from detector.track.calibration.fit import fit_arc
from detector.track.calibration.receivers import with_clocks_started
from detector.track.calibration.references import Arc
from detector.track.evidence.clearing import cleared
from detector.track.evidence.laplace import climb, lie_ellipses, precision, usual_choices
from detector.track.evidence.likelihood import factorise, log_posterior, tangent_at
from detector.track.evidence.posterior import sampled
from detector.track.evidence.results import infer
from detector.track.evidence.search import find_modes
from detector.track.model.choices import (
    BIAS,
    JITTER,
    JITTER_STEP,
    JUMP,
    LIE_SIZE,
    OFFSET,
    OUTLIER,
    OWN_VELOCITY,
    RECEIVER_STEP,
    RESTART,
    SHARE,
    population_of,
)
from detector.track.model.measurements import ARRIVAL, CFO, NEGLIGIBLE, Measurements
from detector.track.model.passes import cut_into_passes
from detector.track.model.paths import axes_at
from detector.track.model.shared_terms import Satellite, SharedTerms
from detector.track.model.target import OWN_TRACK, REPORTED
from support.sea import MIDDLE, sea

CREEPS_S = (15, 50, 170)
# By the number of satellites.
LIES_KM = {1: 1.0, 2: 0.4}
# Each mixture has one option or two, so that all their combinations can be summed.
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
    jitter=((1, 0.5, 0.3),),
    common_share=((0.5, 0), (0.5, 0.9)),
    outlier_factor=((0.98, 1), (0.02, 8)),
)


@pytest.fixture(scope="module", autouse=True)
def _one_thread():
    with one_blas_thread():
        yield


def pool_of(model, rows):
    [[sender]] = model._senders(rows).values()
    [pool] = sender.pools
    return pool


@cache
def fleet(satellites):
    """Vessel 1 is a little north of its reports, so that its odds are in doubt. The rest are honest."""
    rows = sea(
        0, [LIES_KM[satellites]] + [0] * 15, satellites, interval_s=40 * satellites, bearing_deg=0
    ).rows
    return rows, TrackModel().calibrated_on(rows)


def two_short_passes(lie_km=0.0):
    """Three messages in each, an orbit apart."""
    settings = {"place": MIDDLE, "bearing_deg": 0, "speed_kn": 0, "interval_s": 90, "timing_bias_us": 40}
    ships = [fleets.vessel(np.random.default_rng(seed), 1, lie_km, **settings) for seed in (1, 2)]
    first, second = (ship.rows[:3] for ship in ships)
    cfo_hz = second.cfo_hz + 1e-6 * (ships[0].ppm - ships[1].ppm) * second.carrier_hz
    return Observations.concatenate([first, replace(second, time_s=second.time_s + 6000, cfo_hz=cfo_hz)])


# The model as `model/choices.py` defines it, in dense matrices. Choices are [draw, choice].


def chances_of(site):
    """For each choice, its options' probabilities."""
    of_rows = site.population.rates[site.rows["block"]] * site.exposures
    of_rows[:, 0] = 1 - of_rows[:, 1:].sum(axis=1)
    return [*(each.options[:, 0] for each in site.population.mixtures), *of_rows]


def log_chance(chances, choices):
    return sum(np.log(own[chosen]) for own, chosen in zip(chances, choices.T, strict=True))


def log_prior(site, choices):
    return log_chance(chances_of(site), choices)


def gaussian(site, choices):
    """The rows' means and covariance."""
    rows, mixtures, index = site.rows, site.population.mixtures, np.arange(site.rows.size)
    size, mean, per_jitter = np.array([m.options[c, 1:] for m, c in zip(mixtures, choices.T, strict=False)]).T
    faults = site.population.faults[rows["block"], choices[:, len(mixtures) :]]
    jitter2, burst = size[:, JITTER + rows["block"]] ** 2, np.cumsum(rows["same_burst"] == 0)
    covariance = (jitter2 * size[:, SHARE + rows["block"]])[..., None] * (burst[:, None] == burst)
    covariance[:, index, index] = (rows["variance"] + jitter2) * faults["factor"] + faults["added_variance"]

    effects, owner, _ = site.terms
    variances = (size**2 + (per_jitter * size[:, [JITTER + CFO]]) ** 2)[:, owner]
    covariance += np.tensordot(variances, effects[:, :, None] * effects[:, None], 1)
    for draw, at in np.argwhere(faults["kind"] != OUTLIER):
        kind, _, _, size_hz = faults[draw, at]
        moved = (index >= at) & (rows["block"] == CFO) & (rows["part"] == rows["part"][at])
        moved &= (kind != RECEIVER_STEP) | (rows["satellite"] == rows["satellite"][at])
        since_s = abs(rows["time_s"] - rows["time_s"][at])
        shapes = moved * np.exp(-since_s / np.c_[[np.inf, *CREEPS_S * int(kind == RESTART)]])
        covariance[draw] += size_hz**2 * shapes.T @ shapes
    return mean[:, owner] @ effects, covariance


def residuals(track, shifts_m):
    """[position, row]: for a track that is moved so."""
    paths, measured = track
    used = paths[:, : 1 + paths[:, 1].any()]
    sight_m = used[..., :3] - shifts_m[:, None, None]
    range_m = np.sqrt(np.vecdot(sight_m, sight_m))
    rate_mps = np.vecdot(sight_m, used[..., 3:6]) / range_m
    return measured - (used[..., 6] * range_m + used[..., 7] * rate_mps).sum(axis=-1)


def log_likelihoods(site, choices):
    """A function from residuals to [draw, position]."""
    means, covariance = gaussian(site, choices)
    inverse, log_determinant = np.linalg.inv(covariance), np.linalg.slogdet(2 * np.pi * covariance)[1]

    def of(left, log_weights=0.0):
        # The square is multiplied out, so that one product serves all positions.
        middle, (a, b) = left[len(left) // 2], np.triu_indices(site.rows.size)
        left, pull = left - middle, np.matvec(inverse, means - middle)
        constant = np.vecdot(pull, means - middle) + log_determinant - 2 * log_weights
        of_draws = np.column_stack([inverse[:, a, b] * (2 - (a == b)), -2 * pull, constant])
        return -0.5 * of_draws @ np.column_stack([left[:, a] * left[:, b], left, np.ones(len(left))]).T

    return of


def log_lie_density(sigma_m, shifts_m):
    """Per m², of a Fisher distribution on the globe."""
    area_m2 = -2 * np.pi * sigma_m**2 * np.expm1(-2 * (fleets.A / sigma_m) ** 2)
    return -np.vecdot(shifts_m, shifts_m) / (2 * sigma_m**2) - np.log(area_m2)


def random_choices(chances, count, rng):
    return np.column_stack([rng.choice(each.size, count, p=each / each.sum()) for each in chances])


def every_choice(site):
    """Of a pass without times of arrival, with the log prior of each. The lie is left to the grid."""
    chances = chances_of(site)
    idle = [LIE_SIZE, OWN_VELOCITY, *np.flatnonzero(site.population.blocks == ARRIVAL)]
    idle += [SHARE + CFO] * (not site.rows["same_burst"].any())
    choices = np.array(
        list(product(*([0] if k in idle else np.flatnonzero(p) for k, p in enumerate(chances))))
    )
    return choices, log_prior(site, choices)


# The kernels against that.


@kernel
def kernel_log_posterior(target, choices, east_m, north_m):
    """Steps have no entry from Python. The factor is from another position, as in the sampler."""
    factor = factorise(target, tangent_at(target, 0.0, 0.0), choices)
    return log_posterior(target, factor, choices, east_m, north_m)


@pytest.fixture(scope="module", params=["three satellites", "in a fleet", "pooled"])
def site(request):
    """Of the default model. No term is too small to count, so that the algebra is exact."""
    model, rows = TrackModel(), two_short_passes()
    if request.param == "three satellites":
        rows = fleets.vessel(np.random.default_rng(1), 3, 1.0, interval_s=70, timing_bias_us=30).rows
    elif request.param == "in a fleet":
        rows, model = fleet(2)
        rows = rows[rows.mmsi == 1]
    site = pool_of(model, rows).site
    assert set(site.rows["block"]) == {CFO, ARRIVAL}
    assert site.rows["part" if request.param == "pooled" else "same_burst"].any()
    return site._replace(terms=site.terms._replace(reach=np.full(site.terms.reach.size, 1e30)))


def odd_choices(site, count):
    """Of a displaced track, with rare options and faults made common."""
    rng, variables = np.random.default_rng(0), len(site.population.mixtures)
    choices = random_choices([each**0.2 for each in chances_of(site)], count, rng)
    choices[:, variables:] *= rng.random((count, site.rows.size)) < 0.3
    choices[:, OWN_VELOCITY], choices[:, LIE_SIZE] = 0, np.maximum(choices[:, LIE_SIZE], 1)
    return choices


def kinds_of(site, choices):
    return site.population.faults["kind"][site.rows["block"], choices[..., -site.rows.size :]]


def displaced(site):
    return next(iter(site.tracks))


def test_the_density_is_that_of_a_dense_gaussian(site):
    choices, rng = odd_choices(site, 80), np.random.default_rng(1)
    assert set(kinds_of(site, choices).flat) == {OUTLIER, JUMP, RESTART, RECEIVER_STEP}
    lies = list(site.tracks)
    for k, chosen in enumerate(choices):
        lie, (east_m, north_m) = lies[k % len(lies)], rng.normal(0, 2000, 2)
        chosen[OWN_VELOCITY] = lie.kind == OWN_TRACK
        shift_m = [east_m, north_m, -(east_m**2 + north_m**2) / (2 * fleets.A)] @ site.frame[:3]
        [mean], [covariance] = gaussian(site, chosen[None])
        normal = stats.multivariate_normal(
            mean, stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
        )
        expected = (
            normal.logpdf(residuals(site.tracks[lie], shift_m[None])[0])
            + site.rows.size / 2 * np.log(2 * np.pi)
            + log_prior(site, chosen[None])[0]
            + log_lie_density(site.population.mixtures[LIE_SIZE].options[chosen[LIE_SIZE], 1], shift_m)
        )
        found = kernel_log_posterior(site.target(lie), chosen, east_m, north_m)
        assert found == pytest.approx(expected, rel=1e-5, abs=1e-3)


def test_the_precision_is_the_inverse_of_the_dense_covariance(site):
    choices = odd_choices(site, 20)
    for chosen, mean, covariance in zip(choices, *gaussian(site, choices), strict=True):
        inverse, _, means = precision(site.target(displaced(site)), chosen, 0.0, 0.0)
        lower = np.linalg.cholesky(covariance)
        assert lower.T @ inverse @ lower == pytest.approx(np.eye(site.rows.size), abs=1e-3)
        assert means == pytest.approx(mean)


def along_the_tangent(site, choices):
    """[draw]: the log density with the position integrated out, as two more linear terms."""
    left, *around = residuals(
        site.tracks[displaced(site)], np.vstack([[0, 0, 0], *site.frame[:2], *-site.frame[:2]])
    )
    slopes = (np.array(around[2:]) - around[:2]) / 2
    mean, covariance = gaussian(site, choices)
    covariance += site.population.mixtures[LIE_SIZE].options[choices[:, LIE_SIZE], 1, None, None] ** 2 * (
        slopes.T @ slopes
    )
    chi2 = np.vecdot(left - mean, np.linalg.solve(covariance, (left - mean)[..., None])[..., 0])
    return log_prior(site, choices) - (chi2 + np.linalg.slogdet(covariance)[1]) / 2


def test_the_sizes_of_lie_have_the_odds_of_a_dense_gaussian(site):
    for chosen in odd_choices(site, 10):
        log_masses, *_ = lie_ellipses(site.target(displaced(site)), chosen)
        sizes = np.tile(chosen, (5, 1))
        sizes[:, LIE_SIZE] = range(1, 6)
        assert np.diff(log_masses[:5]) == pytest.approx(np.diff(along_the_tangent(site, sizes)), abs=0.01)


def odds_of_each_change(site, chosen):
    """Which choice and which option; and its log odds by `conditionals` and by dense algebra."""
    target = site.target(displaced(site), p_honest=0.5)
    found = climb(target, chosen, rounds=0).conditionals.log_odds
    possible = np.flatnonzero(target.log_prior > -np.inf)
    choice = target.edges.searchsorted(possible, "right") - 1
    option, changed = possible - target.edges[choice], np.tile(chosen, (possible.size, 1))
    changed[np.arange(possible.size), choice] = option
    expected = along_the_tangent(site, changed) - along_the_tangent(site, chosen[None])
    return choice, option, found[possible], expected


@pytest.mark.parametrize("lie_size", [0, 2])
@pytest.mark.parametrize("jumps", [False, True])
def test_the_odds_of_each_other_option_are_those_of_dense_algebra(site, lie_size, jumps):
    chosen, variables = usual_choices(site.target(displaced(site))), len(site.population.mixtures)
    chosen[LIE_SIZE], chosen[SHARE + CFO], chosen[variables:] = lie_size, 1, 0
    kinds = site.population.faults["kind"][CFO]
    chosen[variables] = 1
    for kind in (RESTART, RECEIVER_STEP) * jumps:
        fault = np.flatnonzero(kinds == kind)[0]
        possible = np.flatnonzero(site.exposures[:, fault] * (site.rows["block"] == CFO))
        chosen[variables + possible[-1 if kind == RESTART else 0]] = fault
    choice, option, found, expected = odds_of_each_change(site, chosen)
    # A jitter's odds and a restart's are meant to be rough.
    restart = (choice >= variables) & (kinds[np.minimum(option, kinds.size - 1)] == RESTART)
    exact = ~np.isin(choice, [JITTER + CFO, JITTER + ARRIVAL]) & ~restart
    assert exact.sum() > 50
    assert found[exact] == pytest.approx(expected[exact], rel=1e-3, abs=0.02)


def test_the_rough_odds_of_the_jitter_are_near_the_dense_ones_about_a_peak(site):
    target = site.target(displaced(site), p_honest=1e-9)
    chosen = climb(target, usual_choices(target, lying=True)).choices
    choice, _, found, expected = odds_of_each_change(site, chosen)
    for block in (CFO, ARRIVAL):
        own = choice == JITTER + block
        assert abs(softmax(found[own]) - softmax(expected[own])).sum() / 2 < 0.1


def test_a_pool_shares_the_offset_and_the_bias_of_its_passes_and_nothing_else():
    pool = pool_of(TrackModel(), two_short_passes())
    site, parts, own = pool.site, [each.site for each in pool.passes], BIAS + 1
    choices = odd_choices(site, 20)
    # The pool's variables are the transmitter's, then the changes of the two, then each pass's others.
    counts = [own, 2, *(len(part.population.mixtures) - own for part in parts), parts[0].rows.size]
    common, changes, *rest = np.split(choices, np.cumsum(counts), axis=1)
    apart = [gaussian(part, np.hstack([common, rest[k], rest[2 + k]])) for k, part in enumerate(parts)]
    expected = np.array([linalg.block_diag(*pair) for pair in zip(*(c for _, c in apart), strict=True)])
    same_pass, block = site.rows["part"][:, None] == site.rows["part"], site.rows["block"]
    per_ppm = np.zeros(block.size)
    per_ppm[block == CFO] = 1e-6 * pool.rows.carrier_hz
    for k, (variable, effect) in enumerate([(OFFSET, per_ppm), (BIAS, block == ARRIVAL)]):
        lasting = site.population.mixtures[variable].options[common[:, variable], 1, None, None]
        change = site.population.mixtures[own + k].options[changes[:, k], 1, None, None]
        expected += np.where(same_pass, change, lasting) ** 2 * np.outer(effect, effect)
    mean, covariance = gaussian(site, choices)
    assert mean == pytest.approx(np.hstack([mean for mean, _ in apart]))
    assert covariance == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("satellites", [1, 2])
def test_a_cavity_gives_what_a_fit_without_that_reference_gives(satellites):
    prior = TrackPrior()
    passes = cut_into_passes(sea(3, [0] * 7 + [8], satellites).rows, prior.position_sigma_m).passes
    terms = SharedTerms(Satellite.all_hearing(passes, prior), axes_at(fleets.ecef(*MIDDLE), "wgs84"))
    measurements, point = Measurements.of(passes, prior.timed_bursts), np.zeros(terms.satellite_count)
    fit = fit_arc(with_clocks_started(Arc([terms], [measurements], point, population_of(prior))))
    assert fit.trusted[:7].all() and fit.kept.all()
    references, belief = fit.arc.references, fit.belief
    sigmas = np.concatenate(
        [
            [b.variances[o] ** 0.5] * b.seen.shape[1]
            for b, o in zip(belief.blocks, belief.options, strict=True)
        ]
    )
    effects = [each.effects * sigmas for each in references]
    weights = [
        fitted.weights(1, believed) for fitted, believed in zip(fit.likelihoods, fit.believed, strict=True)
    ]
    for k, (whole, cavity) in enumerate(fit.for_each_cavity(lambda *each: each[2:])):
        others = [other for other in range(len(references)) if other != k]
        design, weight = (
            np.vstack([effects[j] for j in others]),
            linalg.block_diag(*(weights[j] for j in others)),
        )
        covariance = np.linalg.inv(np.eye(sigmas.size) + design.T @ weight @ design)
        mean = covariance @ design.T @ weight @ np.hstack([fit.likelihoods[j].values for j in others])
        # All is in units of a negligible effect.
        unit, own = NEGLIGIBLE[references[k].site.rows["block"]], references[k].effects
        shift = (effects[k] @ mean - own @ belief.mean) / unit
        spread = effects[k] @ covariance @ effects[k].T / np.outer(unit, unit)
        added = spread - own @ belief.covariance @ own.T / np.outer(unit, unit)
        assert abs(shift).max() > 1 and added.max() > 10
        assert cavity.shift / unit == pytest.approx(shift, abs=0.1)
        for found, expected in ((whole.effects / unit, spread), (cavity.terms.effects / unit, added)):
            # Each of the few terms that are dropped is below 1 in every row.
            assert found.T @ found == pytest.approx(expected, rel=1e-3, abs=5)


# The sampler against brute force.


class BruteForce(NamedTuple):
    log_bayes_factor: float
    masses: np.ndarray  # [east, north], of the position if the vessel lies
    edges_m: np.ndarray  # [east and north, edge]
    shares: np.ndarray  # [honest and lying, draw]
    sigma: float = 0.0  # of the log Bayes factor, if the choices were drawn
    draws: float = np.inf  # the effective number


def plane_at(reported_m):
    axes = np.stack([fleets.heading(reported_m, bearing) for bearing in (90, 0)])
    return axes, np.cross(*axes)


def brute_force(site, edges_m, choices, log_weights):
    """Sum over cells on the tangent plane, the kinds and sizes of lie, and these choices."""
    reported_m, edges_m = site.frame[REPORTED], np.broadcast_to(edges_m, (2, edges_m.shape[-1]))
    middles_m = (edges_m[:, 1:] + edges_m[:, :-1]) / 2
    plane_m = np.stack(np.meshgrid(*middles_m, indexing="ij"), axis=-1).reshape(-1, 2)
    shifts_m = fleets.ecef(*fleets.lat_lon(reported_m + plane_m @ plane_at(reported_m)[0])) - reported_m
    areas_m2 = np.outer(*np.diff(edges_m)).ravel() / (1 + np.vecdot(plane_m, plane_m) / fleets.A**2) ** 1.5
    sizes = site.population.mixtures[LIE_SIZE].options[1:, :2]
    cells = areas_m2 * sum(chance * np.exp(log_lie_density(sigma_m, shifts_m)) for chance, sigma_m in sizes)

    def likelihoods_of(lie):
        return log_likelihoods(
            site, np.where(np.arange(choices.shape[1]) == OWN_VELOCITY, lie.kind == OWN_TRACK, choices)
        )

    as_reported = likelihoods_of(displaced(site))
    log_honest = log_weights + as_reported(residuals(site.tracks[displaced(site)], np.zeros((1, 3))))[:, 0]
    lying, masses = 0, 0
    for lie, track in site.tracks.items():
        of_choices = likelihoods_of(lie) if lie.kind == OWN_TRACK else as_reported
        joint = of_choices(residuals(track, shifts_m), log_weights - logsumexp(log_honest)).astype(np.float32)
        np.exp(np.maximum(joint, -50, out=joint), out=joint)
        lying += lie.share * (joint @ cells.astype(np.float32)).astype(float)
        masses += lie.share * joint.sum(axis=0) * cells
    shares = np.array([softmax(log_honest), lying / lying.sum()])
    return BruteForce(
        np.log(lying.sum()), masses.reshape(middles_m.shape[1], -1) / masses.sum(), edges_m, shares
    )


def assert_same_position(site, points_m, expected, draws=None):
    """By Kolmogorov's test at 0.1 %, east and north. Without their number, the draws are a chain's."""
    axes, up = plane_at(reported_m := site.frame[REPORTED])
    on_plane_m = (points_m * (reported_m @ up / (points_m @ up))[:, None] - reported_m) @ axes.T
    for axis, drawn_m in enumerate(on_plane_m.T):
        found = np.sort(drawn_m).searchsorted(expected.edges_m[axis, 1:]) / drawn_m.size
        limit = 1.95 * np.sqrt(1 / (draws or diagnose(drawn_m[None])[1]) + 1 / expected.draws)
        assert limit < (0.25 if draws else 0.15)
        assert abs(found - expected.masses.sum(axis=1 - axis).cumsum()).max() < limit


def assert_exact(pool, expected, sweeps=2500):
    # A pass that is in no doubt gets only a fifth of its sweeps.
    sweeps *= 3 if expected.log_bayes_factor < 0.5 else 1
    posterior = sampled(find_modes(pool), "wgs84", 4, sweeps, np.random.default_rng(0))
    # The log odds of a coin that is tossed n times have a sigma of 1 / √(n p q).
    heads, (_, tosses) = posterior.chains.lying.mean(), diagnose(posterior.chains.lying)
    sigma = np.hypot(1 / np.sqrt(tosses * heads * (1 - heads)), expected.sigma)
    assert abs(expected.log_bayes_factor) < 12 and sigma < 0.15
    assert posterior.log_bayes_factor == pytest.approx(expected.log_bayes_factor, abs=4 * sigma)
    assert_same_position(pool.site, posterior.lie_points_m, expected)


def with_the_tables_geometry(pool):
    """The site of a vessel at rest, with paths that owe nothing to the project's physics."""
    site, rows = pool.site, pool.rows
    sight_m = rows.sat_position_m - fleets.ecef(rows.lat_deg, rows.lon_deg)
    paths = np.zeros((len(rows), 2, 8))
    paths[:, 0] = np.column_stack(
        [sight_m, rows.sat_velocity_mps, 0 * rows.cfo_hz, -rows.carrier_hz / fleets.C]
    )
    [(lie, (_, measured))] = site.tracks.items()
    return site._replace(tracks={lie: (paths, measured)})


@pytest.mark.parametrize(("satellites", "lie_km", "glitch_hz"), [(1, 0, 0), (1, 2.5, 0), (2, 1.0, 4)])
def test_the_bayes_factor_and_the_position_match_a_sum_over_every_choice(satellites, lie_km, glitch_hz):
    rows = fleets.vessel(np.random.default_rng(4), satellites, lie_km, speed_kn=0, interval_s=40).rows
    rows = rows[np.argsort(rows.time_s, kind="stable")[: 9 if satellites == 1 else 8]]
    rows.cfo_hz[3] += glitch_hz
    pool = pool_of(TrackModel(PLAIN_PRIOR), rows)
    assert pool.site.rows["same_burst"].any() == (satellites > 1)
    edges_m = np.arange(-20.5, 21) * (300 if satellites == 1 else 150)
    assert_exact(pool, brute_force(with_the_tables_geometry(pool), edges_m, *every_choice(pool.site)))


def by_monte_carlo(site, north_m, draws):
    """By importance sampling. Each round draws the choices from the prior, and as the last one weighed them.

    The cells are 90 m wide about the true place, and grow out to 100 km for the steered lies.
    """
    rng, prior = np.random.default_rng(0), chances_of(site)
    prior[LIE_SIZE] = prior[OWN_VELOCITY] = np.ones(1)
    edges_m, proposals = np.c_[[0, north_m]] + 300 * np.sinh(np.arange(-21.5, 22) * 0.3), [prior]
    for count in draws:
        choices = np.vstack([random_choices(each, count // len(proposals), rng) for each in proposals])
        log_proposal = logsumexp(
            [log_chance(each, choices) for each in proposals], axis=0, b=1 / len(proposals)
        )
        found = brute_force(site, edges_m, choices, log_chance(prior, choices) - log_proposal)
        proposals = [prior] + [
            [0.2 * p + 0.8 * np.bincount(c, shares, p.size) for p, c in zip(prior, choices.T, strict=True)]
            for shares in found.shares
        ]
    honest, lying = found.shares
    return found._replace(sigma=np.linalg.norm(lying - honest), draws=1 / (lying @ lying))


@cache
def in_a_fleet(satellites, mmsi):
    rows, model = fleet(satellites)
    pool = pool_of(model, rows[rows.mmsi == mmsi])
    assert pool.key in pool.passes[0].surroundings.cavities
    # The truth explains a liar's rows only by rare choices, which take more rounds to find.
    north_m, draws = (1e3 * LIES_KM[satellites], (900, 600, 600, 1500)) if mmsi == 1 else (0, (300, 600))
    return pool, by_monte_carlo(pool.site, north_m, draws)


@pytest.mark.parametrize(("satellites", "mmsi"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_so_do_they_on_the_default_model_in_a_calibrated_fleet(satellites, mmsi):
    assert_exact(*in_a_fleet(satellites, mmsi), sweeps=1500)


@pytest.mark.parametrize("satellites", [1, 2])
def test_laplaces_method_is_near_them_for_a_vessel_that_it_clears(satellites):
    pool, expected = in_a_fleet(satellites, 2)
    posterior = cleared(pool.site, np.random.default_rng(0))
    # It clears below 1.2, and a vessel is genuine up to 2.4.
    assert posterior.log_bayes_factor == pytest.approx(expected.log_bayes_factor, abs=0.6)
    assert_same_position(pool.site, posterior.lie_points_m, expected, len(posterior.lie_points_m))


@pytest.mark.parametrize("pooled", [False, True])
def test_so_do_they_on_the_default_model_alone_and_pooled(pooled):
    rows, _ = fleet(1)
    pool = pool_of(TrackModel(), two_short_passes(1.5) if pooled else rows[rows.mmsi == 1])
    assert len(pool.passes) == 1 + pooled
    assert_exact(pool, by_monte_carlo(pool.site, 1500, (900, 900, 900, 4000)), sweeps=1500)


@pytest.mark.parametrize("lie_km", [0, 40])
def test_so_do_they_on_the_ridge_of_three_messages(lie_km):
    prior = replace(
        PLAIN_PRIOR.in_effect(),
        calm=False,
        least_messages=2,
        lie_km=((0.5, 5.0), (0.5, 100.0)),
        common_share=((1, 0),),
    )
    rows = fleets.vessel(np.random.default_rng(2), 1, lie_km, speed_kn=0, sigma_hz=4.0).rows
    pool = pool_of(TrackModel(prior), rows[len(rows) // 2 :][:3])
    assert pool.messages == 3 and find_modes(pool).ridges
    edges_m = 60e3 * np.sinh(np.arange(-110.5, 111) * 0.025)
    assert_exact(pool, brute_force(with_the_tables_geometry(pool), edges_m, *every_choice(pool.site)))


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
    for trial in range(120):
        jitter_hz = 0.6 * np.exp(0.7 * rng.normal())
        ship = fleets.vessel(
            rng,
            lie_km=trial % 2 * rng.rayleigh(1.0),
            interval_s=20,
            jitter_hz=jitter_hz,
            drift_hz_per_s=rng.normal(0, 0.008),
            tecu=rng.normal(15, 15),
        )
        pool = pool_of(TrackModel(prior), ship.rows)
        posterior = infer(pool, 2, 250, rng).posterior
        lied.append(trial % 2)
        p_lied.append(1 / (1 + np.exp(-posterior.log_bayes_factor)))
        if trial % 2:
            [true_m] = ship.track(np.array([pool.passes[0].anchor_s - fleets.NOON]))
            beyond = [(posterior.lie_points_m - true_m) @ fleets.heading(true_m, b) for b in (0, 90)]
            # Each of the jitter's options stands for a step of its grid.
            drawn_hz = posterior.chains.jitter_hz[posterior.chains.lying]
            drawn_hz = drawn_hz * np.exp(JITTER_STEP * rng.uniform(-0.5, 0.5, drawn_hz.size))
            ranks.append(np.mean(np.array([*beyond, drawn_hz - jitter_hz]) > 0, axis=1))
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.003
    lied, p_lied = np.array(lied), np.array(p_lied)
    for part in (p_lied < 0.2, (p_lied >= 0.2) & (p_lied < 0.6), p_lied >= 0.6):
        assert part.sum() > 15
        assert abs((lied - p_lied)[part].sum()) < 3 * np.sqrt((p_lied * (1 - p_lied))[part].sum())
