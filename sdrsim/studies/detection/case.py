"""One case of a detection study: a scenario, the lies told in it, and who judges them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from detector.arguments import Seed, as_generator, require
from detector.fleet import as_model
from detector.verdict import Model
from receiver.options import ESTIMATORS, Part, ReceiverOptions, name_of
from sdrsim.jobs.fingerprint import stored_model
from sdrsim.scenario import Scenario, load_scenario
from sdrsim.scenario.loading import as_scenario, stored_scenario
from sdrsim.simulation import Pass, plan_pass
from sdrsim.studies.detection.names import UNNAMED
from sdrsim.studies.shared import parts
from waveforms.channel.impairments import Impairment, as_chain


@dataclass(frozen=True)
class DetectionCase:
    """A scenario, the lies told in it, and who judges them. A distance of 0 is an honest vessel.

    An honest vessel has no bearing to lie on, so it sails on it, unless the scenario sets its course.
    Cases that you give one name are pooled, if they share a model and an estimator. Without a name, a case
    is called after what sets it apart. `scenario` may be a built-in name or a file.
    """

    name: str = UNNAMED
    scenario: Scenario = field(default_factory=load_scenario)
    model: Model | str = "track"
    estimator: Part = ESTIMATORS[0]
    distances_km: Sequence[float] = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
    bearings_deg: Sequence[float] = tuple(range(0, 360, 45))
    speeds_kn: tuple[float, float] | None = None  # drawn between these for each pass; None: the scenario's
    thesis: str | None = None  # the thesis's own result in kilometres, to be shown beside ours
    demodulator: Part = ReceiverOptions.demodulator
    impairments: Sequence[Impairment] = ()

    def __post_init__(self) -> None:
        require("name", self.name, str, "text, and any scenario as scenario=")
        object.__setattr__(self, "scenario", as_scenario(self.scenario))
        as_model(self.model)
        for name in ("distances_km", "bearings_deg"):
            if isinstance(value := getattr(self, name), Real):
                object.__setattr__(self, name, (value,))
        if not len(self.distances_km) or not len(self.bearings_deg):
            raise ValueError("a detection case needs a distance and a bearing; give at least one of each")
        ReceiverOptions(self.estimator, self.demodulator)
        object.__setattr__(self, "impairments", as_chain(self.impairments))
        for distance_km in self.distances_km:  # a lie checks its own limits
            self.scenario.spoofed(distance_km)

    @property
    def detector(self) -> Model:
        """The model itself, if it was given by name."""
        return as_model(self.model)

    def plan(self, distance_km: float, bearing_deg: float, rng: Seed) -> Pass:
        """One pass with this lie."""
        rng, vessels = as_generator(rng), []
        for vessel in self.scenario.vessels:
            if self.speeds_kn:
                vessel = replace(vessel, speed_kn=rng.uniform(*self.speeds_kn))
            if distance_km == 0 and vessel.course_deg is None:
                vessel = replace(vessel, course_deg=bearing_deg)
            vessels.append(vessel)
        return plan_pass(
            replace(self.scenario, vessels=tuple(vessels)).spoofed(distance_km, bearing_deg), rng
        )


def stored_case(case: DetectionCase) -> dict[str, Any]:
    """The case as a study file holds it."""
    demodulators, estimators = ({name_of(part): part} for part in (case.demodulator, case.estimator))
    return {
        "name": case.name,
        **stored_model(case.detector),
        "estimator": name_of(case.estimator),
        "speeds_kn": case.speeds_kn,
        "thesis": case.thesis,
        "scenario": stored_scenario(case.scenario),
        **(
            {}
            if case.demodulator == ReceiverOptions.demodulator
            else {"demodulator": name_of(case.demodulator)}
        ),
        **parts.own_settings(case.impairments, demodulators, estimators),
    }
