"""Results go to standard output; progress and warnings go to standard error."""

import json
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from sdrsim.jobs.progress import Progress
from sdrsim.output.text import table_text

CLEAR_LINE = "\r\x1b[K"


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's, and NaN and infinity, which JSON lacks, as null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def print_json(record: Mapping[str, Any]) -> None:
    """One JSON object on one line."""
    click.echo(json.dumps(_plain(record)))


def discard_output() -> None:
    """For when its reader, such as `head`, has all it wants. Python would complain again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def outliving_the_reader(wanted: bool) -> Iterator[None]:
    """A closed pipe does not end a command that still has files to write."""
    try:
        yield
    except BrokenPipeError:
        if not wanted:
            raise
        discard_output()


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> None:
    """Aligned columns: to the right, except those whose numbers are in `left`."""
    click.echo(table_text(header, rows, left))


def progress_bar(total: float | None, unit: str, description: str = "") -> Any:
    """A tqdm bar that appears only on a terminal, and only if the work takes a while."""
    from tqdm import tqdm

    return tqdm(
        total=total, unit=unit, unit_scale=True, desc=description, disable=None, delay=0.5, leave=False
    )


@contextmanager
def stage_bars() -> Iterator[Progress]:
    """A function that shows the progress of one stage after another."""
    with ExitStack() as shown:
        bars: dict[str, Any] = {}

        def show(stage: str, done: float, total: float) -> None:
            if stage not in bars:
                shown.close()
                bars[stage] = shown.enter_context(progress_bar(total, "", stage))
            bars[stage].update(done - bars[stage].n)

        yield show


def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    """Stands in for `warnings.showwarning`: one line, and no source code."""
    click.echo(f"{CLEAR_LINE * sys.stderr.isatty()}Warning: {message}", err=True)
