"""How often a detector calls a vessel spoofed, over the distance and direction of its lie."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from detector.arguments import require
from detector.fleet import detect
from detector.observations import Observations
from detector.published.model import PublishedModel
from detector.verdict import Model
from receiver.options import ReceiverOptions, name_of
from sdrsim.scenario import Lie, Scenario
from sdrsim.scenario.varying import Variation
from sdrsim.simulation import Pass, observe, observe_shortcut
from sdrsim.simulation.observe import SHORTCUT_SIGMA_HZ
from sdrsim.studies.detection import table
from sdrsim.studies.detection.case import DetectionCase, stored_case
from sdrsim.studies.detection.names import check_names
from sdrsim.studies.detection.tally import BIN_EDGES, counter_names, tally
from sdrsim.studies.shared import checks
from sdrsim.studies.study import Study

SOURCES = ("waveform", "shortcut")
_MOST_POINTS = 20_000


@dataclass(frozen=True)
class DetectionStudy(Study):
    """`trials` passes for each case, distance and bearing. Every source of CFOs sees the same passes.

    `ebn0_db` gives every burst that level in place of the link budget's. `honest_radii_km` judges
    each pass by the published model with each of these radii, which is the search for kappa_NS.
    `vary`, such as {"altitude_km": [400, 600]}, repeats every case for each value of a scenario's key.
    No point stops early, since stopping on the outcome would bias the rates.
    """

    kind: ClassVar[str] = "detection"

    cases: Sequence[DetectionCase] = field(default_factory=lambda: (DetectionCase(),))
    trials: int = 4
    sources: Sequence[str] = SOURCES
    ebn0_db: float | Sequence[float] = ()
    shortcut_sigma_hz: float = SHORTCUT_SIGMA_HZ
    honest_radii_km: Sequence[float] = ()
    vary: Mapping[str, Iterable[Any]] | None = None

    def __post_init__(self) -> None:
        for name, single in (("cases", DetectionCase | str), ("sources", str), ("honest_radii_km", Real)):
            if isinstance(value := getattr(self, name), single):
                object.__setattr__(self, name, (value,))
        wanted = 'a list such as [sdrsim.DetectionCase(scenario="default")]'
        require("cases", self.cases, Iterable, wanted)
        object.__setattr__(self, "cases", list(self.cases))
        for case in self.cases:
            require("one of the cases", case, DetectionCase, wanted)
        checks.count("trials", self.trials)
        if not self.sources or not set(self.sources) <= set(SOURCES):
            raise ValueError(f"sources is {self.sources!r}; give one or both of {SOURCES}")
        if self._levels_db and "waveform" not in self.sources:
            raise ValueError(
                "Eb/N0 has no effect on the shortcut; add waveforms, or set the shortcut's sigma"
            )
        lies = sum(len(case.distances_km) * len(case.bearings_deg) for case in self._cases)
        if (count := lies * max(len(self._levels_db), 1)) > _MOST_POINTS:
            raise ValueError(
                f"the study has {count} points, and the limit is {_MOST_POINTS}; "
                "give fewer distances, directions or Eb/N0 values"
            )
        for case in self.cases:
            self._detectors(case)
        check_names([stored_case(case) for case in self.cases])

    @cached_property
    def _variation(self) -> Variation | None:
        if self.vary is None:
            return None
        variation = Variation.of(Scenario, self.vary)
        for key in ("distance_km", "bearing_deg"):
            variation.refuse(f"vessel.lie.{key}", "the study sets it; give --spoof-km and --directions")
        if any(case.speeds_kn for case in self.cases):
            variation.refuse("vessel.speed_kn", "the case draws its own speeds; give a scenario without them")
        if self._levels_db or "waveform" not in self.sources:
            for key in ("link_budget", "vessel.transmitter.power_w"):
                variation.refuse(
                    key, "levels count only on waveforms without --ebn0; leave that and --cfos out"
                )
        return variation

    @cached_property
    def _cases(self) -> Sequence[DetectionCase]:
        """Each case with each value of the varied key in turn."""
        if not (variation := self._variation):
            return self.cases
        cases = []
        for case in self.cases:
            scenario = case.scenario
            if variation.path.startswith("vessel.lie."):  # every vessel will lie, at the study's distances
                vessels = (replace(v, lie=v.lie or Lie(distance_km=1.0)) for v in scenario.vessels)
                scenario = replace(scenario, vessels=tuple(vessels))
            cases += [replace(case, scenario=each, thesis=None) for each in variation.applied(scenario)]
        return cases

    @property
    def _levels_db(self) -> list[float]:
        return checks.ebn0_values(self.ebn0_db) if np.size(self.ebn0_db) else []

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
            "cases": [stored_case(case) for case in self._cases],
            **(self._variation.stored if self._variation else {}),
        }

    @cached_property
    def points(self) -> Sequence[Mapping[str, Any]]:
        """One for each case, Eb/N0, distance and bearing."""
        return [
            {"case": number, "ebn0_db": level_db, "distance_km": float(km), "bearing_deg": float(deg) % 360}
            for number, case in enumerate(self._cases)
            for level_db in self._levels_db or (None,)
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
        case = self._cases[where["case"]]
        truth = case.plan(where["distance_km"], where["bearing_deg"], rng)
        # A source has its own stream, so that leaving one out does not change the other.
        streams = dict(zip(SOURCES, rng.spawn(len(SOURCES)), strict=True))
        tallies = []
        for source in self.sources:
            rows = self._observe(truth, source, case, where["ebn0_db"], streams[source])
            for detector in self._detectors(case):
                tallies.append(
                    tally(list(detect(rows, streams[source], detector)), len(truth.scenario.fleet()))
                )
        return np.concatenate(tallies)

    def _observe(
        self, truth: Pass, source: str, case: DetectionCase, ebn0_db: float | None, rng: np.random.Generator
    ) -> Observations:
        if source == "shortcut":
            return observe_shortcut(truth, rng, self.shortcut_sigma_hz)
        if ebn0_db is not None:
            above, below = (
                {name: own._replace(ebn0_db=np.full_like(own.ebn0_db, ebn0_db)) for name, own in part.items()}
                for part in (truth.arrivals, truth.interference)
            )
            truth = replace(truth, arrivals=above, interference=below)
        return observe(
            truth, rng, ReceiverOptions(case.estimator, case.demodulator), impairments=case.impairments
        )

    def warm_up(self) -> None:
        """Run one pass for each model and estimator."""
        kinds = {(type(c.detector), name_of(c.estimator), name_of(c.demodulator)): c for c in self._cases}
        for case in kinds.values():
            one = replace(self, cases=[case], honest_radii_km=self.honest_radii_km[:1], vary=None)
            one.run_chunk(0, 0, np.random.default_rng(0))

    rows = staticmethod(table.rows)
