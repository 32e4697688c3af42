"""`Segments` against plain loops, on random runs."""

from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from detector.segments import Segments, middle_of


def random_runs(least=0):
    """Each case's generator, its `Segments` and its runs as ranges. Some runs have just `least` rows."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        edges = np.cumsum([0, *rng.choice([least, 1, 2, 3, 6, 11], rng.integers(1, 8))])
        yield rng, Segments(edges), [range(*pair) for pair in pairwise(edges)]


def as_lists(runs):
    return [list(range(runs.edges[-1]))[runs[k]] for k in range(len(runs))]


def with_gaps(rng, shape):
    return np.where(rng.random(shape) < 0.3, np.nan, rng.integers(-5, 5, shape))


def test_runs_know_their_rows():
    for _, runs, plain in random_runs():
        assert as_lists(runs) == [list(run) for run in plain]
        assert runs.sizes.tolist() == [len(run) for run in plain]
        assert runs.firsts.tolist() == [run.start for run in plain]
        assert runs.lasts.tolist() == [run.stop - 1 for run in plain]
        assert runs.of.tolist() == [k for k, run in enumerate(plain) for _ in run]


@pytest.mark.parametrize("count", [0, 1, 2, 40])
def test_a_run_starts_where_the_label_changes(count):
    labels = np.random.default_rng(count).choice(["a", "b"], count)
    assert Segments.where_changed(labels).sizes.tolist() == [len(list(run)) for _, run in groupby(labels)]


def test_a_run_starts_where_a_mask_says():
    for _, runs, plain in random_runs(least=1):
        starts = np.array([row == run.start for run in plain for row in run])
        assert_array_equal(Segments.starting_at(starts).edges, runs.edges)


def test_a_mask_keeps_every_run_and_some_of_its_rows():
    for rng, runs, plain in random_runs():
        kept = rng.random(runs.edges[-1]) < 0.5
        found = [np.flatnonzero(kept)[rows].tolist() for rows in as_lists(runs.among(kept))]
        assert found == [[row for row in run if kept[row]] for run in plain]


def test_runs_are_taken_in_any_order_and_any_number_of_times():
    for rng, runs, plain in random_runs():
        chosen = rng.integers(len(plain), size=rng.integers(10))
        rows, taken = runs.take(chosen)
        assert [rows[own].tolist() for own in as_lists(taken)] == [list(plain[k]) for k in chosen]


@pytest.mark.parametrize("columns", [(), (3,)])
def test_sums_and_means(columns):
    for rng, runs, plain in random_runs():
        values = rng.normal(size=(runs.edges[-1], *columns))
        sums = [sum((values[row] for row in run), np.zeros(columns)) for run in plain]
        assert_allclose(runs.sum(values), sums)
        assert_allclose(runs.mean(values), [s / max(len(run), 1) for s, run in zip(sums, plain, strict=True)])


def test_the_greatest_ignores_nan():
    for rng, runs, plain in random_runs(least=1):
        values = with_gaps(rng, runs.edges[-1])
        expected = [max((v for v in values[run] if not np.isnan(v)), default=np.nan) for run in plain]
        assert_array_equal(runs.max(values), expected)


def test_the_median_ignores_nan():
    def median(values):
        known = values[~np.isnan(values)]
        return np.median(known) if known.size else np.nan

    for rng, runs, plain in random_runs():
        values = with_gaps(rng, (runs.edges[-1], 2))
        expected = np.array([[median(column) for column in values[run].T] for run in plain])
        assert_array_equal(runs.median(values), expected)
        assert_array_equal(runs.median(values[:, 0]), expected[:, 0])


@pytest.mark.parametrize("width", [1, 3, 5])
def test_a_window_is_the_nearest_rows_of_the_same_run(width):
    def window(run, row):
        nearest = sorted(sorted(run, key=lambda other: abs(other - row))[:width])
        return nearest + [run[-1]] * (width - len(nearest))

    for _, runs, plain in random_runs():
        assert runs.windows(width).T.tolist() == [window(run, row) for run in plain for row in run]


@pytest.mark.parametrize("by_s", [-3.0, -0.5, 0.5, 3.0])
def test_the_row_that_is_so_much_later_or_earlier(by_s):
    for rng, runs, plain in random_runs():
        # Whole seconds give ties, and rows that are exactly so far apart.
        time_s = 1.8e9 + np.concatenate([np.sort(rng.integers(12, size=len(run))) for run in plain])
        expected = []
        for run in plain:
            way = run if by_s > 0 else run[::-1]
            expected += [
                next((k for k in way if (time_s[k] - time_s[row]) / by_s >= 1), way[-1]) for row in run
            ]
        assert runs.later(time_s, by_s).tolist() == expected


def test_labels_are_ranked_by_their_count_in_the_run_and_ties_by_name():
    for rng, runs, plain in random_runs():
        labels, expected = rng.choice(["a", "b", "c", "d"], runs.edges[-1]), []
        for run in plain:
            ranked = [label for label, _ in Counter(sorted(labels[run])).most_common()]
            expected += [ranked.index(label) for label in labels[run]]
        assert runs.rank_by_count(labels).tolist() == expected


def test_no_sum_is_rounded_differently_for_the_runs_beside_it():
    for rng, runs, plain in random_runs():
        values = rng.normal(size=runs.edges[-1]) * 10.0 ** rng.integers(12, size=runs.edges[-1])
        alone = [Segments(np.array([0, len(run)])).sum(values[run])[0] for run in plain]
        assert runs.sum(values).tolist() == alone


@pytest.mark.parametrize("count", [1, 3, 5])
def test_the_middle_of_an_odd_number_is_their_median(count):
    values = np.random.default_rng(count).normal(size=(count, 7, 3))
    assert_array_equal(middle_of(values), np.median(values, axis=0))
