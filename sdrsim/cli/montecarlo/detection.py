"""`sdrsim montecarlo detection`: detection and false-alarm rates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli import options
from sdrsim.cli.options import model_options, study_options
from sdrsim.cli.options.study_options import Sweep, runner_options
from sdrsim.cli.study_report import run_and_report

if TYPE_CHECKING:
    from sdrsim.studies.detection.study import DetectionStudy

_PUBLISHED_DISTANCES_KM = (0, 5, 10, 15, 20, 30, 50)
# What a preset is about, and so cannot be changed.
_FIXED = {"thesis-comparison": ("model", "estimator"), "kappa-search": ("model", "distances_km")}


@click.command("detection", short_help="Detection and false-alarm rates against the size of a lie.")
@click.argument("scenario", required=False)
@click.option(
    "--preset",
    type=str.lower,
    metavar="NAME",
    help="One of the thesis's tables: figure-10.4, figure-12.5 to -12.8, figure-12.12 to -12.15, "
    "figure-N.1 to -N.8, or thesis-tables for all. thesis-comparison sets both models beside them, "
    "and kappa-search repeats its search for kappa_NS.",
)
@options.model
@model_options.calm
@options.estimator
@click.option(
    "--spoof-km",
    "distances_km",
    type=Sweep(),
    metavar="KM,...|START:STOP:STEP",
    show_default="0.25 to 8 for track, 5 to 50 for published",
    help="Distances of the lie, in km. Honest vessels are always added.",
)
@click.option(
    "--directions",
    type=click.IntRange(1, 360),
    metavar="N",
    show_default="8",
    help="Equally spaced bearings.",
)
@click.option(
    "--trials",
    type=options.Count(1),
    metavar="N",
    show_default="4, or 1 in a preset",
    help="Passes for each distance and direction.",
)
@click.option(
    "--ebn0",
    "ebn0_db",
    type=Sweep(),
    metavar="DB|START:STOP:STEP",
    show_default="the link budget's",
    help="Eb/N0 of every burst, in dB.",
)
@click.option(
    "--cfos",
    type=click.Choice(["both", "waveform", "shortcut"]),
    show_default="both",
    help="From waveforms, or by the thesis's shortcut: true CFOs plus Gaussian noise.",
)
@click.option(
    "--shortcut-sigma-hz",
    type=options.Number(0.001, 1000),
    metavar="HZ",
    show_default="2.71, the thesis's",
    help="The shortcut's noise.",
)
@study_options.vary("the scenario", "altitude_km=400:800:200")
@runner_options
def command(
    scenario: str | None,
    preset: str | None,
    model: str,
    calm: bool,
    estimator: str,
    distances_km: tuple[float, ...] | None,
    directions: int | None,
    trials: int | None,
    ebn0_db: tuple[float, ...] | None,
    cfos: str | None,
    shortcut_sigma_hz: float | None,
    vary: dict[str, list[Any]] | None,
    **runner: Any,
) -> None:
    """Detection and false-alarm rates over the distance and direction of a lie.

    Each pass of SCENARIO (a TOML file or a built-in name; by default `default`) is judged on CFOs
    that the receiver measures from waveforms, and again on CFOs by the thesis's shortcut.

    \b
    Examples:
      sdrsim montecarlo detection
      sdrsim montecarlo detection --estimator fourth-power --spoof-km 1:5:1 --trials 10
      sdrsim montecarlo detection --preset figure-12.6
      sdrsim montecarlo detection --vary altitude_km=400,600,800
    """
    from sdrsim.studies.detection.study import SOURCES
    from sdrsim.studies.detection.table import records

    chosen = {"model": model, "estimator": estimator}
    changes: dict[str, Any] = {k: v for k, v in chosen.items() if options.is_given(k)}
    if calm:
        changes["model"] = model_options.chosen_model(model, calm, no_calibration=False)
    if distances_km:
        changes["distances_km"] = sorted({0.0, *distances_km})
    if directions:
        changes["bearings_deg"] = [360 * k / directions for k in range(directions)]
    study = _preset_study(preset, scenario, changes) if preset else _own_study(scenario or "default", changes)
    study = replace(
        study,
        trials=trials or study.trials,
        sources=SOURCES if cfos == "both" else (cfos,) if cfos else study.sources,
        ebn0_db=ebn0_db or (),
        shortcut_sigma_hz=shortcut_sigma_hz or study.shortcut_sigma_hz,
        vary=vary,
    )
    run_and_report(study, records=records, **runner)


def _own_study(scenario: str, changes: dict[str, Any]) -> DetectionStudy:
    from pathlib import Path

    from sdrsim.scenario import load_scenario
    from sdrsim.studies.detection.case import DetectionCase
    from sdrsim.studies.detection.study import DetectionStudy

    if changes.get("model") == "published":
        changes = {"distances_km": _PUBLISHED_DISTANCES_KM, **changes}
    return DetectionStudy([DetectionCase(Path(scenario).name, load_scenario(scenario), **changes)])


def _preset_study(name: str, scenario: str | None, changes: dict[str, Any]) -> DetectionStudy:
    from sdrsim.studies.detection.presets import preset

    if scenario:
        raise ValueError("a preset brings its own scenarios; give SCENARIO or --preset, not both")
    if changes.get("model") == "published" and name != "thesis-comparison":
        del changes["model"]  # the preset's own has the thesis's settings
    for key in changes.keys() & _FIXED.get(name, ()):
        raise ValueError(f"{name} sets its own {key.removesuffix('_km')}; leave that option out")
    study = preset(name)
    return replace(study, cases=[replace(case, **changes) for case in study.cases])
