"""The `sdrsim` command. Each subcommand is the `command` of the module of its name."""

import atexit
import gc
import os
import warnings
from importlib import import_module
from typing import Any

import click

from sdrsim import __version__
from sdrsim.cli.compiling import announce_compiling
from sdrsim.cli.output import discard_output, show_warning
from sdrsim.jobs.interrupts import insistent_interrupts

_COMMANDS = ("run", "simulate", "replay", "detect", "montecarlo", "link-budget", "plot")
_HELP = ("-h", "--help")
# What a shell reports of a program that Ctrl-C has ended.
_INTERRUPTED = 130

# Otherwise Python spends a fifth of a second on numba's objects as it ends.
atexit.register(gc.freeze)


class _BadInput(click.ClickException):
    exit_code = 2


def _explain(error: OSError) -> str:
    if error.strerror is None:
        return str(error)
    remedy = "free some space" if "space" in error.strerror else "check the path and its permissions"
    return f"{error.filename or 'input or output failed'}: {error.strerror.lower()}; {remedy}"


class _Main(click.Group):
    """Imports only the command that is asked for, and turns bad input into one message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return import_module(f"sdrsim.cli.{cmd_name.replace('-', '_')}").command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # The matrices here are small, so BLAS threads would only spin beside our own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Imports and batches make objects by the thousand, of which hardly any are in cycles.
        gc.set_threshold(50_000)
        if args[0] in _COMMANDS and not set(_HELP) & set(args):
            ctx.with_resource(announce_compiling())
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), insistent_interrupts():
            warnings.showwarning = show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                discard_output()
                return ctx.exit(0)
            except KeyboardInterrupt:
                click.echo("\nInterrupted.", err=True)
                return ctx.exit(_INTERRUPTED)
            except OSError as error:
                raise _BadInput(_explain(error)) from error
            except ValueError as error:
                raise _BadInput(str(error)) from error


@click.group(
    cls=_Main,
    context_settings={"help_option_names": _HELP, "show_default": True, "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sdrsim")
def main() -> None:
    """Satellite AIS from waveform to spoofing verdict.

    \b
    Examples:
      sdrsim run --spoof-km 3
      sdrsim replay recording.sigmf-meta -o pass.csv
      sdrsim detect pass.csv --tle satellites.tle
    """
