"""`sdrsim run`: the whole chain, from a scenario to verdicts."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli import model_options, options, scenario_options
from sdrsim.cli.detect import MOST_DESCRIBED
from sdrsim.cli.output import print_json, print_table, stage_bars
from sdrsim.cli.scenario_options import counted, describe_pass
from sdrsim.safe_write import new_files, refuse_existing

if TYPE_CHECKING:
    import numpy as np

    from sdrsim.chain import Outcome, Run, Totals

_TABLE_NAME, _FIGURE_NAME = "observations.csv", "run.png"


def _list_built_in() -> None:
    from sdrsim.scenario.loading import built_in_names, load_scenario

    rows = [(name, load_scenario(name).description) for name in built_in_names()]
    print_table(("Scenario", "Description"), rows, left=(0, 1))


def _record(outcome: Outcome) -> dict[str, Any]:
    from sdrsim.verdicts.record import verdict_record

    true_lat_deg, true_lon_deg = outcome.true_position_deg or (None, None)
    compared = ("cfo_rmse_hz", "position_error_km", "lying", "lie_km", "bursts_arrived", "bursts_decoded")
    return (
        verdict_record(outcome.verdict)
        | {name: getattr(outcome, name) for name in compared}
        | {"true_lat_deg": true_lat_deg, "true_lon_deg": true_lon_deg}
    )


def _describe(outcome: Outcome) -> str:
    from sdrsim.verdicts.text import describe

    receiver = f"{outcome.bursts_decoded} of {counted(outcome.bursts_arrived, 'burst')} decoded"
    if outcome.cfo_rmse_hz is not None:
        receiver += f", CFO error {outcome.cfo_rmse_hz:.2f} Hz rms"
    truth = f"lying by up to {outcome.lie_km:.1f} km" if outcome.lying else "honest"
    if outcome.position_error_km is not None:
        truth += f"; the fix is {outcome.position_error_km:.2f} km from the true position"
    return f"{describe(outcome.verdict)}\n  Receiver        {receiver}\n  Truth           {truth}"


def _print_fleet(outcomes: list[Outcome]) -> None:
    from sdrsim.verdicts.text import TABLE_HEADER, table_row

    header = (*TABLE_HEADER[:5], "true lie km", "fix error km", "decoded", "CFO error Hz", TABLE_HEADER[-1])
    rows = []
    for outcome in outcomes:
        judged = table_row(outcome.verdict)
        compared = (
            f"{outcome.lie_km:.2f}" if outcome.lying else "honest",
            "-" if outcome.position_error_km is None else f"{outcome.position_error_km:.2f}",
            f"{outcome.bursts_decoded}/{outcome.bursts_arrived}",
            "-" if outcome.cfo_rmse_hz is None else f"{outcome.cfo_rmse_hz:.2f}",
        )
        rows.append((*judged[:5], *compared, judged[-1]))
    print_table(header, rows, left=(0, 1, len(header) - 1))


def _describe_totals(totals: Totals) -> str:
    share = f" ({totals.bursts_decoded / totals.bursts_arrived:.0%})" if totals.bursts_arrived else ""
    caught, honest = (
        totals.ships_accused - totals.honest_ships_accused,
        totals.ships_in_view - totals.lying_ships_in_view,
    )
    return (
        f"Ships     {totals.ships_in_view:,} in view, {totals.ships_heard:,} heard, "
        f"{totals.ships_verified:,} verified, {totals.ships_accused:,} accused\n"
        f"Accused   {caught:,} of the {totals.lying_ships_in_view:,} that lie, "
        f"and {totals.honest_ships_accused:,} of the {honest:,} honest\n"
        f"Messages  {totals.bursts_decoded:,} of {totals.bursts_arrived:,} decoded{share}"
    )


def _print(run: Run, as_json: bool) -> None:
    fleet = len(run.outcomes) > MOST_DESCRIBED
    if as_json:
        model_options.print_calibration(run.calibration, as_json)
        for outcome in run.outcomes:
            print_json(_record(outcome))
    else:
        click.echo(describe_pass(run.truth) + "\n")
        model_options.print_calibration(run.calibration, as_json)
        if fleet:
            _print_fleet(run.outcomes)
        else:
            click.echo("\n\n".join(map(_describe, run.outcomes)))
    if fleet:
        # Every line of JSON is a verdict, so there the totals go beside the progress.
        click.echo("\n" * (not as_json) + _describe_totals(run.totals), err=as_json)


def _write(run: Run, rng: np.random.Generator, directory: Path, replace: bool) -> None:
    from detector.tables.writing import observations_csv
    from sdrsim.figures.run import run_figure
    from sdrsim.figures.style import save_figure

    with new_files(directory, replace) as scratch:
        (scratch / _TABLE_NAME).write_text(observations_csv(run.observations), encoding="utf-8")
        save_figure(run_figure(run, rng), scratch / _FIGURE_NAME)
    click.echo(f"Wrote {directory / _TABLE_NAME} and {directory / _FIGURE_NAME}", err=True)


@click.command("run", short_help="Simulate a pass, receive it, and judge each vessel.")
@scenario_options.scenario
@scenario_options.spoof_km
@scenario_options.spoof_bearing
@options.seed
@options.estimator
@options.demodulator
@options.model
@model_options.calm
@model_options.no_calibration
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_DIRECTORY,
    metavar="DIR",
    help=f"Write {_TABLE_NAME} and the figure {_FIGURE_NAME} in this folder.",
)
@options.force
@options.as_json
@click.option("--list", "list_built_in", is_flag=True, help="List the built-in scenarios, and stop.")
@click.option("--show", is_flag=True, help="Print the scenario's TOML, to copy and edit, and stop.")
def command(
    scenario: str,
    spoof_km: float | None,
    spoof_bearing_deg: float | None,
    seed: int,
    estimator: str,
    demodulator: str,
    model: str,
    calm: bool,
    no_calibration: bool,
    output: Path | None,
    force: bool,
    as_json: bool,
    list_built_in: bool,
    show: bool,
) -> None:
    """Simulate a satellite pass sample by sample, receive it, and judge each vessel.

    SCENARIO is a TOML file or a built-in name. The default is one honest vessel and two satellites.

    \b
    Examples:
      sdrsim run --spoof-km 3 -o result
      sdrsim run thesis-vessel-2 --model published --estimator fourth-power --spoof-km 30
      sdrsim run --show > mine.toml
    """
    if list_built_in:
        _list_built_in()
        return
    if show:
        from sdrsim.scenario.loading import scenario_text

        if spoof_km is not None or spoof_bearing_deg is not None:
            raise ValueError("--show prints the scenario as it is stored; leave out the --spoof options")
        click.echo(scenario_text(scenario), nl=False)
        return
    chosen = scenario_options.chosen_scenario(scenario, spoof_km, spoof_bearing_deg)
    judge = model_options.chosen_model(model, calm, no_calibration)
    if output and not force:
        refuse_existing(output / _TABLE_NAME, output / _FIGURE_NAME)

    import numpy as np

    from receiver.options import ReceiverOptions
    from sdrsim.chain import run_scenario

    rng = np.random.default_rng(seed)
    with stage_bars() as progress:
        run = run_scenario(chosen, rng, ReceiverOptions(estimator, demodulator), judge, progress)
    _print(run, as_json)
    if output:
        _write(run, rng, output, force)
