import subprocess
import sys

import numba
import pytest

from sdrsim.cli.output import announce_compiling
from support.commands import sdrsim

COMMANDS = ["run", "simulate", "replay", "detect", "link-budget", "plot"]
COMMANDS += [f"montecarlo {study}" for study in ("cfo", "ber", "detection")]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command):
    result = sdrsim(*command.split(), "--help")
    assert result.exit_code == 0
    assert f"sdrsim {command}" in result.stdout.partition("Example")[2]


def test_a_number_must_be_finite():
    result = sdrsim("run", "--spoof-km", "nan")
    assert result.exit_code == 2
    assert "not a finite number" in result.stderr


def test_only_a_run_that_compiles_says_so(tmp_path, monkeypatch):
    def stderr(*command):
        return subprocess.run(
            [sys.executable, "-m", "sdrsim", *command], capture_output=True, text=True, check=True
        ).stderr

    stderr("run")
    assert stderr("run") == ""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert stderr("simulate", "-o", str(tmp_path / "pass")).count("compiling") == 1


def test_kernels_that_cannot_be_kept_name_the_remedy(capsys):
    with announce_compiling():
        numba.njit(lambda: 1)()
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
