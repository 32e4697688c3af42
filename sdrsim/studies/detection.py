"""How often a detector calls a vessel spoofed, over the distance and direction of its lie."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from detector.fleet import detect, model_named
from detector.observations import Observations
from detector.published.model import PublishedModel
from detector.verdict import Model
from receiver.options import ESTIMATORS, ReceiverOptions
from sdrsim.runner.study import StudyResult
from sdrsim.scenario import Scenario, load_scenario
from sdrsim.simulation import Pass, observe, observe_shortcut, plan_pass
from sdrsim.simulation.observe import SHORTCUT_SIGMA_HZ
from sdrsim.studies import detection_tally
from sdrsim.studies.detection_tally import BIN_EDGES, counter_names, tally

SOURCES = ("waveform", "shortcut")
_MOST_POINTS = 20_000
_EBN0_LIMITS_DB = (-20.0, 80.0)


@dataclass(frozen=True)
class DetectionCase:
    """A scenario, the lies told in it, and who judges them. A distance of 0 is an honest vessel.

    An honest vessel has no bearing to lie on, so it sails on it, unless the scenario sets its course.
    Cases with the same name, model and estimator are pooled.
    """

    name: str = "default"
    scenario: Scenario = field(default_factory=load_scenario)
    model: Model | str = "track"
    estimator: str = ESTIMATORS[0]
    distances_km: Sequence[float] = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
    bearings_deg: Sequence[float] = tuple(range(0, 360, 45))
    speeds_kn: tuple[float, float] | None = None  # drawn between these for each pass; None: the scenario's
    thesis: str | None = None  # the thesis's own result in kilometres, to be shown beside ours

    def __post_init__(self) -> None:
        if not len(self.distances_km) or not len(self.bearings_deg):
            raise ValueError("a detection case needs a distance and a bearing; give at least one of each")
        ReceiverOptions(self.estimator)
        for distance_km in self.distances_km:  # a lie checks its own limits
            self.scenario.spoofed(distance_km)

    @property
    def detector(self) -> Model:
        """The model itself, if it was given by name."""
        return model_named(self.model) if isinstance(self.model, str) else self.model

    def plan(self, distance_km: float, bearing_deg: float, rng: np.random.Generator) -> Pass:
        """One pass with this lie."""
        vessels = []
        for vessel in self.scenario.vessels:
            if self.speeds_kn:
                vessel = replace(vessel, speed_kn=rng.uniform(*self.speeds_kn))
            if distance_km == 0 and vessel.course_deg is None:
                vessel = replace(vessel, course_deg=bearing_deg)
            vessels.append(vessel)
        return plan_pass(
            replace(self.scenario, vessels=tuple(vessels)).spoofed(distance_km, bearing_deg), rng
        )


@dataclass(frozen=True)
class DetectionStudy:
    """`trials` passes for each case, distance and bearing. Every source of CFOs sees the same passes.

    `ebn0_db` gives every burst that level in place of the link budget's. `honest_radii_km` judges
    each pass by the published model with each of these radii, which is the search for kappa_NS.
    """

    kind: ClassVar[str] = "detection"

    cases: Sequence[DetectionCase] = field(default_factory=lambda: (DetectionCase(),))
    trials: int = 4
    sources: Sequence[str] = SOURCES
    ebn0_db: Sequence[float] = ()
    shortcut_sigma_hz: float = SHORTCUT_SIGMA_HZ
    honest_radii_km: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.trials < 1:
            raise ValueError(f"trials is {self.trials}; give 1 or more")
        if not self.sources or not set(self.sources) <= set(SOURCES):
            raise ValueError(f"sources is {self.sources!r}; give one or both of {SOURCES}")
        low_db, high_db = _EBN0_LIMITS_DB
        if not all(low_db <= level_db <= high_db for level_db in self.ebn0_db):
            raise ValueError(f"an Eb/N0 is out of range; give {low_db:g} to {high_db:g} dB")
        if len(self.ebn0_db) and "waveform" not in self.sources:
            raise ValueError(
                "Eb/N0 has no effect on the shortcut; add waveforms, or set the shortcut's sigma"
            )
        lies = sum(len(case.distances_km) * len(case.bearings_deg) for case in self.cases)
        if (count := lies * max(len(self.ebn0_db), 1)) > _MOST_POINTS:
            raise ValueError(
                f"the study has {count} points, and the limit is {_MOST_POINTS}; "
                "give fewer distances, directions or Eb/N0 values"
            )
        for case in self.cases:
            self._detectors(case)

    def _detectors(self, case: DetectionCase) -> list[Model]:
        detector = case.detector
        if not len(self.honest_radii_km):
            return [detector]
        if not isinstance(detector, PublishedModel):
            raise ValueError("only the published model has an honest radius to search for; choose that model")
        return [replace(detector, honest_radius_km=radius_km) for radius_km in self.honest_radii_km]

    @property
    def settings(self) -> Mapping[str, Any]:
        """Everything, besides the seed and the points, on which the numbers depend."""
        return {
            "trials": self.trials,
            "sources": list(self.sources),
            "shortcut_sigma_hz": self.shortcut_sigma_hz,
            "honest_radii_km": [float(radius_km) for radius_km in self.honest_radii_km],
            "bin_edges": BIN_EDGES,
            "cases": [_stored(case) for case in self.cases],
        }

    @cached_property
    def points(self) -> Sequence[Mapping[str, Any]]:
        """One for each case, Eb/N0, distance and bearing."""
        return [
            {"case": number, "ebn0_db": level_db, "distance_km": float(km), "bearing_deg": float(deg) % 360}
            for number, case in enumerate(self.cases)
            for level_db in (map(float, self.ebn0_db) if len(self.ebn0_db) else [None])
            for km, deg in product(case.distances_km, case.bearings_deg)
        ]

    @property
    def counters(self) -> Sequence[str]:
        """A tally for each source and radius."""
        return counter_names(self.sources, self.honest_radii_km)

    def chunk_count(self, point: int) -> int:
        """A chunk is one pass."""
        return self.trials

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        """Plan a pass, observe it in each way, and tally the verdicts."""
        where = self.points[point]
        case = self.cases[where["case"]]
        truth = case.plan(where["distance_km"], where["bearing_deg"], rng)
        # A source has its own stream, so that leaving one out does not change the other.
        streams = dict(zip(SOURCES, rng.spawn(len(SOURCES)), strict=True))
        tallies = []
        for source in self.sources:
            rows = self._observe(truth, source, case.estimator, where["ebn0_db"], streams[source])
            for detector in self._detectors(case):
                tallies.append(
                    tally(list(detect(rows, streams[source], detector)), len(truth.scenario.fleet()))
                )
        return np.concatenate(tallies)

    def _observe(
        self, truth: Pass, source: str, estimator: str, ebn0_db: float | None, rng: np.random.Generator
    ) -> Observations:
        if source == "shortcut":
            return observe_shortcut(truth, rng, self.shortcut_sigma_hz)
        if ebn0_db is not None:
            levelled = {
                name: arrivals._replace(ebn0_db=np.full_like(arrivals.ebn0_db, ebn0_db))
                for name, arrivals in truth.arrivals.items()
            }
            truth = replace(truth, arrivals=levelled)
        return observe(truth, rng, ReceiverOptions(estimator))

    def enough(self, point: int, totals: np.ndarray) -> bool:
        """Never: stopping on the outcome would bias the rates."""
        return False

    def warm_up(self) -> None:
        """Run one pass for each model and estimator."""
        for case in {(type(case.detector), case.estimator): case for case in self.cases}.values():
            one = replace(self, cases=[case], honest_radii_km=self.honest_radii_km[:1])
            one.run_chunk(0, 0, np.random.default_rng(0))

    @staticmethod
    def rows(result: StudyResult) -> list[dict[str, Any]]:
        """A row for each case, source of CFOs, distance and bearing."""
        return detection_tally.rows(result)


def _stored(case: DetectionCase) -> dict[str, Any]:
    def as_text(value: object) -> str:
        """A file counts by its content, wherever it lies."""
        return (
            f"sha256:{hashlib.sha256(value.read_bytes()).hexdigest()}"
            if isinstance(value, Path)
            else str(value)
        )

    detector = case.detector
    return {
        "name": case.name,
        "model": type(detector).__name__.removesuffix("Model").lower(),
        "model_settings": repr(detector),
        "estimator": case.estimator,
        "speeds_kn": case.speeds_kn,
        "thesis": case.thesis,
        "scenario": json.loads(json.dumps(asdict(case.scenario), default=as_text)),
    }
