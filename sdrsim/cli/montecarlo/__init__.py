"""`sdrsim montecarlo`: the waveform-level studies."""

from importlib import import_module

import click

_STUDIES = ("cfo", "ber", "detection", "traffic")


class _Studies(click.Group):
    """Study NAME is the `command` of the module NAME in this folder."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_STUDIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"sdrsim.cli.montecarlo.{cmd_name}").command if cmd_name in _STUDIES else None


@click.group("montecarlo", cls=_Studies)
def command() -> None:
    """Waveform-level studies of the receiver and the detector.

    Each prints a table, stores an HDF5 file and draws a figure. After an interruption, the same
    command resumes it.

    \b
    Examples:
      sdrsim montecarlo cfo --ebn0 6:14:0.5 --trials 5000
      sdrsim montecarlo ber -o ber.h5
      sdrsim montecarlo detection
      sdrsim montecarlo traffic --ships 100:500:200
    """
