"""`sdrsim run`: the whole chain, from a scenario to verdicts."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli import options, verdict_output
from sdrsim.cli.options import model_options, scenario_options
from sdrsim.cli.options.scenario_options import counted, describe_pass
from sdrsim.cli.output import print_table, stage_bars
from sdrsim.output.report import REPORT_NAME
from sdrsim.output.safe_write import clear_outdated, new_files, refuse_existing

if TYPE_CHECKING:
    import numpy as np

    from sdrsim.output.verdicts.account import Account
    from sdrsim.pipelines.chain import Outcome, Run, Totals

_TABLE_NAME, _FIGURE_NAME, _CHAINS_NAME = "observations.csv", "run.png", "chains.png"


def _list_built_in() -> None:
    from sdrsim.scenario.loading import built_in_names, load_scenario

    rows = [(name, load_scenario(name).description) for name in built_in_names()]
    print_table(("Scenario", "Description"), rows, left=(0, 1))


def _true_keys(outcome: Outcome) -> dict[str, Any]:
    true_lat_deg, true_lon_deg = outcome.true_position_deg or (None, None)
    compared = ("cfo_rmse_hz", "position_error_km", "lying", "lie_km", "bursts_arrived", "bursts_decoded")
    keys = {name: getattr(outcome, name) for name in compared}
    return keys | {"true_lat_deg": true_lat_deg, "true_lon_deg": true_lon_deg}


def _true_findings(outcome: Outcome) -> list[tuple[str, str]]:
    receiver = f"{outcome.bursts_decoded} of {counted(outcome.bursts_arrived, 'burst')} decoded"
    if outcome.cfo_rmse_hz is not None:
        receiver += f", CFO error {outcome.cfo_rmse_hz:.2f} Hz rms"
    truth = f"lying by up to {outcome.lie_km:.1f} km" if outcome.lying else "honest"
    if outcome.position_error_km is not None:
        truth += f"; the fix is {outcome.position_error_km:.2f} km from the true position"
    return [("Receiver", receiver), ("Truth", truth)]


def _true_cells(outcome: Outcome) -> dict[str, str]:
    return {
        "true lie km": f"{outcome.lie_km:.2f}" if outcome.lying else "honest",
        "fix error km": "-" if outcome.position_error_km is None else f"{outcome.position_error_km:.2f}",
        "decoded": f"{outcome.bursts_decoded}/{outcome.bursts_arrived}",
        "CFO error Hz": "-" if outcome.cfo_rmse_hz is None else f"{outcome.cfo_rmse_hz:.2f}",
    }


def _account(outcome: Outcome) -> Account:
    """The verdict beside the truth, which in a table takes the place of the lesser columns."""
    from sdrsim.output.verdicts.account import Account, account_of

    judged = account_of(outcome.verdict)
    cells = list(judged.cells.items())
    return Account(
        outcome.verdict,
        dict(cells[:5]) | _true_cells(outcome) | dict(cells[-1:]),
        judged.findings + _true_findings(outcome),
        judged.record | _true_keys(outcome),
        outcome.true_position_deg,
    )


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


def _file_names(diagnostics: bool) -> list[str]:
    return [REPORT_NAME, _TABLE_NAME, _FIGURE_NAME] + [_CHAINS_NAME] * diagnostics


def _write(
    run: Run, name: str, rng: np.random.Generator, directory: Path, diagnostics: bool, replace: bool
) -> None:
    from detector.tables.writing import observations_csv
    from sdrsim.output.figures.chains import chains_figure
    from sdrsim.output.figures.style import save_figure
    from sdrsim.output.report.page import Report
    from sdrsim.pipelines.run_figure import most_suspect, run_figure

    report = Report(f"Simulated run of {name}", run.observations, run.calibration)
    for outcome in run.outcomes:
        report.add(_account(outcome))
    with new_files(directory, replace) as scratch:
        report.save(scratch / REPORT_NAME)
        (scratch / _TABLE_NAME).write_text(observations_csv(run.observations), encoding="utf-8")
        save_figure(run_figure(run, rng), scratch / _FIGURE_NAME)
        if diagnostics:
            save_figure(chains_figure(most_suspect(run)), scratch / _CHAINS_NAME)
    if not diagnostics and (directory / _CHAINS_NAME).exists():
        clear_outdated({directory / _CHAINS_NAME: False}, replace)
    click.echo(f"Wrote {', '.join(str(directory / each) for each in _file_names(diagnostics))}", err=True)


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
@options.workers
@click.option(
    "-o",
    "--output",
    type=options.OUTPUT_DIRECTORY,
    metavar="DIR",
    help=f"Write {REPORT_NAME}, {_TABLE_NAME} and the figure {_FIGURE_NAME} in this folder.",
)
@verdict_output.diagnostics
@options.force
@verdict_output.suspects
@verdict_output.reasons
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
    workers: int | None,
    output: Path | None,
    diagnostics: bool,
    force: bool,
    suspects: bool,
    reasons: bool,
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
    if diagnostics and not output:
        raise click.UsageError("--diagnostics adds to the figures of -o; give -o DIR.")
    chosen = scenario_options.chosen_scenario(scenario, spoof_km, spoof_bearing_deg)
    judge = model_options.chosen_model(model, calm, no_calibration)
    if output and not force:
        refuse_existing(*(output / name for name in _file_names(diagnostics)))

    import numpy as np

    from receiver.options import ReceiverOptions
    from sdrsim.cli.compiling import detector_compiled_meanwhile
    from sdrsim.jobs.workers import core_count
    from sdrsim.pipelines.chain import CALIBRATING, run_scenario

    rng = np.random.default_rng(seed)
    helped = model == "track" and (workers or core_count()) > 1
    with stage_bars() as bar, detector_compiled_meanwhile(helped) as wait_for_detector:

        def progress(stage: str, done: float, total: float) -> None:
            bar(stage, done, total)
            if stage == CALIBRATING:
                wait_for_detector()

        run = run_scenario(
            chosen, rng, ReceiverOptions(estimator, demodulator), judge, progress, workers=workers
        )
    if not as_json:
        click.echo(describe_pass(run.truth) + "\n")
    model_options.print_calibration(run.calibration, as_json)
    accounts = list(map(_account, run.outcomes))
    verdict_output.print_verdicts(accounts, _describe_totals(run.totals), as_json, suspects, reasons)
    if output:
        _write(run, Path(scenario).name, rng, output, diagnostics, force)
