"""A mode: one hypothesis near one place, with the proposal that was fitted at its summit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from detector.geodesy import EQUATORIAL_RADIUS_M, to_earth_fixed, to_lat_lon
from detector.jit import kernel
from detector.track.inference.climb import climb
from detector.track.inference.ellipse import Ellipse
from detector.track.inference.likelihood import Tangent, factorise, project, remove_terms
from detector.track.inference.locate import robust_spread
from detector.track.inference.proposal import Proposal, proposal_at
from detector.track.inference.target import Hyperparameters, Target, stack
from detector.track.model.hypotheses import Candidate, Hypothesis
from detector.track.model.pass_model import PassModel
from detector.track.model.paths import UP, residuals

# At first a row is taken for a blunder if it is this many sigmas off.
_WILD = 8.0


class BestFit(NamedTuple):
    """At a mode's summit."""

    coefficients: np.ndarray
    residuals: np.ndarray  # [row]: what the linear terms leave
    ellipse: Ellipse


@kernel
def _best_fit(target: Target, tangent: Tangent, hyper: Hyperparameters) -> BestFit:
    factor, left = factorise(target, tangent, hyper), tangent.residuals.copy()
    coefficients = project(factor, left).explained
    remove_terms(target.rows.effects, factor.lower, coefficients, left)
    return BestFit(coefficients, left, factor.ellipse)


@dataclass(frozen=True, eq=False)
class Mode:
    """Its coordinates are metres east and north of the candidate's place."""

    candidate: Candidate
    target: Target
    coefficient_names: list[str]
    proposal: Proposal

    @property
    def hypothesis(self) -> Hypothesis:
        """That of the candidate."""
        return self.candidate.hypothesis

    @property
    def log_evidence(self) -> float:
        """Roughly."""
        return self.proposal.log_evidence

    @property
    def summit_coordinates_m(self) -> np.ndarray:
        """East and north."""
        return np.array([self.proposal.tangent.east_m, self.proposal.tangent.north_m])

    @cached_property
    def summit_m(self) -> np.ndarray:
        """The same point, Earth-fixed."""
        return self.place_at(*self.summit_coordinates_m)

    @cached_property
    def best_fit(self) -> BestFit:
        """With the hyperparameters of the summit."""
        return _best_fit(self.target, self.proposal.tangent, self.proposal.hyper)

    def coefficient(self, name: str) -> float:
        """The best value of a term that has a prior of its own."""
        return float(self.best_fit.coefficients[self.coefficient_names.index(name)])

    def is_unusual(self, name: str) -> bool:
        """Whether the terms with this prior are there, and need another size than their usual one."""
        if name not in self.coefficient_names:
            return False
        return (
            self.proposal.hyper.components[self.target.priors.mixture_of[self.coefficient_names.index(name)]]
            > 0
        )

    def rows_of(self, block: int) -> slice:
        """Where a block lies among the rows."""
        return _span(self.target.rows.blocks[block])

    def place_at(self, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        """Coordinates as points of the sea's surface."""
        drop_m, earth = (east_m**2 + north_m**2) / (2 * EQUATORIAL_RADIUS_M), self.candidate.pass_.rows.earth
        point_m = self.candidate.place_m + np.stack([east_m, north_m, -drop_m], axis=-1) @ self.candidate.axes
        return to_earth_fixed(*to_lat_lon(point_m, earth), earth)

    def coordinates_m(self, place_m: np.ndarray) -> np.ndarray:
        """The inverse of `place_at`, as [..., east and north]."""
        return (place_m - self.candidate.place_m) @ self.candidate.axes[:UP].T

    def noise_of(self, other: "Mode") -> Hyperparameters:
        """Another mode's jitters, common shares and outliers, with this one's terms at their usual sizes."""
        theirs, shares = other.proposal.hyper, self.target.rows.blocks["share_mixture"]
        components = np.zeros_like(self.proposal.hyper.components)
        components[shares] = theirs.components[shares]
        return theirs._replace(components=components)

    def climbed_from(self, start: Hyperparameters) -> Self:
        """The same mode, fitted again."""
        return replace(self, proposal=proposal_at(self.target, climb(self.target, start, -np.inf)))


def _span(block: np.void) -> slice:
    return slice(block["first_row"], block["end_row"])


def _first_guess(target: Target) -> Hyperparameters:
    """The usual components, with the whole misfit taken for jitter and its wildest rows for blunders."""
    left = residuals(target.rows.paths, target.rows.measured, (0.0, 0.0, 0.0))
    sigmas, classes = [], np.zeros(left.size, np.int64)
    for block in target.rows.blocks:
        middle, sigma = robust_spread(left[_span(block)])
        classes[_span(block)][abs(left[_span(block)] - middle) > _WILD * sigma] = block["class_count"] - 1
        sigmas.append(sigma)
    return Hyperparameters(np.log(sigmas), np.zeros(target.priors.mixtures.size, np.int64), classes)


def fit_mode(model: PassModel, hypothesis: Hypothesis, place_m: np.ndarray, floor: float = -np.inf) -> Mode:
    """By climbing from `place_m`, on the sea's surface. One whose log evidence is below `floor` is rough."""
    candidate = Candidate(model.pass_, hypothesis, place_m)
    target, names = stack(candidate, model.blocks(candidate))
    return Mode(candidate, target, names, proposal_at(target, climb(target, _first_guess(target), floor)))
