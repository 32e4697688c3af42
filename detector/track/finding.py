"""What one pass says of a vessel."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from detector.track.explanations import GENUINE, OUT_OF_SIGHT_DEG, Explainer, Kind
from detector.track.locate import spread_hz
from detector.track.modes import Peak, best_places, find_peaks, usual_conditions
from detector.track.passes import LEAST_MESSAGES, Pass
from detector.track.posterior import Posterior, sample_posterior
from detector.track.proposal import fit_at_peak
from detector.track.sensitivity import smallest_lie_m

# Residuals above this share of the CFOs' own spread mean that Doppler is not what the table holds.
_WORST_FIT = 0.3
# No receiver's noise is this small when the sign is wrong, so a fit within it settles the question.
_PLAINLY_FITS_HZ = 10.0


class UnusablePass(Exception):
    """The pass says nothing of the vessel's position. The message is the reason."""


@dataclass(frozen=True, eq=False)
class Finding:
    """A pass and its posterior."""

    explainer: Explainer
    posterior: Posterior

    @cached_property
    def reported(self) -> Peak:
        """The reported track. If a lie fits better, it has that lie's noise and none of its own excuses."""
        genuine = self.posterior.peaks[0]
        if self.posterior.log_bayes_factor <= 0:
            return genuine
        noise = usual_conditions(genuine.mode, self.posterior.best_lie.proposal.peak)
        return replace(genuine, proposal=genuine.proposal._replace(peak=noise))

    @cached_property
    def smallest_lie_km(self) -> float:
        """That would be called spoofed nine times in ten in the worst direction, at the noise found."""
        proposal, lies = self.reported.proposal, np.array(self.explainer.heard.prior.lie_km, float)
        return smallest_lie_m(self.reported.mode, proposal.line, proposal.peak, lies) / 1e3


def _check_fit(explainer: Explainer, peaks: list[Peak]) -> None:
    misfit_hz = min(spread_hz(peak.proposal.line.columns[2])[1] for peak in peaks)
    if (
        misfit_hz > _PLAINLY_FITS_HZ
        and (best_places(explainer, Kind(GENUINE), -1.0)[1] < misfit_hz / 4).any()
    ):
        raise UnusablePass(
            "the CFOs fit only with their sign reversed, as when I and Q are swapped; replay the recording "
            "with --swap-iq, or give cfo_hz as received minus nominal frequency"
        )
    left_hz = min(spread_hz(fit_at_peak(peak.mode, peak.proposal)[1])[1] for peak in peaks[:2])
    hidden = all(explainer.low_elevation_deg(peak.place_m) < OUT_OF_SIGHT_DEG for peak in peaks)
    if hidden or max(left_hz, misfit_hz / 3) > _WORST_FIT * spread_hz(explainer.heard.rows.cfo_hz)[1]:
        raise UnusablePass(
            "no position in the satellite's sight fits the CFOs; "
            "check the times, the orbit and the unit of cfo_hz"
        )


def examine(heard: Pass, chains: int, sweeps: int, rng: np.random.Generator) -> Finding:
    """Sample a pass's posterior, or raise `UnusablePass`."""
    explainer = Explainer(heard)
    if heard.messages < LEAST_MESSAGES:
        hidden = explainer.low_elevation_deg(explainer.reported_m) < OUT_OF_SIGHT_DEG
        raise UnusablePass(
            f"a pass needs {LEAST_MESSAGES} messages, and the best has {heard.messages}"
            + hidden * "; but from the reported position the satellite was far below the horizon"
        )
    peaks = find_peaks(explainer)
    _check_fit(explainer, peaks)
    return Finding(explainer, sample_posterior(explainer, peaks, chains, sweeps, rng))


def gross_outliers(peak: Peak) -> np.ndarray:
    """[row]: whether its class of noise is beyond the usual one and the next."""
    return peak.proposal.peak.classes > 1


def residual_rms_hz(peak: Peak) -> float:
    """Of the rows that are not gross outliers."""
    usual = ~gross_outliers(peak)
    left_hz = fit_at_peak(peak.mode, peak.proposal)[1]
    return float(np.sqrt(np.mean(left_hz[usual | ~usual.any()] ** 2)))
