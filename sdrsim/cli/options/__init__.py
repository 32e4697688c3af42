"""Options that several commands share."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from receiver.options import DEMODULATORS, ESTIMATORS

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)
OUTPUT_DIRECTORY = click.Path(file_okay=False, path_type=Path)


class Number(click.FloatRange):
    """A finite number, within limits if any are given. click's own types let NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class Hertz(Number):
    """A frequency or a rate, which may be spelt as `rtl_sdr` takes it."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if match := re.fullmatch(r"([\d.]+) ?([kMG]?)(?:Hz|S/s|sps)?", str(value), re.IGNORECASE):
            value = match[1] + {"": "", "k": "e3", "m": "e6", "g": "e9"}[match[2].lower()]
        return super().convert(value, param, ctx)


class Count(click.IntRange):
    """A whole number, which may be written as 1e6."""

    name = "whole number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with suppress(ValueError):
            if "e" in str(value).lower() and float(value).is_integer():
                value = int(float(value))
        return super().convert(value, param, ctx)


def is_given(name: str) -> bool:
    """Whether the user set this parameter of the running command, even if to its default."""
    return click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object per line.")
force = click.option("--force", is_flag=True, help="Replace output files that exist.")
seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**63 - 1),
    default=0,
    metavar="N",
    help="One seed always gives one result.",
)
estimator = click.option(
    "--estimator", type=click.Choice(ESTIMATORS), default=ESTIMATORS[0], help="How the CFO is measured."
)
demodulator = click.option(
    "--demodulator",
    type=click.Choice(DEMODULATORS),
    default=DEMODULATORS[-1],
    help="From the least sensitive to the most.",
)
model = click.option(
    "--model",
    type=click.Choice(["track", "published"]),
    default="track",
    help="The detector's model; `published` is the thesis's.",
)
workers = click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    show_default="all cores",
    help="Processes on this machine.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
