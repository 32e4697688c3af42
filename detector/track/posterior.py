"""Sample one pass's posterior, and read the Bayes factor from it.

Odds of a million to one cannot be counted in a few thousand draws. So the chains run on a posterior
that is tilted until they spend about half their time on the truth and half on lies, and the tilt is
divided out afterwards.
"""

from dataclasses import dataclass

import numpy as np

from detector.convergence import diagnose
from detector.track.explanations import Explainer
from detector.track.modes import Peak
from detector.track.sampler import (
    EAST_M,
    LOG_JITTER,
    MODE,
    NORTH_M,
    add_site,
    importance_weights,
    run_chain,
    site_list,
)

_PILOT_DRAWS = 32
_BURN_IN = 20
# Beyond these log Bayes factors, from the pilot and from chains, the verdict needs no more precision.
_HOPELESS, _SETTLED = 50.0, 20.0
_MOST_R_HAT, _LEAST_EFFECTIVE_SAMPLES = 1.03, 200.0
_TRIES = 4


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws are [chain, draw]. Peak 0 is the reported track."""

    peaks: list[Peak]
    log_bayes_factor: float  # of a lie against the truth
    peak: np.ndarray
    place_m: np.ndarray
    jitter_hz: np.ndarray
    r_hat: float
    effective_samples: float

    @property
    def converged(self) -> bool:
        """Whether the chains agree, and are long enough."""
        return self.r_hat <= _MOST_R_HAT and self.effective_samples >= _LEAST_EFFECTIVE_SAMPLES

    @property
    def settled(self) -> bool:
        """Whether the odds are sure enough to accuse on."""
        return self.converged or self.log_bayes_factor > _HOPELESS

    @property
    def best_lie(self) -> Peak:
        """The lie that was drawn most often."""
        return self.peaks[1 + np.argmax(np.bincount(self.peak.ravel(), minlength=2)[1:])]


def sample_posterior(
    explainer: Explainer, peaks: list[Peak], chains: int, sweeps: int, rng: np.random.Generator
) -> Posterior:
    """Chains that have not converged are run again, twice as long and with a better tilt."""
    sites = site_list((peaks[0].mode, peaks[0].proposal))
    for peak in peaks[1:]:
        add_site(sites, (peak.mode, peak.proposal))
    pilots = np.array([importance_weights(peak.mode, peak.proposal, _PILOT_DRAWS, rng) for peak in peaks])
    evidence = np.logaddexp.reduce(np.fmax(pilots, -1e300), axis=1)
    log_factor = np.logaddexp.reduce(evidence[1:]) - evidence[0]
    lies = 0.9 * np.exp(evidence[1:] - evidence[0] - log_factor) + 0.1 / (len(peaks) - 1)
    in_doubt = log_factor < _HOPELESS

    for _ in range(_TRIES):
        chances = np.concatenate([[in_doubt], lies / lies.sum()]) / (1 + in_doubt)
        tilts = np.where(np.arange(len(peaks)) == 0, log_factor, 0.0)
        draws = np.stack(
            [run_chain(sites, chances, tilts, _BURN_IN + sweeps, rng)[_BURN_IN:] for _ in range(chains)]
        )
        lying = draws[..., MODE] > 0
        if in_doubt:
            log_factor += np.log((lying.sum() + 0.5) / ((~lying).sum() + 0.5))
        posterior = _summarise(explainer, peaks, float(log_factor), draws, in_doubt)
        if posterior.converged:
            break
        if in_doubt and log_factor > _SETTLED + 10 * (not lying.any()):
            in_doubt = False
        else:
            sweeps *= 2
    return posterior


def _summarise(
    explainer: Explainer, peaks: list[Peak], log_factor: float, draws: np.ndarray, both_sampled: bool
) -> Posterior:
    which = draws[..., MODE].astype(int)
    place_m = np.empty((*which.shape, 3))
    for k in np.unique(which):
        at = draws[which == k]
        place_m[which == k] = explainer.place_of(peaks[k].mode, at[:, EAST_M], at[:, NORTH_M])
    east_m, north_m = np.moveaxis(place_m @ peaks[1].mode.axes[:2].T, -1, 0)
    r_hats, sizes = np.transpose(
        [diagnose(trace) for trace in (which > 0, east_m, north_m, draws[..., LOG_JITTER])]
    )
    # Chains that hardly visit one side agree with each other, and still say little of the odds.
    visits = 4 * min(np.count_nonzero(which), np.count_nonzero(which == 0)) if both_sampled else np.inf
    size = float(min(sizes.min(), visits))
    return Posterior(
        peaks, log_factor, which, place_m, np.exp(draws[..., LOG_JITTER]), float(r_hats.max()), size
    )
