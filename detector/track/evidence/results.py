"""What one pool says of a vessel, or why it says nothing."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from detector.track.evidence.grid import OUT_OF_SIGHT_DEG, Scanner, low_elevation_deg
from detector.track.evidence.laplace import usual_choices
from detector.track.evidence.likelihood import RESIDUAL
from detector.track.evidence.posterior import Posterior, sampled
from detector.track.evidence.search import Mode, Modes, find_mode, find_modes
from detector.track.model.choices import OFFSET, OUTLIER
from detector.track.model.measurements import CFO
from detector.track.model.passes import FEW_MESSAGES
from detector.track.model.pooling import Pool
from detector.track.model.target import REPORTED

# Residuals above this share of the CFOs' own spread mean that Doppler is not what the table holds.
_WORST_FIT = 0.3
# No receiver's noise is this small when the sign is wrong, so a fit within it settles the question.
_PLAINLY_FITS_HZ = 10.0


class UnusablePass(Exception):
    """The pass says nothing of the vessel's position. The message is the reason."""


@dataclass(frozen=True, eq=False)
class Result:
    """A pool and its posterior."""

    pool: Pool
    posterior: Posterior

    @cached_property
    def reported(self) -> Mode:
        """The reported track. If a lie fits better, it has that lie's noise, so that its misfit shows."""
        honest, lies = self.posterior.honest, self.posterior.lies
        return (
            honest.climbed_from(lies[0].peak.choices, 0)
            if lies and self.posterior.log_bayes_factor > 0
            else honest
        )

    @cached_property
    def if_honest(self) -> Mode:
        """The reported track, had the vessel been there. Its rows are left with the best lie's residuals."""
        if (reported := self.reported) is self.posterior.honest:
            return reported
        tangent, (east_m, north_m, *_) = self.best_lie.peak.tangent, self.best_lie.peak.ellipse
        left = [tangent.east_m - east_m, tangent.north_m - north_m, 1] @ tangent.lines
        measured = reported.target.measured - reported.peak.tangent.lines[RESIDUAL] + left
        return replace(reported, target=reported.target._replace(measured=measured)).climbed_from(
            reported.peak.choices, 0
        )

    @property
    def best_lie(self) -> Mode:
        """If no chain has run, no lie fits better than the reported track, which stands for it."""
        return next(iter(self.posterior.lies), self.posterior.honest)


def residuals_hz(mode: Mode) -> np.ndarray:
    """[CFO]: what the mode's best fit leaves."""
    return mode.peak.conditionals.noise[mode.site.rows["block"] == CFO]


def faults(mode: Mode) -> np.ndarray:
    """[CFO] of FAULT."""
    rows = mode.site.rows
    return mode.target.faults[CFO, mode.peak.choices[-rows.size :][rows["block"] == CFO]]


def gross_outliers(mode: Mode) -> np.ndarray:
    """[CFO]: whether its noise is beyond the usual size and the next."""
    own = faults(mode)
    return (own["kind"] == OUTLIER) & ((own["factor"] > 10**2) | (own["added_variance"] > 0))


def residual_rms_hz(mode: Mode) -> float:
    """Of the CFOs that are not gross outliers."""
    usual = ~gross_outliers(mode)
    return float(np.sqrt(np.mean(residuals_hz(mode)[usual | ~usual.any()] ** 2)))


def oscillator_offset_ppm(mode: Mode) -> float:
    """The transmitter's."""
    effect = mode.target.effects[mode.target.owner == OFFSET].sum(axis=0)
    return float(mode.size(OFFSET) ** 2 * effect @ mode.peak.conditionals.weights)


def _spread(values: np.ndarray) -> float:
    return 1.48 * float(np.median(abs(values - np.median(values))))


def _misfit_hz(mode: Mode) -> float:
    """What the geometry alone leaves at the commonest satellite."""
    rows = mode.site.rows
    return _spread(mode.peak.tangent.lines[RESIDUAL, (rows["block"] == CFO) & (rows["satellite"] == 0)])


def _reversed_misfit_hz(pool: Pool) -> float:
    turned = np.zeros(pool.site.rows.size)
    turned[pool.site.rows["block"] == CFO] = 2 * pool.rows.cfo_hz
    site = pool.site.with_terms(pool.site.terms.none(), turned)
    target = site.target(displaced := next(iter(site.tracks)))
    cells = Scanner(target, usual_choices(target, lying=True), pool.rows.earth).cells(beam=10)
    return _misfit_hz(find_mode(site, displaced, cells.best_m[0], rounds=1))


def _check_fit(pool: Pool, modes: Modes) -> None:
    """Raise if the CFOs are not the Doppler of any place."""
    every = [*modes.lies, *modes.honest]
    if (misfit_hz := _misfit_hz(every[0])) > _PLAINLY_FITS_HZ:
        misfit_hz = min(map(_misfit_hz, every))
        if _reversed_misfit_hz(pool) < misfit_hz / 4:
            raise UnusablePass(
                "the CFOs fit only with their sign reversed, as when I and Q are swapped; replay the "
                "recording with --swap-iq, or give cfo_hz as received minus nominal frequency"
            )
    left_hz = min(_spread(residuals_hz(mode)) for mode in (modes.honest[0], modes.lies[0]))
    best = max(every, key=lambda mode: mode.log_evidence)
    hidden = low_elevation_deg(best.target, best.point_m) < OUT_OF_SIGHT_DEG
    if hidden or max(left_hz, misfit_hz / 3) > _WORST_FIT * _spread(pool.rows.cfo_hz):
        raise UnusablePass(
            "no position in the satellite's sight fits the CFOs; "
            "check the times, the orbit and the unit of cfo_hz"
        )


def infer(pool: Pool, chains: int, sweeps: int, rng: np.random.Generator) -> Result:
    """Find a pool's modes and sample them, or raise `UnusablePass`."""
    if pool.messages < (least := max(pool.prior.least_messages, 2)):
        site = pool.site
        hidden = (
            low_elevation_deg(site.target(next(iter(site.tracks))), site.frame[REPORTED]) < OUT_OF_SIGHT_DEG
        )
        raise UnusablePass(
            f"a pass needs {least} messages, and the best has {pool.messages}"
            + int(hidden) * "; but from the reported position the satellite was far below the horizon"
        )
    modes = find_modes(pool)
    if len(pool.passes) == 1 and pool.messages >= FEW_MESSAGES:
        _check_fit(pool, modes)
    return Result(pool, sampled(modes, pool.rows.earth, chains, sweeps, rng))
