"""The cost of a `track` verdict, and how `sdrsim detect` grows with the fleet."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import fleets
from benchmarks.timing import SDRSIM, Comparison, best_time_s, time_process, transform_time_s
from detector.observations import Observations
from detector.tables.writing import observations_csv
from detector.track import TrackModel, TrackPrior

_OBSERVATIONS = 60


def _verdict_time_s() -> float:
    """The mean over honest and lying vessels, each heard 60 times by two satellites."""
    rng, passes = np.random.default_rng(0), []
    for lie_km in 5 * (0, 1, 0, 50):
        rows = fleets.vessel(rng, 2, lie_km, interval_s=8).rows
        passes.append(rows[np.sort(rng.choice(len(rows), _OBSERVATIONS, replace=False))])

    def judge_all() -> None:
        if not all(
            TrackModel(TrackPrior(calm=True)).judge(rows, np.random.default_rng(1)).converged
            for rows in passes
        ):
            raise RuntimeError("a verdict did not converge, so its time does not count")

    return best_time_s(judge_all, 3) / len(passes)


def _detect(vessels: int, folder: Path) -> tuple[float, float]:
    rng, path = np.random.default_rng(0), folder / f"{vessels}.csv"
    tables = [fleets.vessel(rng, 1, 20 * (k % 10 == 0), mmsi=219_000_001 + k).rows for k in range(vessels)]
    path.write_text(observations_csv(Observations.concatenate(tables)))
    return time_process([*SDRSIM, "detect", path, "--json", "--calm"], repeats=1)


def run(args: argparse.Namespace) -> Iterator[Comparison]:
    work = f"calm track verdict, {_OBSERVATIONS} observations, converged"
    yield Comparison(
        work, "one batched transform", 1e3 * _verdict_time_s(), 1e3 * transform_time_s(), 30_000, "ms"
    )
    with tempfile.TemporaryDirectory() as folder:
        (small_s, small_mb), (large_s, large_mb) = (_detect(vessels, Path(folder)) for vessels in (100, 1000))
    yield Comparison("detect, 1000 vessels", "100 vessels", large_s, small_s, 10, peak_mb=large_mb)
    yield Comparison("detect, 1000 vessels: memory", "100 vessels", large_mb, small_mb, 10, "MB")
