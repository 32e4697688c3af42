"""The passes that a calibration is fitted to. Like reference stations, they claim to know their positions.

Each gives a likelihood of the shared terms, with its own terms and its position integrated out. Its rows
say two things: what would hold wherever it is, and two numbers that hold only if it is where it says.
Those two are weighted by how far it is believed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.track.calibration.belief import Belief, blocks_of, prior_mean
from detector.track.evidence.laplace import Peak, climb, precision, usual_choices
from detector.track.evidence.likelihood import RESIDUAL
from detector.track.model.choices import FIXED, Population
from detector.track.model.measurements import NEGLIGIBLE, Measurements
from detector.track.model.shared_terms import SharedTerms
from detector.track.model.surroundings import Cavity
from detector.track.model.target import Site, Terms
from detector.track.model.tracks import Tracks

# Far more than the verdicts' prior, since liars come in groups.
P_LYING = 0.2
_CLIMBS = 4  # in each round of a fit; the next round goes on from there
# A cavity magnifies what is negligible in the fleet's posterior, so that is kept so many times finer.
_FINER = 30.0


class Reference(NamedTuple):
    """One pass at its reported position."""

    region: int
    site: Site  # with only its own terms, and less the shared terms' part at the point of linearisation
    effects: np.ndarray  # [row, seen direction]
    at_point: np.ndarray  # [row]: that part, beyond the prior's mean


class Likelihood(NamedTuple):
    """A reference's rows, as `values = effects @ c + position @ slopes + its own terms and noise`."""

    peak: Peak
    values: np.ndarray
    slopes: np.ndarray  # [east and north, row]
    free: np.ndarray  # [row, row]: their precision if the position is unknown
    whitening: np.ndarray  # [2, row]: gives the position along its ellipse's axes, in sigmas
    axes: np.ndarray  # [2, east and north]: the same for a metre's displacement

    def weights(self, kept: float, believed: np.ndarray) -> np.ndarray:
        """[row, row]: the precision that it has in a fit."""
        return kept * self.free + self.whitening.T * believed @ self.whitening


@dataclass(frozen=True, eq=False)
class Arc:
    """An arc's references, with the shared terms linearised about one point."""

    regions: list[SharedTerms]
    measurements: list[Measurements]  # [region]
    point: np.ndarray  # the satellites' coefficients
    population: Population

    @cached_property
    def tracks(self) -> list[Tracks]:
        """[region]."""
        coefficients = np.append(self.point, prior_mean(self.regions[0])[self.point.size :])
        return [
            Tracks(own, own.passes.reported_m, terms, coefficients, self.population)
            for terms, own in zip(self.regions, self.measurements, strict=True)
        ]

    @cached_property
    def prior(self) -> Belief:
        """With every group at its widest."""
        information = []
        for tracks in self.tracks:
            stride = 1 + 2 * (len(tracks.measurements.source) // 6000)
            some = (
                tracks.shared.effects[::stride] / tracks.measurements.stated_variance[::stride, None] ** 0.5
            )
            information.append(stride * (some.T @ some))
        blocks = blocks_of(self.regions, information)
        widest, count = tuple(int(block.variances.argmax()) for block in blocks), blocks[-1].at.stop
        return Belief(self.regions, blocks, widest, np.zeros((count, count)), np.zeros(count))

    @cached_property
    def references(self) -> list[Reference]:
        """In order of region."""
        references = []
        for region, tracks in enumerate(self.tracks):
            whole, spans = tracks.shared.effects, tracks.measurements.spans
            effects = np.zeros((len(whole), self.prior.pull.size))
            at_point = whole[:, : self.point.size] @ self.point
            for block in self.prior.blocks:
                if block.region in (None, region):
                    effects[:, block.at] = whole[:, block.group.columns] @ block.seen.astype(np.float32)
            for k in range(len(spans)):
                references.append(Reference(region, tracks.site(k), effects[spans[k]], at_point[spans[k]]))
        return references


def _terms(site: Site, effects: np.ndarray) -> Terms:
    reach = (abs(effects) / NEGLIGIBLE[site.rows["block"]]).max(axis=1)
    return Terms(effects[reach >= 1], np.full(np.count_nonzero(reach >= 1), FIXED), reach[reach >= 1])


def without_itself(
    reference: Reference, root: np.ndarray, weights: np.ndarray, residuals: np.ndarray
) -> tuple[Terms, Cavity]:
    """The shared terms as the other references show them; and what that adds to those of the whole fit."""
    site = reference.site
    effects = (
        site.compressed(
            _FINER * (reference.effects.astype(root.dtype) @ root), np.full(root.shape[1], FIXED)
        ).effects
        / _FINER
    )
    leverage, ways = np.linalg.eigh(effects @ weights @ effects.T)
    leverage = np.clip(leverage, 0, 1 - 1e-9)[:, None]
    effects = ways.T @ effects / np.sqrt(1 - leverage)
    shift = -(effects @ (weights @ residuals)) @ effects
    return _terms(site, effects), Cavity(shift, _terms(site, effects * np.sqrt(leverage)))


def likelihood_of(
    reference: Reference, population: Population, terms: Terms, known: np.ndarray, earlier: Likelihood | None
) -> Likelihood:
    """With its choices fitted beside these shared terms, whose mean adds `known` to its rows."""
    site = reference.site._replace(population=population)
    displaced = next(iter(site.tracks))
    target = site.with_terms(terms, known - reference.at_point).target(displaced, 1 - P_LYING)
    if earlier:
        peak = climb(target, earlier.peak.choices, earlier.peak.tangent[:2], _CLIMBS)
    else:
        # A start as an honest vessel would pass a lie off as noise.
        peak = climb(target, usual_choices(target, lying=True), rounds=2 * _CLIMBS)
    target = target._replace(measured=site.tracks[displaced][1], **site.terms._asdict())
    own, lines, means = precision(target, peak.choices, *peak.tangent[:2])
    slopes = lines[:RESIDUAL]
    strength, axes = np.linalg.eigh(slopes @ own @ slopes.T)
    per_m = np.sqrt(np.maximum(strength, 1e-14))[:, None]
    whitening = axes.T @ slopes @ own / per_m
    values = lines[RESIDUAL] - means + peak.tangent[:2] @ slopes + reference.at_point
    return Likelihood(peak, values, slopes, own - whitening.T @ whitening, whitening, axes.T * per_m)
