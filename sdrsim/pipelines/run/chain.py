"""The whole chain: a scenario to samples, samples to verdicts, and the verdicts beside the truth."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detector.arguments import Seed, as_generator, require
from detector.fleet import (
    as_model,
    calibration_report,
    doubting_a_spoofed_fleet,
    draw_entropy,
    for_fleet,
    unjudged,
)
from detector.geodesy import offset_m
from detector.observations import Observations
from detector.short_repr import short_repr
from detector.verdict import Model, Verdict
from receiver.options import ReceiverOptions
from sdrsim.jobs.judging import Judge, judge_fleet
from sdrsim.jobs.progress import Progress, no_progress
from sdrsim.jobs.workers import check_workers, core_count
from sdrsim.scenario import Scenario
from sdrsim.scenario.loading import as_scenario
from sdrsim.simulation import Pass, observe, plan_pass
from waveforms.channel.impairments import Impairment, as_chain

# The first stage that needs the detector.
CALIBRATING = "calibrating"


@dataclass(frozen=True)
class VesselOutcome:
    """One vessel's verdict, and how it compares with the truth. None stands for "nothing to compare"."""

    verdict: Verdict
    lying: bool  # in any burst that reached a satellite
    lie_km: float  # the farthest that such a burst's report was from the truth; 0 if it was honest
    bursts_arrived: int  # counted at each satellite
    bursts_decoded: int
    cfo_rmse_hz: float | None
    true_position_deg: tuple[float, float] | None  # latitude and longitude, at the time of the verdict's fix
    position_error_km: float | None  # of that fix


class Totals(NamedTuple):
    """Of a run's fleet. Ships and bursts count from above the mask, and bursts at each satellite."""

    ships_in_view: int
    ships_heard: int
    ships_verified: int  # called genuine
    ships_accused: int  # called spoofed
    honest_ships_accused: int
    lying_ships_in_view: int
    bursts_arrived: int
    bursts_decoded: int


@dataclass(frozen=True, eq=False)
class Run:
    """A simulated pass, what the receivers made of it, and an outcome for each vessel in order of MMSI."""

    truth: Pass
    observations: Observations
    outcomes: list[VesselOutcome]
    calibration: list[list[str]] = field(default_factory=list)  # what the fleet showed, in sentences

    __repr__ = short_repr

    @property
    def totals(self) -> Totals:
        """The outcomes, summed."""
        in_view = [outcome for outcome in self.outcomes if outcome.bursts_arrived]
        accused = [outcome for outcome in in_view if outcome.verdict.verdict == "spoofed"]
        return Totals(
            ships_in_view=len(in_view),
            ships_heard=sum(outcome.bursts_decoded > 0 for outcome in in_view),
            ships_verified=sum(outcome.verdict.verdict == "genuine" for outcome in in_view),
            ships_accused=len(accused),
            honest_ships_accused=sum(not outcome.lying for outcome in accused),
            lying_ships_in_view=sum(outcome.lying for outcome in in_view),
            bursts_arrived=sum(outcome.bursts_arrived for outcome in in_view),
            bursts_decoded=sum(outcome.bursts_decoded for outcome in in_view),
        )


def plan_with_noise(
    scenario: Scenario, rng: np.random.Generator, progress: Progress = no_progress
) -> tuple[Pass, np.random.Generator]:
    """A pass, and the generator of its noise. `rng` keeps its own numbers for the detector."""
    planning, noise = rng.spawn(2)
    return plan_pass(scenario, planning, progress), noise


def _by_mmsi(values: np.ndarray, mmsi: np.ndarray) -> dict[int, np.ndarray]:
    order = np.argsort(mmsi, kind="stable")
    names, firsts = np.unique(mmsi[order], return_index=True)
    return dict(zip(names.tolist(), np.split(values[order], firsts[1:]), strict=False))


def _compare(truth: Pass, verdict: Verdict, arrived: np.ndarray, cfo_errors_hz: np.ndarray) -> VesselOutcome:
    """`arrived` holds the vessel's transmissions, once for each satellite that they reached."""
    sent, earth, fix = truth.transmissions, truth.scenario.earth, verdict.fix
    lies = arrived[sent.lying[arrived]]
    true, reported = (sent.true_lat_deg, sent.true_lon_deg), (sent.reported_lat_deg, sent.reported_lon_deg)
    lies_m = np.hypot(*offset_m(true[0][lies], true[1][lies], reported[0][lies], reported[1][lies], earth))
    place = error_km = None
    if fix and arrived.size:
        place = truth.true_position(verdict.mmsi, fix.time_s)
        error_km = float(np.hypot(*offset_m(*place, fix.lat_deg, fix.lon_deg, earth))) / 1e3
    return VesselOutcome(
        verdict=verdict,
        lying=lies.size > 0,
        lie_km=float(lies_m.max(initial=0)) / 1e3,
        bursts_arrived=arrived.size,
        bursts_decoded=cfo_errors_hz.size,
        cfo_rmse_hz=float(np.sqrt(np.mean(cfo_errors_hz**2))) if cfo_errors_hz.size else None,
        true_position_deg=place,
        position_error_km=error_km,
    )


def run_scenario(
    scenario: Scenario | str | Path,
    rng: Seed,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    model: Model | str = "track",
    progress: Progress = no_progress,
    *,
    impairments: Impairment | Iterable[Impairment] = (),
    workers: int | None = 1,
) -> Run:
    """Simulate a pass, receive it and judge it. The receiver and the detector see nothing of the truth.

    `scenario` may be a built-in name or a TOML file, and `rng` a seed. `progress` is called with the name of
    each stage, how much of it is done, and how much there is. `workers` processes decode and judge, or
    with None one for each core; the verdicts are the same.
    """
    scenario, rng, judge = as_scenario(scenario), as_generator(rng), as_model(model)
    require("options", options, ReceiverOptions, "a sdrsim.ReceiverOptions, and any model as model=")
    check_workers(workers, None)
    chain = as_chain(impairments)
    truth, noise = plan_with_noise(scenario, rng, progress)
    observations = observe(truth, noise, options, progress, impairments=chain, workers=workers)
    progress(CALIBRATING, 0, 1)
    judge = for_fleet(judge, observations)
    verdicts, senders = {}, np.unique(observations.mmsi).size
    judged = judge_fleet(Judge(judge, draw_entropy(rng)), observations, workers or core_count())
    for verdict in doubting_a_spoofed_fleet(each.verdict for each in judged):
        verdicts[verdict.mmsi] = verdict
        progress("judging", len(verdicts), senders)
    for mmsi, _ in scenario.fleet():
        verdicts.setdefault(mmsi, unjudged(mmsi, model, "No satellite decoded any of its messages."))

    errors_hz = observations.cfo_hz - truth.true_cfo_hz(observations)
    real, arrived = np.isfinite(errors_hz), np.concatenate([a.transmission for a in truth.arrivals.values()])
    arrived_of = _by_mmsi(arrived, truth.transmissions.mmsi[arrived])
    errors_of = _by_mmsi(errors_hz[real], observations.mmsi[real])
    outcomes = [
        _compare(truth, verdict, arrived_of.get(mmsi, arrived[:0]), errors_of.get(mmsi, errors_hz[:0]))
        for mmsi, verdict in sorted(verdicts.items())
    ]
    return Run(truth, observations, outcomes, calibration_report(judge))
