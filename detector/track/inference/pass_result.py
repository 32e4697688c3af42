"""What one pass says of a vessel."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from detector.track.inference.locate import robust_spread
from detector.track.inference.mode import Mode
from detector.track.inference.posterior import Posterior, sample_posterior
from detector.track.inference.search import Guide, Modes, best_places, find_modes, guide
from detector.track.inference.sensitivity import smallest_lie_m
from detector.track.model.hypotheses import HONEST, OUT_OF_SIGHT_DEG
from detector.track.model.pass_model import CFO_BLOCK, PassModel
from detector.track.model.passes import LEAST_MESSAGES, Pass

# Residuals above this share of the CFOs' own spread mean that Doppler is not what the table holds.
_WORST_FIT = 0.3
# No receiver's noise is this small when the sign is wrong, so a fit within it settles the question.
_PLAINLY_FITS_HZ = 10.0


class UnusablePass(Exception):
    """The pass says nothing of the vessel's position. The message is the reason."""


@dataclass(frozen=True, eq=False)
class PassResult:
    """A pass and its posterior."""

    pass_: Pass
    posterior: Posterior

    @cached_property
    def reported(self) -> Mode:
        """The reported track. If a lie fits better, it has that lie's noise, so that its misfit shows."""
        honest = self.posterior.modes.honest
        if self.posterior.log_bayes_factor <= 0:
            return honest
        noise = honest.noise_of(self.posterior.best_lie)
        return replace(honest, proposal=honest.proposal._replace(hyper=noise))

    @cached_property
    def smallest_lie_km(self) -> float:
        """That would be called spoofed nine times in ten in the worst direction, at the noise found."""
        mode, lies_km = self.reported, np.array(self.pass_.prior.lie_km, float)
        return smallest_lie_m(mode.target, mode.proposal.tangent, mode.proposal.hyper, lies_km) / 1e3


def cfo_residuals_hz(mode: Mode) -> np.ndarray:
    """[row]: what the mode's best fit leaves."""
    return mode.best_fit.residuals[mode.rows_of(CFO_BLOCK)]


def _fits_reversed(model: PassModel, within_hz: float) -> bool:
    paths, cfo_hz = guide(model, HONEST)
    return bool((best_places(model.pass_, Guide(paths, -cfo_hz)).misfit < within_hz).any())


def _check_fit(model: PassModel, modes: Modes) -> None:
    """Raise if the CFOs are not the Doppler of any place."""
    pass_, every = model.pass_, (modes.honest, *modes.lies)
    misfit_hz = min(robust_spread(m.proposal.tangent.residuals[m.rows_of(CFO_BLOCK)]).sigma for m in every)
    if misfit_hz > _PLAINLY_FITS_HZ and _fits_reversed(model, misfit_hz / 4):
        raise UnusablePass(
            "the CFOs fit only with their sign reversed, as when I and Q are swapped; replay the recording "
            "with --swap-iq, or give cfo_hz as received minus nominal frequency"
        )
    left_hz = min(robust_spread(cfo_residuals_hz(mode)).sigma for mode in (modes.honest, modes.lies[0]))
    hidden = all(pass_.low_elevation_deg(mode.summit_m) < OUT_OF_SIGHT_DEG for mode in every)
    if hidden or max(left_hz, misfit_hz / 3) > _WORST_FIT * robust_spread(pass_.rows.cfo_hz).sigma:
        raise UnusablePass(
            "no position in the satellite's sight fits the CFOs; "
            "check the times, the orbit and the unit of cfo_hz"
        )


def infer(model: PassModel, chains: int, sweeps: int, rng: np.random.Generator) -> PassResult:
    """Find a pass's modes and sample them, or raise `UnusablePass`."""
    pass_ = model.pass_
    if pass_.messages < (least := LEAST_MESSAGES if pass_.prior.calm else 2):
        hidden = pass_.low_elevation_deg(pass_.reported_m) < OUT_OF_SIGHT_DEG
        raise UnusablePass(
            f"a pass needs {least} messages, and the best has {pass_.messages}"
            + hidden * "; but from the reported position the satellite was far below the horizon"
        )
    modes = find_modes(model)
    if pass_.messages >= LEAST_MESSAGES:
        _check_fit(model, modes)
    return PassResult(pass_, sample_posterior(modes, chains, sweeps, rng))
