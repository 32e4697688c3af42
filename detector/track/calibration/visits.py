"""A fleet's passes grouped into visits, each of which is calibrated on its own.

A visit is the passes that share a quarter of an hour and a footprint, and so their satellites' errors and the
ionosphere.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M
from detector.track.calibration.calibrated import Calibrated
from detector.track.calibration.fit import Fit, fit_shared
from detector.track.calibration.population import with_outliers, with_transmitters
from detector.track.calibration.shared_terms import SharedTerms
from detector.track.calibration.timing import SlotTiming, slot_timings
from detector.track.calibration.witness import Testimony, Witness
from detector.track.model.passes import Pass
from detector.track.model.prior import TrackPrior

# With fewer trusted vessels than this, liars could outvote the rest.
LEAST_TRUSTED = 4
_REACH_S, _REACH_M = 480.0, 2500e3
_MOST_SATELLITES = 16
# More witnesses add little. The vessels that are left over use the others' calibration as it is.
_MOST_WITNESSES, _MOST_ROWS = 1000, 25_000

PassKey = tuple[int, float, float, int]


def key_of(pass_: Pass) -> PassKey:
    """What tells a pass from all others."""
    rows = pass_.rows
    return int(rows.mmsi[0]), float(rows.time_s[0]), float(rows.cfo_hz[0]), len(rows)


@dataclass(frozen=True, eq=False)
class Visit:
    """One calibration."""

    fit: Fit
    testimonies: dict[PassKey, Testimony]
    trusted: frozenset[PassKey]
    timings: dict[str, SlotTiming]
    prior: TrackPrior  # with the fleet's transmitters and outliers

    def surroundings(self, pass_: Pass) -> Calibrated | None:
        """As the other vessels show them; None if too few of those are trusted."""
        key, fit = key_of(pass_), self.fit
        if (others := len(self.trusted) - (key in self.trusted)) < LEAST_TRUSTED:
            return None
        posterior = (
            fit.without(Witness(pass_), self.testimonies[key]) if key in self.testimonies else fit.posterior
        )
        corrected = _corrected(pass_, fit.terms, posterior.mean, self.prior)
        return Calibrated(corrected, fit.terms, posterior, self.timings, others)


def _corrected(pass_: Pass, terms: SharedTerms, coefficients: np.ndarray, prior: TrackPrior) -> Pass:
    position_m, velocity_mps = terms.states(pass_.rows, coefficients)
    return Pass(pass_.rows.with_columns(sat_position_m=position_m, sat_velocity_mps=velocity_mps), prior)


def group_visits(passes: list[Pass]) -> Iterator[list[Pass]]:
    """Each about the pass that has the most others near it, among the earliest that are left."""
    time_s = np.array([np.median(pass_.rows.time_s) for pass_ in passes])
    # The satellites' positions are known where a liar's own is not.
    under_m = np.array([pass_.rows.sat_position_m.mean(axis=0) for pass_ in passes]).reshape(-1, 3)
    under_m *= EQUATORIAL_RADIUS_M / np.linalg.norm(under_m, axis=1, keepdims=True)
    left = np.argsort(time_s, kind="stable")
    while left.size:
        early = left[time_s[left] <= time_s[left[0]] + 2 * _REACH_S]
        seeds = early[np.linspace(0, early.size - 1, min(early.size, 50)).astype(int)]
        near = np.linalg.norm(under_m[seeds, None] - under_m[early], axis=-1) < _REACH_M
        chosen = early[near[near.sum(axis=1).argmax()]]
        yield [passes[k] for k in chosen]
        left = left[~np.isin(left, chosen)]


def calibrate_visit(passes: list[Pass]) -> Visit | None:
    """None if the passes are too few or too varied to show anything."""
    satellites = np.unique(np.concatenate([pass_.satellite_names for pass_ in passes]))
    # A vessel with one row has only its own offset to show. A hash spreads the choice over the fleet.
    able = sorted(
        (p for p in passes if len(p.rows) > 1), key=lambda p: int(p.rows.mmsi[0]) * 2654435761 % 2**32
    )
    within = int(np.cumsum([len(pass_.rows) for pass_ in able]).searchsorted(_MOST_ROWS))
    witnesses = [Witness(pass_) for pass_ in able[: min(within, _MOST_WITNESSES)]]
    if len(witnesses) <= LEAST_TRUSTED or satellites.size > _MOST_SATELLITES:
        return None
    epoch_s = float(np.median([witness.pass_.anchor_s for witness in witnesses]))
    middle_m = np.median([witness.pass_.reported_m for witness in witnesses], axis=0)
    terms, prior = SharedTerms(epoch_s, passes[0].axes_at(middle_m), satellites), passes[0].prior
    fit = fit_shared(terms, witnesses)
    trusted = [witness.pass_ for witness, believed in zip(witnesses, fit.trusted, strict=True) if believed]
    if len(trusted) < LEAST_TRUSTED:
        return None
    timed = [pass_ for pass_ in trusted if np.isfinite(pass_.rows.toa_us).any()]
    timings = slot_timings([_corrected(pass_, terms, fit.posterior.mean, prior) for pass_ in timed], epoch_s)
    testimonies = dict(zip((key_of(witness.pass_) for witness in witnesses), fit.testimonies, strict=True))
    prior = with_outliers(
        with_transmitters(prior, fit.kinds), [fit.residuals_hz(each.pass_) for each in witnesses]
    )
    return Visit(fit, testimonies, frozenset(map(key_of, trusted)), timings, prior)
