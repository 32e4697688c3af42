"""`sdrsim montecarlo cfo`: the error of the CFO estimators against Eb/N0."""

from typing import Any

import click

from receiver.options import ESTIMATORS
from sdrsim.cli import study_report
from sdrsim.cli.options import Count, Number, study_options
from sdrsim.studies.shared import defaults


@click.command("cfo")
@study_options.ebn0(",".join(f"{level_db:g}" for level_db in defaults.CFO_EBN0_DB))
@click.option(
    "--trials",
    type=Count(1),
    metavar="N",
    show_default=str(defaults.CFO_TRIALS),
    help="Bursts at each point.",
)
@click.option(
    "--estimator",
    "estimators",
    type=click.Choice(ESTIMATORS),
    multiple=True,
    show_default="both",
    help="How the CFO is measured; may be repeated.",
)
@click.option(
    "--preset",
    type=click.Choice(["thesis"]),
    help="The thesis's section 4.4: fourth-power, 200 points, 2.2 million bursts.",
)
@study_options.max_cfo
@click.option("--filter-signal", is_flag=True, help="Pass the burst through the noise's 7.5 kHz filter too.")
@click.option(
    "--outlier-hz",
    type=Number(min=0, min_open=True),
    default=defaults.OUTLIER_HZ,
    metavar="HZ",
    help="A larger error is an outlier.",
)
@study_options.runner_options
def command(
    ebn0_db: tuple[float, ...] | None,
    trials: int | None,
    estimators: tuple[str, ...],
    preset: str | None,
    max_cfo_hz: float,
    filter_signal: bool,
    outlier_hz: float,
    **runner: Any,
) -> None:
    """CFO error, bias and outliers against Eb/N0.

    \b
    Examples:
      sdrsim montecarlo cfo --ebn0 6:14:0.5 --trials 5000 -o cfo.h5
      sdrsim montecarlo cfo --preset thesis
    """
    from sdrsim.studies.cfo.study import CfoStudy

    if preset and (ebn0_db or trials):
        raise ValueError("the preset fixes the points and their trials; leave out --ebn0 and --trials")
    settings: dict[str, Any] = {
        "max_cfo_hz": max_cfo_hz,
        "filter_signal": filter_signal,
        "outlier_hz": outlier_hz,
    }
    if estimators:
        settings["estimators"] = [name for name in ESTIMATORS if name in estimators]
    if preset:
        study = CfoStudy.thesis(**settings)
    else:
        study = CfoStudy(ebn0_db or defaults.CFO_EBN0_DB, trials or defaults.CFO_TRIALS, **settings)
    study_report.run_and_report(study, **runner)
