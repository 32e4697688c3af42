"""Sample one pass's posterior, and read the Bayes factor from it.

Odds of a million to one cannot be counted in a few thousand draws. So the chains run on a posterior
that is tilted until they spend about half their time on the truth and half on lies, and the tilt is
divided out afterwards:

    Bayes factor = tilt × (draws of a lie) / (draws of the truth)
"""

from dataclasses import dataclass

import numpy as np
from numba.typed import List

from detector.convergence import diagnose
from detector.track.inference.mode import Mode
from detector.track.inference.proposal import taught_by
from detector.track.inference.sampler import Chain, Site, add_site, importance_weights, run_chain, site_list
from detector.track.inference.search import Modes
from detector.verdict import LOG_FACTOR_TO_ACCUSE

# What `Posterior.lie` holds for a draw in which the vessel is honest.
NO_LIE = -1

_PILOT_DRAWS = 32
_BURN_IN = 20
# Beyond these log Bayes factors, from the pilot and from chains, the verdict needs no more precision.
_HOPELESS, _SETTLED = 50.0, 20.0
_MOST_R_HAT, _LEAST_EFFECTIVE_SAMPLES = 1.03, 200.0
_FEWEST_SAMPLES = 20.0
# A pass that favours the truth is far from any threshold, so its sweeps and samples are halved so often.
_HALVINGS, _MOST_PLAIN_R_HAT = 2, 1.1
_TRIES = 5


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws are [chain, draw]."""

    modes: Modes
    log_bayes_factor: float  # of a lie against the truth
    lie: np.ndarray  # the draw's place in `modes.lies`, or NO_LIE
    place_m: np.ndarray  # [chain, draw, 3]
    jitter: np.ndarray  # [chain, draw, block]
    r_hat: float
    effective_samples: float
    odds_samples: float  # those of the hypothesis alone, whatever the position does

    @property
    def lying(self) -> np.ndarray:
        """[chain, draw]: whether the vessel lies."""
        return self.lie != NO_LIE

    @property
    def draws_of_lies(self) -> np.ndarray:
        """How often each of `modes.lies` was drawn."""
        return np.bincount(self.lie[self.lying], minlength=len(self.modes.lies))

    @property
    def converged(self) -> bool:
        """Whether the chains agree, and are long enough for what they have to show."""
        if self.log_bayes_factor < 0:
            most, least = _MOST_PLAIN_R_HAT, _LEAST_EFFECTIVE_SAMPLES / 2**_HALVINGS
        else:
            most, least = _MOST_R_HAT, _LEAST_EFFECTIVE_SAMPLES
        return self.r_hat <= most and self.effective_samples >= least

    @property
    def settled(self) -> bool:
        """Whether the odds are sure enough to accuse on: by the chains, or by a margin beyond their doubt."""
        if self.converged or self.log_bayes_factor > _HOPELESS:
            return True
        # The log odds of a fair coin that is tossed n times have a sigma of 2 / √n.
        margin = self.log_bayes_factor - LOG_FACTOR_TO_ACCUSE
        return self.odds_samples >= _FEWEST_SAMPLES and margin > 8 / np.sqrt(self.odds_samples)

    @property
    def best_lie(self) -> Mode:
        """The lie that was drawn most often."""
        return self.modes.lies[self.draws_of_lies.argmax()]


def _listed(sites: list[Site]) -> List:
    listed = site_list(sites[0])
    for site in sites[1:]:
        add_site(listed, site)
    return listed


def sample_posterior(modes: Modes, chains: int, sweeps: int, rng: np.random.Generator) -> Posterior:
    """Chains that have not converged are run again, twice as long and with a better tilt and proposals."""
    sites, lies = [Site(mode.target, mode.proposal) for mode in (modes.honest, *modes.lies)], modes.lies
    pilots = np.array([importance_weights(site, _PILOT_DRAWS, rng) for site in sites])
    of_honest, *of_lies = np.logaddexp.reduce(np.fmax(pilots, -1e300), axis=1)
    of_any_lie = np.logaddexp.reduce(of_lies)
    log_factor = of_any_lie - of_honest
    shares = 0.9 * np.exp(of_lies - of_any_lie) + 0.1 / len(lies)
    undecided = log_factor < _HOPELESS

    tries = _TRIES
    if log_factor < 0:
        sweeps, tries = max(sweeps >> _HALVINGS, 8), tries + _HALVINGS
    for _ in range(tries):
        chances = np.array([undecided, *shares / shares.sum()]) / (1 + undecided)
        tilts = np.array([log_factor, *np.zeros(len(lies))])
        burn_in, listed = min(_BURN_IN, sweeps // 4), _listed(sites)
        runs = [run_chain(listed, chances, tilts, burn_in + sweeps, rng) for _ in range(chains)]
        draws = Chain(*(np.stack(field)[:, burn_in:] for field in zip(*runs, strict=True)))
        lying = np.count_nonzero(draws.mode)
        if undecided:
            log_factor += np.log((lying + 0.5) / (draws.mode.size - lying + 0.5))
        posterior = _summarise(modes, float(log_factor), draws, both_sampled=undecided)
        if posterior.converged:
            break
        sites = [
            Site(target, taught_by(proposal, draws.components[draws.mode == k]))
            for k, (target, proposal) in enumerate(sites)
        ]
        plain = posterior.settled and log_factor > LOG_FACTOR_TO_ACCUSE + 2
        if undecided and (plain or log_factor > _SETTLED + 10 * (lying == 0)):
            undecided = False
        else:
            sweeps *= 2
    return posterior


def _summarise(modes: Modes, log_factor: float, draws: Chain, both_sampled: bool) -> Posterior:
    place_m = np.empty((*draws.mode.shape, 3))
    for k, mode in enumerate((modes.honest, *modes.lies)):
        if (own := draws.mode == k).any():
            place_m[own] = mode.place_at(draws.east_m[own], draws.north_m[own])
    lie = draws.mode + NO_LIE
    lying = lie != NO_LIE
    traces = modes.lies[0].coordinates_m(place_m)
    r_hats, sizes = np.transpose([diagnose(trace) for trace in (lying, *np.moveaxis(traces, -1, 0))])
    # Chains that hardly visit one side agree with each other, and still say little of the odds.
    visits = 4 * min(lying.sum(), (~lying).sum()) if both_sampled else np.inf
    return Posterior(
        modes=modes,
        log_bayes_factor=log_factor,
        lie=lie,
        place_m=place_m,
        jitter=np.exp(draws.log_jitter),
        r_hat=float(r_hats.max()),
        effective_samples=float(min(sizes.min(), visits)),
        odds_samples=float(min(sizes[0], visits)),
    )
