"""`sdrsim link-budget`: the budget, and its check against simulated error rates."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sdrsim.cli import options, study_report
from sdrsim.cli.options import study_options
from sdrsim.cli.output import print_json
from sdrsim.link.budget import LinkBudget
from sdrsim.link.table import budget_record, budget_text, varied_text
from sdrsim.output.safe_write import new_file
from sdrsim.studies.shared import defaults

if TYPE_CHECKING:
    from sdrsim.cli.options.study_options import Command
    from sdrsim.scenario.varying import Variation

_ROWS = [row for row in fields(LinkBudget) if row.name != "elevation_deg"]
_VALIDATION_ONLY = ("trials", "errors", "demodulators", "workers", "scheduler", "output", "csv")


def _row_options(command: Command) -> Command:
    for row in reversed(_ROWS):
        label, unit = row.metadata["label"], row.metadata["unit"]
        command = click.option(
            f"--{row.name.replace('_', '-')}",
            type=options.Number(),
            default=row.default,
            metavar="X",
            help=f"{label}, in {unit}." if unit else f"{label}.",
        )(command)
    return command


def _draw_margin(budgets: Sequence[LinkBudget], variation: Variation | None, path: Path, force: bool) -> None:
    from sdrsim.link.figure import draw_budget, draw_varied
    from sdrsim.output.figures.style import check_figure_path, save_figure

    check_figure_path(path)
    with new_file(path, force) as scratch:
        if variation:
            save_figure(draw_varied(budgets, variation.key, variation.values), scratch)
        else:
            save_figure(draw_budget(budgets[0]), scratch)


def _variation(vary: dict[str, list[Any]]) -> Variation:
    from sdrsim.scenario.varying import Variation

    variation = Variation.of(LinkBudget, vary)
    if options.is_given("elevations_deg" if variation.key == "elevation_deg" else variation.key):
        raise ValueError(f"--vary sets {variation.key}; leave out --{variation.key.replace('_', '-')}")
    return variation


@click.command("link-budget")
@click.option(
    "--elevation-deg",
    "elevations_deg",
    type=study_options.Sweep(),
    default=f"{LinkBudget.elevation_deg:g}",
    metavar="E|START:STOP:STEP",
    help="Elevation in degrees. Of several, the first gets the full table.",
)
@_row_options
@study_options.vary("the budget", "tx_power_w=1,2,5,12.5")
@click.option(
    "--figure",
    type=options.OUTPUT_FILE,
    metavar="FIGURE",
    help="Draw margin against elevation or the varied key (.png, .pdf or .svg); "
    "with --validate, the whole check.",
)
@click.option("--validate", is_flag=True, help="Check the budget by simulation, with the options below.")
@study_options.packet_options
@study_options.runner_options
@click.pass_context
def command(
    ctx: click.Context,
    elevations_deg: tuple[float, ...],
    figure: Path | None,
    validate: bool,
    vary: dict[str, list[Any]] | None,
    **given: Any,
) -> None:
    """The link budget, and its check by simulation.

    The defaults are the thesis's Table 3.1. --validate builds the signal from watts, losses and
    noise temperature, measures Eb/N0 and error rates, and finds what each receiver really needs.

    \b
    Examples:
      sdrsim link-budget --elevation-deg 5 --tx-power-w 2
      sdrsim link-budget --validate -o link.h5
      sdrsim link-budget --vary rx_gain_dbi=0:6:2 --figure gain.png
    """
    rows = {row.name: given.pop(row.name) for row in _ROWS}
    budget, *others = (LinkBudget(elevation_deg=elevation, **rows) for elevation in elevations_deg)
    table_deg = elevations_deg if others else sorted({*defaults.LINK_ELEVATIONS_DEG, budget.elevation_deg})
    for param in ctx.command.params:
        if not validate and param.name in _VALIDATION_ONLY and options.is_given(param.name):
            raise ValueError(f"{param.opts[0]} belongs to the simulation; add --validate, or leave it out")
    variation = _variation(vary) if vary else None
    other_ber = budget.target_ber != LinkBudget.target_ber or (variation and variation.key == "target_ber")
    if other_ber and not (validate or options.is_given("required_ebn0_db")):
        warnings.warn(
            "the margin does not follow --target-ber; set --required-ebn0-db too, or add --validate",
            stacklevel=1,
        )

    if validate:
        from sdrsim.studies.link.study import LinkStudy

        if vary and others:
            raise ValueError("the simulation varies a key at one elevation; give --elevation-deg one value")
        trials, demodulators, errors = (given.pop(name) for name in ("trials", "demodulators", "errors"))
        study = LinkStudy(budget, table_deg, trials, demodulators, errors=errors, vary=vary)
        study_report.run_and_report(study, figure=figure, **given)
        return
    budgets = [budget, *others]
    if variation:
        budgets = [varied for each in budgets for varied in variation.applied(each)]
    if figure:
        _draw_margin([budget, *others], variation, figure, given["force"])
    if given["as_json"]:
        for each in budgets:
            print_json(budget_record(each))
    elif variation:
        click.echo(varied_text(budgets, variation.key))
    else:
        click.echo(budget_text(budget, table_deg))
