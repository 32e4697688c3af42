"""`sdrsim montecarlo traffic`: messages decoded, ships heard and ships verified against the ships in view."""

from typing import Any

import click

from sdrsim.cli import options, study_report
from sdrsim.cli.options import model_options, study_options
from sdrsim.studies.shared import defaults


class _Seconds(options.Number):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return float("inf") if value == "all" else super().convert(value, param, ctx)


@click.command("traffic", short_help="Messages and ships heard, and ships verified, in a crowded sea.")
@click.argument("scenario", default=defaults.TRAFFIC_SCENARIO)
@click.option(
    "--ships",
    type=study_options.Sweep(),
    metavar="N|START:STOP:STEP",
    show_default=f"{','.join(map(str, defaults.TRAFFIC_SHIPS))}; "
    f"{defaults.TRAFFIC_SHIPS_WHEN_VARIED} with --vary",
    help="Ships in the sea; commas join several.",
)
@study_options.demodulators
@click.option(
    "--antennas",
    type=study_options.Sweep(),
    multiple=True,
    metavar="1|2",
    show_default="both",
    help="One antenna, or a crossed pair.",
)
@click.option(
    "--listen-s",
    type=_Seconds(min=1),
    default=defaults.TRAFFIC_LISTEN_S,
    metavar="S|all",
    help="How long to listen, about the middle of the pass.",
)
@click.option("--trials", type=options.Count(1), default=1, metavar="N", help="Passes at each point.")
@click.option(
    "--judged",
    type=options.Count(0),
    default=defaults.TRAFFIC_JUDGED,
    metavar="N",
    help="Honest ships of each pass that get a verdict; 0 skips the detector.",
)
@options.estimator
@options.model
@model_options.calm
@study_options.vary("the scenario", "rx_gain_dbi=0:6:3")
@study_options.runner_options
def command(
    scenario: str,
    ships: tuple[int, ...] | None,
    demodulators: list[str],
    antennas: tuple[tuple[int, ...], ...],
    listen_s: float,
    trials: int,
    judged: int,
    estimator: str,
    model: str,
    calm: bool,
    vary: dict[str, list[Any]] | None,
    **runner: Any,
) -> None:
    """Messages decoded, ships heard and ships verified, against the ships in view.

    The vessels of SCENARIO (a TOML file or a built-in name; by default `crowded-sea`) are multiplied
    to each number of ships, and every burst goes through waveforms and the receiver. With no
    options that takes several minutes.

    \b
    Examples:
      sdrsim montecarlo traffic --ships 100:500:200 --demodulator list --listen-s 60
      sdrsim montecarlo traffic --ships 800 --vary altitude_km=400,600,800 --judged 0
    """
    from sdrsim.studies.traffic.study import TrafficStudy

    study = TrafficStudy(
        ships,
        trials,
        demodulators,
        antennas=sum(antennas, ()) or (1, 2),
        scenario=scenario,
        listen_s=listen_s,
        judged=judged,
        estimator=estimator,
        model=model_options.chosen_model(model, calm, no_calibration=False),
        vary=vary,
    )
    study_report.run_and_report(study, **runner)
