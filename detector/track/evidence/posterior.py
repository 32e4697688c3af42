"""One pool's Bayes factor: from Markov chains.

Odds of a million to one cannot be counted in a few thousand draws. So the chains run on a posterior that is
tilted until they spend about half their time on the truth and half on lies, and the tilt is divided out:

    Bayes factor = tilt × (draws of a lie) / (draws of the truth)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detector.convergence import diagnose
from detector.track.evidence.jumps import Jumps
from detector.track.evidence.sampler import Draws
from detector.track.evidence.search import Mode, Modes, coordinates_m
from detector.track.model.choices import JITTER
from detector.track.model.measurements import CFO
from detector.track.model.paths import length
from detector.verdict import LOG_FACTOR_TO_ACCUSE

# Beyond this log Bayes factor the honest hypothesis leaves the chains, which then only find the vessel.
_BEYOND_DOUBT = 20.0
# Outside this range a pass is plain: a small error in its odds changes no verdict.
_DOUBTFUL = (0.0, LOG_FACTOR_TO_ACCUSE + 4)
# The greatest R-hat and the fewest effective samples, if in doubt and if plain; and the share of the sweeps.
_NEEDS = {False: (1.03, 200.0, 0.7), True: (1.1, 50.0, 0.2)}
# Sweeps for a first guess of the odds, and at each chain's start; both are few, since chains begin at modes.
# Then the most runs; and the rows under which a pass gets more sweeps.
_WARM_UP, _BURN_IN, _TRIES, _FEW_ROWS = 16, 6, 5, 16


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


def _first_guess(modes: Modes, jumps: Jumps, rng: np.random.Generator) -> float:
    """Of the log Bayes factor, from a short chain on each side. It errs in favour of the truth."""
    honest, lying = (
        jumps.run(p_honest, 0.0, 1, _WARM_UP, rng).log_weight[0, _WARM_UP // 2 :] for p_honest in (1.0, 0.0)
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
    jumps = Jumps(modes, earth)
    # A pass of few rows has a broader posterior, and cheaper sweeps.
    log_factor, longer = _first_guess(modes, jumps, rng), max(_FEW_ROWS / modes.honest[0].site.rows.size, 1.0)
    for _ in range(_TRIES):
        both, (*_, share) = log_factor < _BEYOND_DOUBT, _NEEDS[not _DOUBTFUL[0] < log_factor < _DOUBTFUL[1]]
        draws = jumps.run(
            both / 2, log_factor * both, chains, _BURN_IN + max(int(sweeps * share * longer), 4), rng
        )
        draws = Draws(*(each[:, _BURN_IN:] for each in draws))
        lying = int(np.count_nonzero(draws.mode))
        log_factor += both * math.log((lying + 0.5) / (draws.mode.size - lying + 0.5))
        if (found := _chains(modes, draws, log_factor, both)).converged:
            break
        jumps.learn(draws, rng)
        longer *= 2 if 0.1 < lying / draws.mode.size < 0.9 or not both else 1.3
    if not lying:
        return Posterior(
            float(log_factor), modes.honest[0], modes.lies, modes.lies[0].point_m[None], 1.0, found
        )
    drawn_m = draws.point_m[found.lying]
    counts = np.bincount(jumps.modes["hypothesis"][draws.mode[found.lying]])
    kind, kinds = jumps.hypotheses[counts.argmax()], jumps.modes["hypothesis"][draws.mode[found.lying]]
    own = [mode for mode in modes.lies if mode.hypothesis == kind]
    nearest = length(
        np.array([mode.point_m for mode in own]) - drawn_m[kinds == counts.argmax(), None]
    ).argmin(axis=1)
    best = own[np.bincount(nearest).argmax()]
    lies = [best, *(mode for mode in modes.lies if mode is not best)]
    return Posterior(float(log_factor), modes.honest[0], lies, drawn_m, counts.max() / lying, found)
