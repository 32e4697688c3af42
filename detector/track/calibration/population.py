"""The transmitters and the outliers that a fleet shows, as a prior for each of its vessels."""

from dataclasses import replace

import numpy as np

from detector.track.calibration.witness import JITTERS_HZ
from detector.track.model.prior import TrackPrior

# The user's prior counts for this many vessels.
_PRIOR_VESSELS = 20.0
_JITTER_LOG_SIGMA = 0.5
# That prior's longest tail is for a noisy receiver. The fleet shares it, and so would have shown one.
_WIDEST_LOG_SIGMA = 1.2
# A row is a stray if it is this far from the median of a vessel whose other rows are this near to it.
_STRAY_HZ, _STEADY_HZ = 20.0, 5.0
# Outliers of this many times the usual noise are strays. A fleet changes their share this much at most.
_STRAY_FACTOR, _MOST_CHANGE = 20.0, 10.0


def with_transmitters(prior: TrackPrior, kinds: np.ndarray) -> TrackPrior:
    """`kinds` is [jitter, wander]: how many trusted vessels have each."""
    total, of_jitters, of_wanders = kinds.sum() + _PRIOR_VESSELS, kinds.sum(axis=1), kinds.sum(axis=0)
    jitter = [
        (p * _PRIOR_VESSELS / total, hz, min(sigma, _WIDEST_LOG_SIGMA)) for p, hz, sigma in prior.jitter
    ]
    jitter += [
        (n / total, hz, _JITTER_LOG_SIGMA) for n, hz in zip(of_jitters, JITTERS_HZ, strict=True) if n > 0
    ]
    wander = [
        ((p * _PRIOR_VESSELS + n) / total, hz) for (p, hz), n in zip(prior.wander_hz, of_wanders, strict=True)
    ]
    return replace(prior, jitter=tuple(jitter), wander_hz=tuple(wander))


def with_outliers(prior: TrackPrior, residuals_hz: list[np.ndarray]) -> TrackPrior:
    """From each vessel's residuals, trusted or not: a stray row may be why it was not."""
    rows = strays = 0
    for own_hz in (each for each in residuals_hz if each.size >= 3):
        off_hz = abs(own_hz - np.median(own_hz))
        if np.median(off_hz) < _STEADY_HZ:
            rows, strays = rows + own_hz.size, strays + int((off_hz > _STRAY_HZ).sum())
    (usual, usual_factor), *others = prior.outlier_factor
    share = 1 - usual - sum(p for p, factor in others if factor < _STRAY_FACTOR)
    change = float(np.clip((strays + 1) / (rows * share + 1), 1 / _MOST_CHANGE, _MOST_CHANGE))
    if (usual := usual - (change - 1) * share) <= 0:
        return prior
    scaled = [(p * (change if factor >= _STRAY_FACTOR else 1), factor) for p, factor in others]
    return replace(prior, outlier_factor=((usual, usual_factor), *scaled))
