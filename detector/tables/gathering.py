"""Several observation tables as one."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from detector.observations import Observations
from detector.tables.reading import read_observations


def gather_observations(paths: Sequence[Path], mmsis: Collection[int] = ()) -> Observations:
    """The rows of all the files, among which must be some of each of `mmsis`."""
    observations = Observations.concatenate([read_observations(path) for path in paths])
    files = f"{paths[0]} has" if len(paths) == 1 else "the tables have"
    if not len(observations):
        raise ValueError(f"{files} a header but no rows; there must be a row for each message received")
    if absent := sorted(set(mmsis) - set(observations.mmsi.tolist())):
        some = ", ".join(map(str, np.unique(observations.mmsi)[:3]))
        raise ValueError(f"{files} no MMSI {absent[0]}; choose one that is there, such as {some}")
    return observations
