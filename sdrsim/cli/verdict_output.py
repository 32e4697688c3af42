"""What `run` and `detect` share: the printing of verdicts, and the options that shape it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from sdrsim.cli.output import outliving_the_reader, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from detector.verdict import Verdict
    from sdrsim.output.verdicts.summary import Summary

MOST_DESCRIBED = 3  # more vessels get a table

suspects = click.option(
    "--suspects", is_flag=True, help="Print only spoofed and uncertain vessels. Totals and files keep all."
)
reasons = click.option(
    "--reasons", is_flag=True, help=f"Give full reasons even for over {MOST_DESCRIBED} vessels."
)
diagnostics = click.option(
    "--diagnostics", is_flag=True, help="With -o, also draw the sampler's chains, in a figure of their own."
)


def _print_for_people(summaries: Sequence[Summary], suspects_only: bool, in_full: bool) -> None:
    from sdrsim.output.verdicts.summary import suspects_first
    from sdrsim.output.verdicts.text import describe

    ranked = sorted(summaries, key=lambda summary: suspects_first(summary.verdict))
    if not ranked:
        click.echo("No vessel is spoofed or uncertain.")
    elif in_full or len(ranked) <= MOST_DESCRIBED:
        click.echo("\n\n".join(describe(summary.verdict, summary.findings) for summary in ranked))
    else:
        header = list(ranked[0].cells)
        print_table(
            header, [list(summary.cells.values()) for summary in ranked], left=(0, 1, len(header) - 1)
        )
        click.echo(
            "\nFor the reasons, add --reasons"
            + ("." if suspects_only else "; for suspects alone, --suspects.")
        )


def _shown(summaries: Sequence[Summary], suspects_only: bool) -> list[Summary]:
    from sdrsim.output.verdicts.summary import is_suspect

    return [summary for summary in summaries if is_suspect(summary.verdict) or not suspects_only]


def _print_totals(totals: str, vessels: int, shown: int, as_json: bool) -> None:
    if vessels > 1 or not shown:
        # Every line of JSON is a verdict, so there the totals go beside the progress.
        click.echo("\n" * (not as_json) + totals, err=as_json)


def print_verdicts(
    summaries: Sequence[Summary], totals: str, as_json: bool, suspects_only: bool, in_full: bool
) -> None:
    """Suspects first and the totals last. JSON stays in order of MMSI."""
    shown = _shown(summaries, suspects_only)
    if as_json:
        for summary in shown:
            print_json(summary.record)
    else:
        _print_for_people(shown, suspects_only, in_full)
    _print_totals(totals, len(summaries), len(shown), as_json)


def print_as_they_come(
    fleet: Iterable[Verdict], total: int, as_json: bool, suspects_only: bool, in_full: bool, kept: bool
) -> None:
    """JSON at once. The table needs all its rows, so it comes at the end, or when the work is stopped.

    If the verdicts are also `kept` in files, the work goes on when the output's reader has had enough.
    """
    from sdrsim.output.verdicts.summary import summarise, tally

    summaries: list[Summary] = []
    try:
        with progress_bar(total, "vessel") as bar:
            for verdict in fleet:
                summaries.append(summarise(replace(verdict, details=None)))
                bar.update()
                for summary in _shown(summaries[-1:] * as_json, suspects_only):
                    with bar.external_write_mode(), outliving_the_reader(kept):
                        print_json(summary.record)
    finally:
        with outliving_the_reader(kept):
            if summaries:
                shown = _shown(summaries, suspects_only)
                if not as_json:
                    _print_for_people(shown, suspects_only, in_full)
                _print_totals(tally(each.verdict for each in summaries), len(summaries), len(shown), as_json)
        if 0 < len(summaries) < total:
            remedy = "; the same command goes on from there" * kept
            click.echo(f"Stopped after {len(summaries):,} of {total:,} vessels{remedy}.", err=True)
