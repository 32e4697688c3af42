"""Statistics of consecutive runs of rows, such as a fleet's passes, with no loop over the runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Segments:
    """Run k is the rows from `edges[k]` up to `edges[k + 1]`. No run's result depends on another run.

    >>> runs = Segments.where_changed(np.array([7, 7, 7, 9, 9]))
    >>> runs.median(np.array([4.0, 1.0, 9.0, np.nan, 2.0])).tolist()
    [4.0, 2.0]
    """

    edges: np.ndarray

    @staticmethod
    def starting_at(starts: np.ndarray) -> "Segments":
        """From a mask of each run's first row."""
        return Segments(np.append(np.flatnonzero(starts), starts.size))

    @staticmethod
    def where_changed(labels: np.ndarray) -> "Segments":
        """The runs of equal labels."""
        return Segments.starting_at(np.append(True, labels[1:] != labels[:-1])[: labels.size])

    def __len__(self) -> int:
        return self.edges.size - 1

    def __getitem__(self, run: int | np.integer) -> slice:
        return slice(*self.edges[run : run + 2].tolist())

    @property
    def firsts(self) -> np.ndarray:
        """[run]: its first row."""
        return self.edges[:-1]

    @property
    def lasts(self) -> np.ndarray:
        """[run]: its last row."""
        return self.edges[1:] - 1

    @cached_property
    def sizes(self) -> np.ndarray:
        """[run]."""
        return np.diff(self.edges)

    @cached_property
    def of(self) -> np.ndarray:
        """[row]: its run."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def among(self, kept: np.ndarray) -> "Segments":
        """The same runs, of the rows that a mask keeps. Some may be empty."""
        return Segments(np.append(0, np.cumsum(kept))[self.edges])

    def take(self, runs: np.ndarray) -> tuple[np.ndarray, "Segments"]:
        """The rows of these runs, and the runs that they form."""
        taken = Segments(np.append(0, np.cumsum(self.sizes[runs])))
        return np.arange(taken.edges[-1]) + (self.firsts[runs] - taken.firsts)[taken.of], taken

    def sum(self, values: np.ndarray) -> np.ndarray:
        """[run, ...] from [row, ...]."""
        if values.ndim > 1:
            return np.stack([self.sum(column) for column in values.T], axis=-1)
        return np.bincount(self.of, values, len(self))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """[run, ...]; 0 for an empty run."""
        return (self.sum(values).T / np.maximum(self.sizes, 1)).T

    def max(self, values: np.ndarray) -> np.ndarray:
        """[run], ignoring NaN. No run may be empty."""
        return np.fmax.reduceat(values, self.firsts)

    def median(self, values: np.ndarray) -> np.ndarray:
        """[run, ...], ignoring NaN; NaN for a run that has nothing else."""
        if values.ndim > 1:
            return np.stack([self.median(column) for column in values.T], axis=-1)
        ordered = np.append(values[np.lexsort([values, self.of])], np.nan)
        counts = self.sum(~np.isnan(values)).astype(int)
        low, high = (np.where(counts, self.firsts + each // 2, -1) for each in (counts - 1, counts))
        return (ordered[low] + ordered[high]) / 2

    def windows(self, width: int) -> np.ndarray:
        """[width, row]: the rows about each one, within its run. A shorter run repeats its last row."""
        firsts, lasts = self.firsts[self.of], self.lasts[self.of]
        starts = np.maximum(np.minimum(np.arange(self.of.size) - width // 2, lasts + 1 - width), firsts)
        return np.minimum(starts + np.arange(width)[:, None], lasts)

    def later(self, time_s: np.ndarray, by_s: float) -> np.ndarray:
        """[row]: the nearest row at least so much later, or earlier if negative; else the run's end."""
        keys = self.of + 1j * time_s  # complex numbers sort by their real part first
        found = keys.searchsorted(keys + 1j * by_s, "left" if by_s > 0 else "right") - (by_s < 0)
        return np.clip(found, self.firsts[self.of], self.lasts[self.of])

    def rank_by_count(self, labels: np.ndarray) -> np.ndarray:
        """[row]: 0 for its run's commonest label, 1 for the next, and so on."""
        _, label = np.unique(labels, return_inverse=True)
        pairs, pair, counts = np.unique(self.of * label.size + label, return_inverse=True, return_counts=True)
        run, rank = pairs // max(label.size, 1), np.empty(pairs.size, int)
        rank[np.lexsort([-counts, run])] = np.arange(pairs.size) - run.searchsorted(run)
        return rank[pair]


def middle_of(values: np.ndarray) -> np.ndarray:
    """The median along the first axis, of an odd number of values. NumPy's spends its time on checks."""
    return np.sort(values, axis=0)[len(values) // 2]
