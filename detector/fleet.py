"""A verdict for each vessel in a table."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from detector.arguments import Seed, as_generator, wrong_argument
from detector.blas import one_blas_thread
from detector.observations import Observations, require_observations
from detector.orbits.frame_check import check_states
from detector.segments import Segments
from detector.verdict import PRIOR_P_SPOOF, Model, Verdict

# More at once would save no time, and the arrays would leave the cache.
_BATCH_ROWS, _BATCH_VESSELS = 3000, 48


def as_model(model: Model | str) -> Model:
    """The model itself, or the one named `track` or `published` with its default settings."""
    if not isinstance(model, str):
        if isinstance(model, type) or not hasattr(model, "judge"):
            raise wrong_argument("model", model, "track, published, or an object such as sdrsim.TrackModel()")
        return model
    if model == "track":
        from detector.track import TrackModel

        return TrackModel()
    if model == "published":
        from detector.published.model import PublishedModel

        return PublishedModel()
    raise ValueError(f"unknown model {model!r}; choose track or published")


def model_name(model: Model | str) -> str:
    """The inverse of `as_model`. A user's own model is called after its class."""
    return model if isinstance(model, str) else type(model).__name__.removesuffix("Model").lower()


def unjudged(mmsi: int, model: Model | str, reason: str) -> Verdict:
    """The verdict on a vessel of which the model has said nothing."""
    return Verdict(mmsi, "insufficient", PRIOR_P_SPOOF, 0, model_name(model), reason)


def detect(observations: Observations, rng: Seed, model: Model | str = "track") -> Iterator[Verdict]:
    """Judge each vessel, in order of MMSI. `rng` is a generator or a seed.

    The `track` model is first calibrated on all the vessels. With `TrackModel(calibrate=False)`, no vessel's
    verdict depends on which others are present.
    """
    require_observations(observations)
    check_states(observations)
    entropy, judge = draw_entropy(rng), for_fleet(as_model(model), observations)
    batches = ((for_batch(judge, batch), batch) for batch in in_batches(observations))
    verdicts = (judge_vessel(rows, own, entropy) for own, batch in batches for rows in batch.by_mmsi())
    return doubting_a_spoofed_fleet(verdicts)


def in_batches(fleet: Observations, shares: int = 1) -> Iterator[Observations]:
    """Whole vessels, in order of MMSI. A batch holds at most one of so many shares of those that are left."""
    order = np.argsort(fleet.mmsi, kind="stable")
    edges, first = Segments.where_changed(fleet.mmsi[order]).edges, 0
    while left := edges.size - 1 - first:
        fitting = edges.searchsorted(edges[first] + _BATCH_ROWS) - 1 - first
        last = first + max(min(fitting, left // shares, _BATCH_VESSELS), 1)
        yield fleet[order[edges[first] : edges[last]]]
        first = last


def for_batch(model: Model, rows: Observations) -> Model:
    """The model as prepared for these vessels, if it is one that has `prepared_for`. No verdict changes."""
    # A vessel that defeats the arithmetic will do so again on its own.
    with one_blas_thread(), suppress(ArithmeticError, np.linalg.LinAlgError):
        return model.prepared_for(rows) if hasattr(model, "prepared_for") else model
    return model


def draw_entropy(rng: Seed) -> int:
    """The number from which, with its MMSI, each vessel's random stream comes."""
    return int(as_generator(rng).integers(2**63))


def for_fleet(model: Model, fleet: Observations) -> Model:
    """The model as calibrated on a fleet, if it is one that has `calibrated_on`."""
    with one_blas_thread():
        return model.calibrated_on(fleet) if hasattr(model, "calibrated_on") else model


def calibration_report(model: Model) -> list[list[str]]:
    """What a model from `for_fleet` has found: some sentences for each visit of the satellites."""
    return model.calibration_report() if hasattr(model, "calibration_report") else []


def judge_vessel(rows: Observations, model: Model, entropy: int) -> Verdict:
    """The verdict on rows that share an MMSI. If they defeat the arithmetic, it is `insufficient`."""
    mmsi = int(rows.mmsi[0])
    try:
        with one_blas_thread():
            return model.judge(rows, np.random.default_rng([entropy, abs(mmsi)]))
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        reason = f"The model's arithmetic failed ({error}); look for absurd values in this vessel's rows."
        warnings.warn(f"MMSI {mmsi}: {reason}", stacklevel=2)
        return unjudged(mmsi, model, reason)


def doubting_a_spoofed_fleet(verdicts: Iterable[Verdict]) -> Iterator[Verdict]:
    """Pass them on, and warn if nearly all are `spoofed`: a wrong clock or orbit looks just like that."""
    tally: Counter[str] = Counter()
    for verdict in verdicts:
        tally[verdict.verdict] += 1
        yield verdict
    if tally["spoofed"] >= max(5, 9 * tally["genuine"]):
        warnings.warn(
            f"{tally['spoofed']} of {tally.total()} vessels are spoofed; if that is not expected, check the "
            "clock and the orbit, and give their real error with --orbit-error-km",
            stacklevel=2,
        )
