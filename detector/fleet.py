"""A verdict for each vessel in a table."""

import warnings
from collections import Counter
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
    tally: Counter[str] = Counter()
    for mmsi, rows in zip(names.tolist(), np.split(order, firsts[1:]), strict=False):
        verdict = judge(observations[rows], np.random.default_rng([entropy, abs(mmsi)]))
        tally[verdict.verdict] += 1
        yield verdict
    # To one vessel, a wrong clock or orbit looks just like a lie. Only the fleet can show it.
    if tally["spoofed"] >= max(5, 9 * tally["genuine"]):
        warnings.warn(
            f"{tally['spoofed']} of {tally.total()} vessels are spoofed; if that is not expected, check the "
            "clock and the orbit, and give their real error with --orbit-error-km",
            stacklevel=2,
        )
