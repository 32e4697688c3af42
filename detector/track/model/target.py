"""One hypothesis about a pass near one place, as arrays that kernels can take.

From here on nothing knows what the rows measure, or in what unit.
"""

import math
from typing import NamedTuple

import numpy as np

from detector.jit import inline, kernel
from detector.track.model.choices import FIXED, HONEST, LIE_SIZE, OWN_VELOCITY, Population
from detector.track.model.measurements import NEGLIGIBLE

# `part` numbers the passes of a pool, and `start_fault` is where a search for the row's fault begins.
ROW = np.dtype(
    [("variance", float), ("time_s", float)]
    + [(name, int) for name in ("block", "same_burst", "satellite", "part", "start_fault")]
)
# The rows of a `frame`, after the place's axes: the place, the reported position, and that on the axes.
PLACE, REPORTED, REPORTED_EAST_NORTH = 3, 4, 5

GENUINE, DISPLACED, OWN_TRACK, STEERED = "genuine", "displaced", "own track", "steered"


class Hypothesis(NamedTuple):
    """A family of true tracks: the reported one, that moved elsewhere, or a straight one of its own."""

    kind: str
    share: float = 1.0  # of the lies
    fooled: int | None = None  # the satellite that a steered carrier is meant for

    @property
    def log_share(self) -> float:
        """Finite even for a kind of lie that the prior rules out."""
        return math.log(max(self.share, 1e-300))


class Terms(NamedTuple):
    """Coefficients that enter linearly. Those of one variable are neighbours."""

    effects: np.ndarray  # [coefficient, row], for a size of 1
    owner: np.ndarray  # [coefficient]: the variable that gives its size
    reach: np.ndarray  # [coefficient]: its largest effect, over a negligible one

    def none(self) -> "Terms":
        """No terms, for as many rows."""
        return Terms(*(each[:0] for each in self))

    def __add__(self, other: "Terms") -> "Terms":  # type: ignore[override]
        return Terms(*map(np.concatenate, zip(self, other, strict=True)))


class Target(NamedTuple):
    """Positions are metres east and north of the place, and move the whole track."""

    rows: np.ndarray  # [row] of ROW
    paths: np.ndarray  # [row, 2, 8] as `Observable.table`; their values add up to the prediction
    measured: np.ndarray  # [row], less whatever is known
    frame: np.ndarray  # [6, 3]
    effects: np.ndarray  # as in `Terms`
    owner: np.ndarray
    reach: np.ndarray
    edges: np.ndarray  # [choice + 1]: where its options begin
    blocks: np.ndarray  # [choice]
    log_prior: np.ndarray  # [option]
    options: np.ndarray  # as in `Population`
    faults: np.ndarray


class Site(NamedTuple):
    """All that the hypotheses about a pass need near one place."""

    rows: np.ndarray
    frame: np.ndarray
    terms: Terms
    population: Population
    exposures: np.ndarray  # as in `Population`
    tracks: dict[Hypothesis, tuple[np.ndarray, np.ndarray]]  # each kind of lie's paths and measurements

    def target(self, hypothesis: Hypothesis, p_honest: float = 0.0) -> Target:
        """With `p_honest`, the vessel may also be where it says."""
        population, honest = self.population, hypothesis.kind == GENUINE
        paths, measured = next(iter(self.tracks.values())) if honest else self.tracks[hypothesis]
        of_faults = population.log_fault_prior(self.rows["block"], self.exposures)
        edges, log_prior = population.edges, np.append(population.log_prior, of_faults)
        p_honest = 1.0 if honest else p_honest
        log_prior[edges[LIE_SIZE] : edges[LIE_SIZE + 1]] += -np.inf if honest else math.log(1 - p_honest)
        log_prior[edges[LIE_SIZE] + HONEST] = math.log(p_honest) if p_honest else -np.inf
        log_prior[edges[OWN_VELOCITY] + (hypothesis.kind != OWN_TRACK)] = -np.inf
        of_rows = np.arange(edges[-1], log_prior.size + 1, population.faults.shape[1])
        choices = np.append(edges[:-1], of_rows), np.append(population.blocks, self.rows["block"])
        tables = log_prior, population.options, population.faults
        return Target(self.rows, paths, measured, self.frame, *self.terms, *choices, *tables)

    def with_terms(self, terms: Terms, known: np.ndarray | float = 0.0) -> "Site":
        """With further terms, and a further known part in each row."""
        tracks = {lie: (paths, measured - known) for lie, (paths, measured) in self.tracks.items()}
        return self._replace(terms=self.terms + terms, tracks=tracks)

    def compressed(self, effects: np.ndarray, owner: np.ndarray) -> Terms:
        """Few terms with the covariance of these, given as [row, coefficient], but for what is negligible."""
        negligible = NEGLIGIBLE[self.rows["block"]]
        return Terms(
            *_compressed(np.ascontiguousarray(effects, float), owner, self.population.widest, negligible)
        )


def stacked(targets: list[Target]) -> Target:
    """With a further first axis on every array."""
    most = max(each.owner.size for each in targets)

    def filled(target: Target) -> Target:
        missing = most - target.owner.size
        nothing = Terms(np.zeros((missing, target.rows.size)), np.full(missing, FIXED), np.zeros(missing))
        return target._replace(**(Terms(target.effects, target.owner, target.reach) + nothing)._asdict())

    return Target(*(np.array(list(each)) for each in zip(*map(filled, targets), strict=True)))


@kernel
def _compressed(
    source: np.ndarray, source_owner: np.ndarray, widest: np.ndarray, negligible: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cholesky's factor of each variable's covariance, pivoting on the row that has most left."""
    rows, columns = source.shape
    effects, left = np.empty((columns, rows)), np.empty(rows)
    owner, reach = np.empty(columns, np.int64), np.zeros(columns)
    count = end = 0
    while end < columns:
        begin, first, variable = end, count, source_owner[end]
        while end < columns and source_owner[end] == variable:
            end += 1
        for i in range(rows):
            left[i] = inner(source[i, begin:end], source[i, begin:end])
        while count - first < end - begin:
            pivot = 0
            for i in range(rows):
                pivot = i if left[i] / negligible[i] ** 2 > left[pivot] / negligible[pivot] ** 2 else pivot
            if not left[pivot] * widest[variable] ** 2 > negligible[pivot] ** 2:
                break
            scale = 1 / math.sqrt(left[pivot])
            for i in range(rows):
                covariance = inner(source[i, begin:end], source[pivot, begin:end])
                for a in range(first, count):
                    covariance -= effects[a, i] * effects[a, pivot]
                effects[count, i] = covariance * scale
                left[i] -= effects[count, i] ** 2
            owner[count], reach[count], left[pivot] = variable, 1 / (scale * negligible[pivot]), 0.0
            count += 1
    return effects[:count].copy(), owner[:count].copy(), reach[:count].copy()


@inline
def inner(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
