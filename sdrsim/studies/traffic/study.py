"""How much of a crowded sea a satellite decodes, hears and verifies."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np

from detector.fleet import as_model
from detector.verdict import Model
from receiver.options import DEMODULATORS, Part, ReceiverOptions, name_of
from sdrsim.jobs.fingerprint import stored_model
from sdrsim.output.text import shown
from sdrsim.scenario import Scenario
from sdrsim.scenario.loading import as_scenario, stored_scenario
from sdrsim.scenario.varying import Variation
from sdrsim.scenario.vessel import MOST_VESSELS
from sdrsim.simulation import observe, plan_pass
from sdrsim.studies.shared import checks, defaults, parts
from sdrsim.studies.study import Study
from sdrsim.studies.traffic import table, tally
from waveforms.channel.impairments import Impairment, as_chain

_WARM_UP_SHIPS, _WARM_UP_S = 8, 60.0


def with_ships(scenario: Scenario, ships: int) -> Scenario:
    """That many, shared among the [[vessel]] tables in proportion to their counts."""
    if ships == len(scenario.fleet()):
        return scenario
    if any(vessel.log for vessel in scenario.vessels):
        raise ValueError(
            f"a log has its own ships, so this scenario has {len(scenario.fleet())}; "
            "leave the number of ships out, and vary log_share"
        )
    ends = np.cumsum([vessel.count for vessel in scenario.vessels])
    counts = np.diff(np.rint(ends * ships / ends[-1]), prepend=0).astype(int).tolist()
    vessels = (replace(v, count=n, mmsi=None) for v, n in zip(scenario.vessels, counts, strict=True) if n)
    return replace(scenario, vessels=tuple(vessels))


def with_antennas(scenario: Scenario, count: int) -> Scenario:
    """Two are crossed. One is the first of such a pair, or else the satellite's own."""
    satellites = [
        own if own.antenna_count == count else replace(own, antennas="crossed" if count == 2 else "linear")
        for own in scenario.satellites
    ]
    return replace(scenario, satellites=tuple(satellites))


def _whole_numbers(name: str, given: float | Iterable[float], most: int) -> list[int]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} is empty; give at least one number")
    for value in values:
        if not (isinstance(value, Integral | float) and 1 <= value <= most and value == int(value)):
            text = repr(value) if isinstance(value, str) else shown(value)
            raise ValueError(f"{name} is {text}; give whole numbers from 1 to {most}")
    return list(dict.fromkeys(map(int, values)))


def _usual_ships(scenario: Scenario, varied: bool) -> Iterable[int]:
    if any(vessel.log for vessel in scenario.vessels):
        return [len(scenario.fleet())]
    return [defaults.TRAFFIC_SHIPS_WHEN_VARIED] if varied else defaults.TRAFFIC_SHIPS


class TrafficStudy(Study):
    """`trials` passes over each number of `ships`, which every demodulator and number of antennas shares.

    The scenario's vessels are multiplied in proportion. The satellites listen for `listen_s` about the middle
    of the pass; `math.inf` is all of it. The model is calibrated on every ship that is heard, and then judges
    `judged` honest ones, drawn from those in view. `vary`, such as {"rx_gain_dbi": [0, 3]}, repeats all that
    for each value of a scenario's key.
    """

    kind: ClassVar[str] = "traffic"
    counters = tally.COUNTERS

    def __init__(
        self,
        ships: int | Iterable[int] | None = None,
        trials: int = 1,
        demodulators: parts.Parts = DEMODULATORS,
        *,
        antennas: int | Iterable[int] = (1, 2),
        scenario: Scenario | str | Path = defaults.TRAFFIC_SCENARIO,
        listen_s: float = defaults.TRAFFIC_LISTEN_S,
        judged: int = defaults.TRAFFIC_JUDGED,
        estimator: Part = ReceiverOptions.estimator,
        model: Model | str = "track",
        impairments: parts.Impairments = (),
        vary: Mapping[str, Iterable[Any]] | None = None,
    ) -> None:
        if not listen_s >= 1:
            raise ValueError(f"listen_s is {listen_s}; give 1 s or more")
        if not (isinstance(judged, Integral) and judged >= 0):
            raise ValueError(f"judged is {judged!r}; give a whole number of ships, or 0 for no verdicts")
        demodulators = parts.by_name("demodulator", demodulators)
        self._receivers: dict[str, ReceiverOptions] = {
            name: ReceiverOptions(estimator, part) for name, part in demodulators.items()
        }
        self._model: Model = as_model(model)
        self._impairments: Sequence[Impairment] = as_chain(impairments)
        self._listen_s: float = listen_s

        scenario = as_scenario(scenario)
        variation = None if vary is None else Variation.of(Scenario, vary)
        self._scenarios: dict[Any, Scenario] = {None: scenario}
        if variation:
            variation.refuse("vessel.count", "the study sets it; give --ships")
            variation.refuse("satellite.antennas", "the study sets them; give --antennas")
            self._scenarios = dict(zip(variation.values, variation.applied(scenario), strict=True))
        given = None if ships is None else _whole_numbers("ships", ships, MOST_VESSELS)
        antennas = _whole_numbers("antennas", antennas, 2)
        self.points: list[dict[str, Any]] = []
        for value, varied in self._scenarios.items():
            counts = given or _usual_ships(varied, variation is not None)
            for count in counts:
                with_ships(varied, count)
            self.points += [
                {"value": value, "ships": count, "demodulator": name, "antennas": number}
                for count, name, number in product(counts, demodulators, antennas)
            ]
        crowds = (v for varied in self._scenarios.values() for v in varied.vessels if v.spread_km or v.log)
        if not any(crowds) and max(point["ships"] for point in self.points) > len(scenario.fleet()):
            warnings.warn(
                "the scenario's ships start from one place, where they keep out of each other's slots; "
                "give its vessels a spread_km",
                stacklevel=2,
            )
        self.settings: dict[str, Any] = {
            "trials": checks.count("trials", trials),
            "listen_s": None if math.isinf(listen_s) else float(listen_s),
            "judged": int(judged),
            "estimator": name_of(estimator),
            **stored_model(self._model),
            "scenarios": [stored_scenario(varied) for varied in self._scenarios.values()],
            **parts.own_settings(self._impairments, demodulators, {name_of(estimator): estimator}),
            **(variation.stored if variation else {}),
        }

    def chunk_count(self, point: int) -> int:
        return self.settings["trials"]

    def _trial(self, point: dict[str, Any], listen_s: float, rng: np.random.Generator) -> np.ndarray:
        scenario = with_ships(self._scenarios[point["value"]], point["ships"])
        planning, noise, drawing, judging = rng.spawn(4)
        truth = plan_pass(with_antennas(scenario, point["antennas"]), planning, middle_s=listen_s)
        rows = observe(truth, noise, self._receivers[point["demodulator"]], impairments=self._impairments)
        sums, honest = tally.count_messages(truth, rows)
        sample = drawing.permutation(honest)[: self.settings["judged"]]
        sums |= tally.count_verdicts(rows, sample, self._model, judging)
        return np.array([sums[name] for name in self.counters], np.float64)

    def warm_up(self) -> None:
        """A few ships, briefly, for each demodulator."""
        for point in {point["demodulator"]: point for point in self.points}.values():
            if not any(vessel.log for vessel in self._scenarios[point["value"]].vessels):
                few = point | {"ships": min(point["ships"], _WARM_UP_SHIPS)}
                self._trial(few, min(self._listen_s, _WARM_UP_S), np.random.default_rng(0))

    def run_chunk(self, point: int, chunk: int, rng: np.random.Generator) -> np.ndarray:
        """A chunk is one pass. Points with as many ships draw the same one, so they differ less by chance."""
        where, seed = self.points[point], cast(np.random.SeedSequence, rng.bit_generator.seed_seq).entropy
        shared = np.random.SeedSequence(seed, spawn_key=(where["ships"], chunk))
        return self._trial(where, self._listen_s, np.random.default_rng(shared))

    rows = staticmethod(table.rows)
