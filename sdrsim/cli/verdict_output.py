"""What `run` and `detect` share: the printing of verdicts, and the options that shape it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from sdrsim.cli.output import outliving_the_reader, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from sdrsim.jobs.judging import Judged
    from sdrsim.output.verdicts.account import Account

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


def _print_for_people(accounts: Sequence[Account], suspects_only: bool, in_full: bool) -> None:
    from sdrsim.output.verdicts.account import suspects_first
    from sdrsim.output.verdicts.text import describe

    ranked = sorted(accounts, key=lambda account: suspects_first(account.verdict))
    if not ranked:
        click.echo("No vessel is spoofed or uncertain.")
    elif in_full or len(ranked) <= MOST_DESCRIBED:
        click.echo("\n\n".join(describe(account.verdict, account.findings) for account in ranked))
    else:
        header = list(ranked[0].cells)
        print_table(
            header, [list(account.cells.values()) for account in ranked], left=(0, 1, len(header) - 1)
        )
        click.echo(
            "\nFor the reasons, add --reasons"
            + ("." if suspects_only else "; for suspects alone, --suspects.")
        )


def _shown(accounts: Sequence[Account], suspects_only: bool) -> list[Account]:
    from sdrsim.output.verdicts.account import is_suspect

    return [account for account in accounts if is_suspect(account.verdict) or not suspects_only]


def _print_totals(totals: str, vessels: int, shown: int, as_json: bool) -> None:
    if vessels > 1 or not shown:
        # Every line of JSON is a verdict, so there the totals go beside the progress.
        click.echo("\n" * (not as_json) + totals, err=as_json)


def print_verdicts(
    accounts: Sequence[Account], totals: str, as_json: bool, suspects_only: bool, in_full: bool
) -> None:
    """Suspects first and the totals last. JSON stays in order of MMSI."""
    shown = _shown(accounts, suspects_only)
    if as_json:
        for account in shown:
            print_json(account.record)
    else:
        _print_for_people(shown, suspects_only, in_full)
    _print_totals(totals, len(accounts), len(shown), as_json)


def print_as_they_come(
    fleet: Iterable[Judged], total: int, as_json: bool, suspects_only: bool, in_full: bool, kept: bool
) -> None:
    """JSON at once. The table needs all its rows, so it comes at the end, or when the work is stopped.

    If the verdicts are also `kept` in files, the work goes on when the output's reader has had enough.
    """
    from detector.fleet import doubting_a_spoofed_fleet
    from sdrsim.output.verdicts.account import account_of, tally

    accounts: list[Account] = []
    try:
        with progress_bar(total, "vessel") as bar:
            for verdict in doubting_a_spoofed_fleet(judged.verdict for judged in fleet):
                accounts.append(account_of(replace(verdict, details=None)))
                bar.update()
                for account in _shown(accounts[-1:] * as_json, suspects_only):
                    with bar.external_write_mode(), outliving_the_reader(kept):
                        print_json(account.record)
    finally:
        with outliving_the_reader(kept):
            if accounts:
                shown = _shown(accounts, suspects_only)
                if not as_json:
                    _print_for_people(shown, suspects_only, in_full)
                _print_totals(tally(each.verdict for each in accounts), len(accounts), len(shown), as_json)
        if 0 < len(accounts) < total:
            remedy = "; the same command goes on from there" * kept
            click.echo(f"Stopped after {len(accounts):,} of {total:,} vessels{remedy}.", err=True)
