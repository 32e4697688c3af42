"""What a study is, and what comes of running one."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from detector.short_repr import short_repr
from sdrsim.studies.kinds import built_in


class Study(Protocol):
    """What `run_study` runs: points, each measured in chunks of trials whose counters add up.

    A subclass gives `kind`, `settings`, `points`, `counters`, `chunk_count` and `run_chunk`. It may also
    replace `enough`, `warm_up` and `rows`. Points and chunks are given by number. `settings`, `points` and
    `counters` are stored with the sums, and must survive JSON; together they say which study a file holds.
    """

    kind: ClassVar[str]

    # At run time, properties would stop a subclass from assigning to these names.
    if TYPE_CHECKING:

        @property
        def settings(self) -> Mapping[str, Any]:
            """Everything, besides the seed and the points, on which the numbers depend."""

        @property
        def points(self) -> Sequence[Mapping[str, Any]]:
            """What sets each point apart, such as its Eb/N0."""

        @property
        def counters(self) -> Sequence[str]:
            """The names of the sums that `run_chunk` returns."""

    @abstractmethod
    def chunk_count(self, point: int) -> int:
        """The most chunks that the point may take. A chunk should last from 0.05 s to a few seconds."""

    @abstractmethod
    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        """One float64 sum for each counter. All randomness must come from `rng`."""

    def enough(self, point: int, totals: np.ndarray) -> bool:
        """Whether the point may stop early, given the sums of its chunks so far."""
        return False

    def warm_up(self) -> None:
        """Import and compile what the chunks need, so that the workers inherit it."""
        return

    @staticmethod
    def rows(result: "StudyResult") -> list[dict[str, Any]]:
        """The table, from stored values only: flat rows with the same keys, None where unknown.

        By default a row is a point with its sums.
        """
        return [point | sums for point, sums in result.begun()]


@dataclass(frozen=True, eq=False)
class StudyResult:
    """A study as far as it has run: what its file holds, and the table that follows from it."""

    kind: str
    settings: dict[str, Any]
    seed: int
    package_version: str
    points: list[dict[str, Any]]
    counters: list[str]
    totals: np.ndarray  # [point, counter]
    chunks_done: np.ndarray  # [point]
    finished: np.ndarray  # [point]
    # The `rows` of the study that ran. None stands for that of the built-in kind.
    tabulate: Callable[["StudyResult"], list[dict[str, Any]]] | None = field(default=None, repr=False)

    __repr__ = short_repr

    def rows(self) -> list[dict[str, Any]]:
        """The study's table: counts, rates and confidence intervals."""
        return (self.tabulate or built_in(self.kind).rows)(self)

    @property
    def complete(self) -> bool:
        """Whether every point has finished."""
        return bool(self.finished.all())

    def begun(self) -> list[tuple[dict[str, Any], dict[str, float]]]:
        """Each point that has run at least one chunk, with its sums by name."""
        return [
            (point, dict(zip(self.counters, totals, strict=True)))
            for point, totals, done in zip(self.points, self.totals.tolist(), self.chunks_done, strict=True)
            if done
        ]
