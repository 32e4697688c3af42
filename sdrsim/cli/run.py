"""`sdrsim run`: the whole chain, from a scenario to verdicts."""

from pathlib import Path

import click

from sdrsim.cli import options, verdict_output
from sdrsim.cli.options import model_options, scenario_options
from sdrsim.cli.output import print_table, stage_bars
from sdrsim.output.report import REPORT_NAME
from sdrsim.output.safe_write import refuse_existing
from sdrsim.pipelines.run import FIGURE_NAME, TABLE_NAME, file_names


def _list_built_in() -> None:
    from sdrsim.scenario.loading import built_in_names, load_scenario

    rows = [(name, load_scenario(name).description) for name in built_in_names()]
    print_table(("Scenario", "Description"), rows, left=(0, 1))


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
    help=f"Write {REPORT_NAME}, {TABLE_NAME} and the figure {FIGURE_NAME} in this folder.",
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
        refuse_existing(*(output / name for name in file_names(diagnostics)))

    import numpy as np

    from receiver.options import ReceiverOptions
    from sdrsim.cli.compiling import compiled_at_once
    from sdrsim.jobs.workers import core_count
    from sdrsim.pipelines.run.chain import CALIBRATING, run_scenario
    from sdrsim.pipelines.run.text import describe_totals, summary_beside_truth
    from sdrsim.simulation.description import describe_pass

    rng = np.random.default_rng(seed)
    helped = model == "track" and (workers or core_count()) > 1
    with stage_bars() as bar, compiled_at_once(helped) as catch_up:

        def progress(stage: str, done: float, total: float) -> None:
            bar(stage, done, total)
            catch_up(stage == CALIBRATING)

        run = run_scenario(
            chosen, rng, ReceiverOptions(estimator, demodulator), judge, progress, workers=workers
        )
    if not as_json:
        click.echo(describe_pass(run.truth) + "\n")
    model_options.print_calibration(run.calibration, as_json)
    summaries = list(map(summary_beside_truth, run.outcomes))
    verdict_output.print_verdicts(summaries, describe_totals(run.totals), as_json, suspects, reasons)
    if output:
        from sdrsim.pipelines.run.folder import save_run

        title = f"Simulated run of {Path(scenario).name}"
        written = save_run(run, rng, output, title=title, diagnostics=diagnostics, force=force)
        click.echo(f"Wrote {', '.join(map(str, written))}", err=True)
