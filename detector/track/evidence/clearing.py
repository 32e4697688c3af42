"""Clear a plainly honest pass by Laplace's method. Whatever is in doubt is left to the chains."""

import numpy as np

from detector.track.evidence.laplace import Peak, climb, lie_ellipses, usual_choices
from detector.track.evidence.likelihood import Quadratic
from detector.track.evidence.posterior import Posterior
from detector.track.evidence.search import HONEST_TRACK, Mode, find_mode, points_m
from detector.track.model.choices import CHANNELS, DRIFT, HONEST, JITTER, LIE_SIZE, OWN_VELOCITY
from detector.track.model.measurements import CFO
from detector.track.model.target import OWN_TRACK, REPORTED, Site, Target

# The greatest log Bayes factor that clears a pass. A verdict of genuine allows 2.4.
_CLEARED = 1.2
# The importance draws may find this much more log evidence than Laplace's method.
_IMPORTANCE_DRAWS, _MOST_SURPRISE = 6, 3.0
# With more jitter than this, or fewer CFOs, a lie's misfit could pass for noise or for a fault.
_MOST_JITTER_HZ, _MANY_ROWS = 10.0, 8
_FIX_DRAWS = 120  # which give an ellipse's axes to 7 %
# A kind of lie that takes this much off χ² gets a climb of its own, since its misfit may pass for noise.
_TELLING_CHI2 = 7.0


def _log_masses(target: Target, peak: Peak) -> np.ndarray:
    """[honest and lying] about a peak of a target that gives each a prior of a half."""
    log_odds = peak.conditionals.log_odds[: target.edges[LIE_SIZE + 1]]
    both = np.array([log_odds[HONEST], np.logaddexp.reduce(log_odds[1:])])
    return peak.log_evidence + both - np.logaddexp(*both) + np.log(2)


def _least_chi2(q: Quadratic) -> float:
    area = max(q.ee * q.nn - q.ne**2, 1e-12 * q.ee * q.nn, 1e-300)
    return q.rr - (q.nn * q.re**2 - 2 * q.ne * q.re * q.rn + q.ee * q.rn**2) / area


def _all_lies(
    site: Site, target: Target, choices: np.ndarray, log_displaced: float, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """Their log evidence, from that of a displaced track with these choices; and draws of the position."""
    # A wrong velocity may pass for a wrong position, a carrier that wanders, or faults.
    excused = (
        choices[LIE_SIZE]
        or choices[DRIFT : CHANNELS + 1].any()
        or np.count_nonzero(choices[-site.rows.size :]) > 2
    )
    choices, log_prior, found = choices.copy(), target.log_prior.copy(), []
    log_prior[target.edges[OWN_VELOCITY] : target.edges[OWN_VELOCITY + 1]] = 0
    for lie, (paths, measured) in site.tracks.items():
        choices[OWN_VELOCITY] = lie.kind == OWN_TRACK
        found.append(
            lie_ellipses(target._replace(paths=paths, measured=measured, log_prior=log_prior), choices)
        )
    log_densities, ellipses, quadratics = zip(*found, strict=True)
    log_masses = np.array(log_densities) - np.logaddexp.reduce(log_densities[0]) + log_displaced
    for k, lie in enumerate(site.tracks):
        better = _least_chi2(quadratics[k]) < min(
            quadratics[0].rr - _TELLING_CHI2, _least_chi2(quadratics[0]) - 2
        )
        if k and (better or (excused and lie.kind == OWN_TRACK)):
            climbed = find_mode(site, lie, site.frame[REPORTED], rounds=3).peak.log_evidence
            log_masses[k] += max(climbed - np.logaddexp.reduce(log_masses[k]), 0)
    shares = np.cumsum(np.exp(log_masses - log_masses.max()) * [[lie.share] for lie in site.tracks])
    drawn = shares.searchsorted(shares[-1] * rng.random(_FIX_DRAWS))
    east_m, north_m, ee, ne, nn = np.concatenate(ellipses)[drawn].T
    u, v = rng.normal(size=(2, _FIX_DRAWS))
    drawn_m = np.column_stack([east_m + (u - ne * v / nn) / ee, north_m + v / nn])
    return log_masses.max() + np.log(max(shares[-1], 1e-300)), points_m(site.frame, drawn_m)


def cleared(site: Site, rng: np.random.Generator) -> Posterior | None:
    """None unless the reported track fits plainly, and no kind of lie does much better."""
    target = site.target(next(iter(site.tracks)), p_honest=0.5)
    chances = rng.random((_IMPORTANCE_DRAWS, target.blocks.size))
    # The climb begins as a liar, so that no lie passes for noise. If it stays one, the truth gets its own.
    first = climb(target, usual_choices(target, lying=True), chances=chances)
    honest, (log_honest, log_displaced) = Mode(site, HONEST_TRACK, target, first), _log_masses(target, first)
    if first.choices[LIE_SIZE] != HONEST:
        honest = honest.climbed_from(
            find_mode(site, HONEST_TRACK, site.frame[REPORTED], honest).peak.choices, 0
        )
        log_honest, log_more = _log_masses(target, honest.peak)
        log_displaced = np.logaddexp(log_displaced, log_more)
    surprised = first.log_importance > np.logaddexp(log_honest, log_displaced) - np.log(2) + _MOST_SURPRISE
    # With few rows, anything unusual may be a lie's misfit in disguise.
    plain = np.count_nonzero(site.rows["block"] == CFO) >= _MANY_ROWS or honest.is_usual
    if surprised or not plain or honest.size(JITTER + CFO) > _MOST_JITTER_HZ:
        return None
    log_lying, drawn_m = _all_lies(site, target, first.choices, log_displaced, rng)
    log_factor = float(log_lying - log_honest)
    return Posterior(log_factor, honest, [], drawn_m, 1.0, None) if log_factor < _CLEARED else None
