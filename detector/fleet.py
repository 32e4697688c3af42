"""A verdict for each vessel in a table."""

from collections.abc import Iterator

import numpy as np

from detector.observations import Observations
from detector.verdict import Model, Verdict


def model_named(name: str) -> Model:
    """The model `track` or `published`, with its default settings."""
    if name == "track":
        from detector.track.model import TrackModel

        return TrackModel()
    if name == "published":
        from detector.published.model import PublishedModel

        return PublishedModel()
    raise ValueError(f"unknown model {name!r}; choose track or published")


def detect(
    observations: Observations, rng: np.random.Generator, model: Model | str = "track"
) -> Iterator[Verdict]:
    """Judge each vessel, in order of MMSI. No vessel's verdict depends on which others are present."""
    judge = (model_named(model) if isinstance(model, str) else model).judge
    entropy = int(rng.integers(2**63))
    order = np.argsort(observations.mmsi, kind="stable")
    names, firsts = np.unique(observations.mmsi[order], return_index=True)
    for mmsi, rows in zip(names.tolist(), np.split(order, firsts[1:]), strict=False):
        yield judge(observations[rows], np.random.default_rng([entropy, abs(mmsi)]))
