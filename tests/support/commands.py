"""The command line, run in this process."""

import json
from dataclasses import dataclass

from click.testing import CliRunner

from sdrsim.cli import main


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return [json.loads(line) for line in self.stdout.splitlines()]


def sdrsim(*args, stdin=None):
    """An exception that would reach the user as a traceback fails the test."""
    result = CliRunner().invoke(main, list(map(str, args)), stdin, catch_exceptions=False, prog_name="sdrsim")
    return Outcome(result.exit_code, result.stdout, result.stderr)
