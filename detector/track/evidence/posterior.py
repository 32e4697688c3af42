"""One pool's Bayes factor: from Markov chains, or for a plainly honest vessel by Laplace's method.

Odds of a million to one cannot be counted in a few thousand draws. So the chains run on a posterior that is
tilted until they spend about half their time on the truth and half on lies, and the tilt is divided out:

    Bayes factor = tilt × (draws of a lie) / (draws of the truth)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.convergence import diagnose
from detector.track.evidence.aims import Aims
from detector.track.evidence.laplace import Peak, climb, lie_ellipses, usual_choices
from detector.track.evidence.sampler import Draws
from detector.track.evidence.search import HONEST_TRACK, Mode, Modes, coordinates_m, find_mode, points_m
from detector.track.model.choices import HONEST, JITTER, LIE_SIZE, OWN_VELOCITY
from detector.track.model.measurements import CFO
from detector.track.model.paths import length
from detector.track.model.target import OWN_TRACK, REPORTED, Site, Target
from detector.verdict import LOG_FACTOR_TO_ACCUSE

# Beyond this log Bayes factor the honest hypothesis leaves the chains, which then only find the vessel.
_BEYOND_DOUBT = 20.0
# Outside this range a pass is plain: a small error in its odds changes no verdict.
_DOUBTFUL = (0.0, LOG_FACTOR_TO_ACCUSE + 4)
# The greatest R-hat and the fewest effective samples, if in doubt and if plain; and the share of the sweeps.
_NEEDS = {False: (1.03, 200.0, 0.7), True: (1.1, 50.0, 0.2)}
_WARM_UP, _BURN_IN, _TRIES = 16, 6, 5

# Laplace's method clears a pass only below this log Bayes factor, and if importance draws find no more.
_CLEARED, _IMPORTANCE_DRAWS, _MOST_SURPRISE, _MOST_JITTER_HZ = 1.2, 6, 3.0, 10.0
_MANY_ROWS, _FIX_DRAWS = 8, 120


class Chains(NamedTuple):
    """How well they did, and what figures show of them."""

    r_hat: float
    effective_samples: float
    converged: bool
    settled: bool  # whether the odds are sure enough to accuse on
    lying: np.ndarray  # [chain, draw]
    jitter_hz: np.ndarray


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of one pool."""

    log_bayes_factor: float  # of a lie against the truth
    honest: Mode
    lies: list[Mode]  # that which was drawn most comes first
    lie_points_m: np.ndarray  # [draw, 3]: where the vessel is, if it lies
    first_lie_share: float  # of those draws, that of the first lie's hypothesis
    chains: Chains | None


def _log_masses(peak: Peak, sizes: int) -> np.ndarray:
    """[honest and lying] about a peak of a target that has both."""
    log_odds = peak.conditionals.log_odds[:sizes]
    return (
        peak.log_evidence
        + np.array([log_odds[HONEST], np.logaddexp.reduce(log_odds[1:])])
        - np.logaddexp.reduce(log_odds)
    )


def _lies_near(
    site: Site, target: Target, choices: np.ndarray, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """With these choices: the log mass of all kinds of lie over the first's, and draws of position."""
    choices, target, log_masses, ellipses = (
        choices.copy(),
        target._replace(log_prior=target.log_prior.copy()),
        [],
        [],
    )
    target.log_prior[target.edges[OWN_VELOCITY] : target.edges[OWN_VELOCITY + 1]] = 0
    for lie, (paths, measured) in site.tracks.items():
        choices[OWN_VELOCITY] = lie.kind == OWN_TRACK
        log_densities, own = lie_ellipses(target._replace(paths=paths, measured=measured), choices)
        log_masses.append(log_densities)
        ellipses.append(own)
    top = max(each.max() for each in log_masses)
    masses = np.exp(np.array(log_masses) - top)
    shares = np.cumsum(masses * [[lie.share] for lie in site.tracks])
    east_m, north_m, ee, ne, nn = np.concatenate(ellipses)[
        shares.searchsorted(shares[-1] * rng.random(_FIX_DRAWS))
    ].T
    u, v = rng.standard_normal((2, _FIX_DRAWS))
    drawn_m = np.column_stack([east_m + (u - ne * v / nn) / ee, north_m + v / nn])
    return math.log(max(shares[-1], 1e-300) / max(masses[0].sum(), 1e-300)), points_m(site.frame, drawn_m)


def cleared(site: Site, rng: np.random.Generator) -> Posterior | None:
    """None unless the reported track fits plainly, and no kind of lie does much better."""
    target = site.target(next(iter(site.tracks)), p_honest=0.5)
    sizes, chances = target.edges[LIE_SIZE + 1], rng.random((_IMPORTANCE_DRAWS, target.blocks.size))
    # The climb begins as a liar, so that no lie passes for noise. If it stays one, the truth gets its own.
    peaks = [climb(target, usual_choices(target, lying=True), chances=chances)]
    if peaks[0].choices[LIE_SIZE] != HONEST:
        choices = find_mode(
            site, HONEST_TRACK, site.frame[REPORTED], Mode(site, HONEST_TRACK, target, peaks[0])
        ).peak.choices
        peaks.append(climb(target, choices, rounds=0, chances=chances))
    honest, log_masses = (
        Mode(site, HONEST_TRACK, target, peaks[-1]),
        [_log_masses(peak, sizes) for peak in peaks],
    )
    log_factor = np.logaddexp.reduce([lying for _, lying in log_masses]) - log_masses[-1][0]
    surprised = peaks[0].log_importance > np.logaddexp.reduce(np.ravel(log_masses)) + _MOST_SURPRISE
    # With few rows, anything unusual may be a lie's misfit in disguise.
    plain = np.count_nonzero(site.rows["block"] == CFO) >= _MANY_ROWS or honest.is_usual
    if surprised or not plain or honest.size(JITTER + CFO) > _MOST_JITTER_HZ:
        return None
    of_kinds, drawn_m = _lies_near(site, target, peaks[0].choices, rng)
    if not (log_factor := float(log_factor + of_kinds)) < _CLEARED:
        return None
    return Posterior(log_factor, honest, [], drawn_m, 1.0, None)


def _first_guess(modes: Modes, aims: Aims, rng: np.random.Generator) -> float:
    """Of the log Bayes factor, from a short chain on each side. It errs in favour of the truth."""
    honest, lying = (
        aims.run(p_honest, 0.0, 1, _WARM_UP, rng).log_weight[0, _WARM_UP // 2 :] for p_honest in (1.0, 0.0)
    )
    of_lies = min(np.median(lying), np.logaddexp.reduce([mode.log_evidence for mode in modes.lies]) + 3)
    return float(
        max(of_lies, modes.lies[0].log_evidence - 3) - max(np.median(honest), modes.honest[0].log_evidence)
    )


def _chains(modes: Modes, draws: Draws, log_factor: float, both: bool) -> Chains:
    lying, target = draws.mode > 0, modes.honest[0].target
    traces = np.moveaxis(coordinates_m(modes.lies[0].site.frame, draws.point_m), -1, 0)
    r_hats, sizes = np.transpose([diagnose(trace) for trace in (*traces, *[lying] * both)])
    # Chains that hardly visit one side agree with each other, and still say little of the odds.
    visits = 4.0 * min(lying.sum(), (~lying).sum()) if both else np.inf
    most, least, _ = _NEEDS[not _DOUBTFUL[0] < log_factor < _DOUBTFUL[1]]
    r_hat, size, of_odds = float(r_hats.max()), float(min(sizes.min(), visits)), min(sizes[-1], visits)
    converged = r_hat <= most and size >= least
    # The log odds of a fair coin that is tossed n times have a sigma of 2 / √n.
    settled = (
        converged or not both or (of_odds >= 20 and log_factor - LOG_FACTOR_TO_ACCUSE > 8 / np.sqrt(of_odds))
    )
    jitter_hz = target.options["size"][target.edges[JITTER + CFO] + draws.choices[..., JITTER + CFO]]
    return Chains(r_hat, size, converged, bool(settled), lying, jitter_hz)


def sampled(modes: Modes, earth: str, chains: int, sweeps: int, rng: np.random.Generator) -> Posterior:
    """Chains that have not converged are run again, longer and with a better tilt and proposals."""
    aims = Aims(modes, earth)
    log_factor, longer = _first_guess(modes, aims, rng), 1.0
    for _ in range(_TRIES):
        both, (*_, share) = log_factor < _BEYOND_DOUBT, _NEEDS[not _DOUBTFUL[0] < log_factor < _DOUBTFUL[1]]
        draws = aims.run(
            both / 2, log_factor * both, chains, _BURN_IN + max(int(sweeps * share * longer), 4), rng
        )
        draws = Draws(*(each[:, _BURN_IN:] for each in draws))
        lying = int(np.count_nonzero(draws.mode))
        log_factor += both * math.log((lying + 0.5) / (draws.mode.size - lying + 0.5))
        if (found := _chains(modes, draws, log_factor, both)).converged:
            break
        aims.learn(draws, rng)
        longer *= 2 if 0.1 < lying / draws.mode.size < 0.9 or not both else 1.3
    if not lying:
        return Posterior(
            float(log_factor), modes.honest[0], modes.lies, modes.lies[0].point_m[None], 1.0, found
        )
    drawn_m, counts = (
        draws.point_m[found.lying],
        np.bincount(aims.modes["hypothesis"][draws.mode[found.lying]]),
    )
    kind, kinds = aims.hypotheses[counts.argmax()], aims.modes["hypothesis"][draws.mode[found.lying]]
    own = [mode for mode in modes.lies if mode.hypothesis == kind]
    nearest = length(
        np.array([mode.point_m for mode in own]) - drawn_m[kinds == counts.argmax(), None]
    ).argmin(axis=1)
    best = own[np.bincount(nearest).argmax()]
    lies = [best, *(mode for mode in modes.lies if mode is not best)]
    return Posterior(float(log_factor), modes.honest[0], lies, drawn_m, counts.max() / lying, found)
