"""Calibrate one arc of a fleet, and keep what the verdicts and the report need."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from detector.jit import holding_signals
from detector.track.calibration.arcs import Visit
from detector.track.calibration.camps import Camps, weigh_camps
from detector.track.calibration.fit import Fit, fit_arc
from detector.track.calibration.receivers import with_clocks_started
from detector.track.calibration.references import Arc
from detector.track.model.choices import JITTER, WANDER, population_of
from detector.track.model.measurements import CFO, Measurements
from detector.track.model.passes import Passes, PassKey
from detector.track.model.paths import axes_at
from detector.track.model.prior import TrackPrior
from detector.track.model.shared_terms import Satellite, SharedTerms
from detector.track.model.surroundings import Surroundings

# With fewer trusted vessels than this, liars could outvote the rest.
LEAST_TRUSTED = 4
# More references add little. Each counts for its messages and this many more; the others use their fit.
_MOST_WORK, _WORK_PER_PASS = 9000, 15
# If the stated orbits leave fewer than this share trusted, the majority's orbits are tried too.
_CONTENT_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Calibration:
    """Of one arc."""

    surroundings: dict[PassKey, Surroundings]  # empty if too few references were trusted
    time_s: float
    references: int
    trusted: int
    support: Counter[str]  # by satellite, the trusted references that it heard
    camps: Camps
    transmitters: dict[int, np.ndarray]  # by variable, its options with their shares of the trusted


def _references(passes: Passes, visit: Visit) -> np.ndarray:
    """A vessel with one row has only its own offset to show. A hash spreads the choice over the fleet."""
    able = visit.numbers[passes.spans.sizes[visit.numbers] > 1]
    hashes = passes.rows.mmsi[passes.spans.firsts[able]] % 2**31 * 2654435761 % 2**32
    able = able[np.argsort(hashes, kind="stable")]
    return able[np.cumsum(passes.messages[able] + _WORK_PER_PASS) <= _MOST_WORK]


def _best_fit(arc: Arc) -> tuple[Fit, Camps]:
    fit = fit_arc(arc)
    if fit.trusted.mean() < _CONTENT_SHARE:
        majority = fit_arc(with_clocks_started(arc, follow_majority=True), follow_majority=True)
        fit = max(fit, majority, key=lambda each: each.trusted.sum())
    camps = weigh_camps(fit)
    if camps.p_rival <= 0.5:
        return fit, camps
    # The two camps change places.
    former = fit.trusted & ~camps.rivals
    rival = fit_arc(arc, banned=former)
    if rival.trusted[camps.rivals].mean() < _CONTENT_SHARE:
        rival = fit_arc(arc, follow_majority=True, banned=~camps.rivals)
    return rival, Camps(1 - camps.p_rival - camps.p_nobody, camps.p_nobody, -camps.rival_m, former)


def _transmitters(fit: Fit) -> dict[int, np.ndarray]:
    population, edges = fit.arc.population, fit.arc.population.edges
    shares = np.average([each.peak.odds[: edges[-1]] for each in fit.likelihoods], 0, fit.p_honest + 1e-9)
    return {
        k: np.column_stack([shares[edges[k] : edges[k + 1]], population.mixtures[k].options[:, 1:]])
        for k in (JITTER + CFO, WANDER)
    }


@holding_signals
def calibrate_arc(passes: Passes, visits: list[Visit], prior: TrackPrior) -> Calibration | None:
    """None if it has too few passes."""
    chosen = [(visit, numbers) for visit in visits if (numbers := _references(passes, visit)).size]
    if sum(numbers.size for _, numbers in chosen) <= LEAST_TRUSTED:
        return None
    satellites = Satellite.all_hearing(
        passes.take(np.concatenate([visit.numbers for visit in visits])), prior
    )
    regions = [SharedTerms(satellites, axes_at(visit.middle_m, passes.rows.earth)) for visit, _ in chosen]
    measurements = [Measurements.of(passes.take(numbers), prior.timed_bursts) for _, numbers in chosen]
    arc = Arc(regions, measurements, np.zeros(regions[0].satellite_count), population_of(prior))
    (fit, camps), found = _best_fit(with_clocks_started(arc)), dict[PassKey, Surroundings]()
    references = np.concatenate([numbers for _, numbers in chosen])
    if fit.trusted.sum() >= LEAST_TRUSTED:
        cavities = dict(
            zip(
                (passes.keys[k] for k in references), fit.for_each_cavity(lambda *each: each[-1]), strict=True
            )
        )
        for region, (visit, _) in enumerate(chosen):
            surroundings = replace(fit.belief.surroundings(region, fit.population), cavities=cavities)
            found |= dict.fromkeys((passes.keys[k] for k in visit.numbers), surroundings)
    heard = (set(passes.rows.satellite[passes.spans[k]].tolist()) for k in references[fit.trusted])
    support = Counter(name for names in heard for name in names)
    time_s = np.mean([visit.time_s for visit in visits])
    return Calibration(
        found, float(time_s), references.size, int(fit.trusted.sum()), support, camps, _transmitters(fit)
    )
