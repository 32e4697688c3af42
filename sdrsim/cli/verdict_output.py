"""What `run` and `detect` share: the printing of verdicts, and the options that shape it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from sdrsim.cli.output import print_json, print_table

if TYPE_CHECKING:
    from sdrsim.verdicts.account import Account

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


def print_verdicts(
    accounts: Sequence[Account], totals: str, as_json: bool, suspects_only: bool, in_full: bool
) -> None:
    """Suspects first and the totals last. JSON stays in order of MMSI."""
    from sdrsim.verdicts.account import is_suspect, suspects_first
    from sdrsim.verdicts.text import describe

    shown = [account for account in accounts if is_suspect(account.verdict) or not suspects_only]
    ranked = sorted(shown, key=lambda account: suspects_first(account.verdict))
    if as_json:
        for account in shown:
            print_json(account.record)
    elif not shown:
        click.echo("No vessel is spoofed or uncertain.")
    elif in_full or len(shown) <= MOST_DESCRIBED:
        click.echo("\n\n".join(describe(account.verdict, account.findings) for account in ranked))
    else:
        header = list(shown[0].cells)
        print_table(
            header, [list(account.cells.values()) for account in ranked], left=(0, 1, len(header) - 1)
        )
        click.echo(
            "\nFor the reasons, add --reasons"
            + ("." if suspects_only else "; for suspects alone, --suspects.")
        )
    if len(accounts) > 1 or not shown:
        # Every line of JSON is a verdict, so there the totals go beside the progress.
        click.echo("\n" * (not as_json) + totals, err=as_json)
