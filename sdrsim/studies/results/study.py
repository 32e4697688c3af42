"""A study, and its result: the runner's trials and sums, each with a table."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from detector.short_repr import short_repr
from sdrsim.studies.results.kinds import built_in
from sdrsim.studies.runner.study import StudySums, Trials


@dataclass(frozen=True, eq=False)
class StudyResult(StudySums):
    """A study as far as it has run: what its file holds, and the table that follows from it."""

    # The `rows` of the study that ran. None stands for that of the built-in kind.
    tabulate: Callable[["StudyResult"], list[dict[str, Any]]] | None = field(default=None, repr=False)

    __repr__ = short_repr

    def rows(self) -> list[dict[str, Any]]:
        """The study's table: counts, rates and confidence intervals."""
        return (self.tabulate or built_in(self.kind).study.rows)(self)


class Study(Trials, Protocol):
    """What `run_study` runs: points, each measured in chunks of trials whose counters add up.

    A subclass gives `kind`, `settings`, `points`, `counters`, `chunk_count` and `run_chunk`. It may
    also replace `enough`, `warm_up` and `rows`.
    """

    @staticmethod
    def rows(result: StudyResult) -> list[dict[str, Any]]:
        """The table, from stored values only: flat rows with the same keys, None where unknown.

        By default a row is a point with its sums.
        """
        return [point | sums for point, sums in result.begun()]
