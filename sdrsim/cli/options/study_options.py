"""The options that the study commands share."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

from receiver.options import DEMODULATORS
from sdrsim.cli import options
from sdrsim.studies.shared import defaults

Command = TypeVar("Command", bound=Callable[..., Any])

_MOST_VALUES = 1000


class Sweep(click.ParamType):
    """One number, START:STOP:STEP with STOP included, or several of these between commas."""

    name = "sweep"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return tuple(value)
        values: list[float] = []
        for part in value.replace("−", "-").split(","):
            try:
                numbers = [float(number) for number in part.split(":")]
            except ValueError:
                numbers = []
            if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
                self.fail(f"{part!r} is neither a number nor START:STOP:STEP, such as 6:14:0.5.", param, ctx)
            start, stop, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], 1.0)
            if step == 0 or (stop - start) / step < 0:
                self.fail(f"steps of {step:g} never lead from {start:g} to {stop:g}.", param, ctx)
            steps = (stop - start) / step + 1e-9
            if len(values) + steps >= _MOST_VALUES + 1e-9:
                self.fail(f"that is over {_MOST_VALUES} values; take larger steps.", param, ctx)
            values += [round(start + k * step, 9) + 0.0 for k in range(math.floor(steps) + 1)]
        return tuple(dict.fromkeys(values))


class _Vary(click.ParamType):
    """KEY=VALUES: numbers as in a `Sweep`, or words between commas."""

    name = "key=values"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        key, _, text = (part.strip() for part in value.partition("="))
        parts = [part.strip() for part in text.split(",")]
        if not key or not all(parts):
            self.fail(
                f"{value!r} is not KEY=VALUES, such as rx_gain_dbi=0,3 or rx_gain_dbi=0:6:2.", param, ctx
            )
        values: list[Any] = []
        for part in parts:
            is_range = re.fullmatch(r"[-−+.\deE ]*(:[-−+.\deE ]*)+", part)
            values += Sweep().convert(part, param, ctx) if is_range else [part]
        if len(values) > _MOST_VALUES:
            self.fail(f"that is over {_MOST_VALUES} values; take larger steps.", param, ctx)
        return {key: values}


def _only_one(ctx: click.Context, param: click.Parameter, given: tuple[Any, ...]) -> Any:
    if len(given) > 1:
        raise click.BadParameter("one key is varied at a time; run the command once for each.")
    return given[0] if given else None


def vary(of_what: str, example: str) -> Callable[[Command], Command]:
    """The --vary option, whose value is None or {key: values}."""
    return click.option(
        "--vary",
        type=_Vary(),
        multiple=True,
        callback=_only_one,
        metavar="KEY=VALUES",
        help=f"Sweep any key of {of_what} over a list or START:STOP:STEP, as in {example}.",
    )


def ebn0(default: str) -> Callable[[Command], Command]:
    """The --ebn0 option, whose value is None unless it is given."""
    return click.option(
        "--ebn0",
        "ebn0_db",
        type=Sweep(),
        metavar="DB|START:STOP:STEP",
        show_default=default,
        help="Eb/N0 in dB; commas join several.",
    )


max_cfo = click.option(
    "--max-cfo-hz",
    type=options.Number(),
    default=defaults.MAX_CFO_HZ,
    metavar="HZ",
    help="CFOs are uniform within this distance of zero.",
)

demodulators = click.option(
    "--demodulator",
    "demodulators",
    type=click.Choice(DEMODULATORS),
    multiple=True,
    show_default="all",
    callback=lambda ctx, param, chosen: [name for name in DEMODULATORS if name in chosen or not chosen],
    help="The receiver under test; may be repeated.",
)

_PACKET_OPTIONS = (
    click.option(
        "--trials",
        type=options.Count(1),
        default=defaults.BER_TRIALS,
        metavar="N",
        help="The most packets at a point.",
    ),
    click.option(
        "--errors",
        type=options.Count(1),
        default=defaults.PACKET_ERRORS,
        metavar="N",
        help="A point stops once it has lost this many packets.",
    ),
    demodulators,
)

_RUNNER_OPTIONS = (
    options.seed,
    options.workers,
    options.scheduler,
    click.option(
        "-o",
        "--output",
        type=options.OUTPUT_FILE,
        metavar="STUDY.h5",
        show_default="named after the settings",
        help="The study file, which the same command resumes. The figure goes beside it.",
    ),
    click.option("--csv", type=options.OUTPUT_FILE, metavar="TABLE.csv", help="Also write the table as CSV."),
    click.option(
        "--force", is_flag=True, help="Replace a figure or CSV file that exists, but never a study."
    ),
    options.as_json,
)


def packet_options(command: Command) -> Command:
    """Add the options of a study of error rates: `trials`, `errors` and `demodulators`."""
    for option in reversed(_PACKET_OPTIONS):
        command = option(command)
    return command


def runner_options(command: Command) -> Command:
    """Add the options that `run_and_report` takes as keywords."""
    for option in reversed(_RUNNER_OPTIONS):
        command = option(command)
    return command
