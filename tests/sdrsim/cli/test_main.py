import subprocess
import sys

import numba
import pytest

from sdrsim.cli import compiling
from sdrsim.cli.compiling import announce_compiling
from support.commands import sdrsim
from waveforms.jit import kernel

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


def test_a_terminal_sees_each_kernel_and_a_helper_starts_only_if_one_is_compiled(
    tmp_path, monkeypatch, capsys
):
    done = tmp_path / "done"
    monkeypatch.setattr(compiling, "_REHEARSAL", f"import sdrsim; open({str(done)!r}, 'x')")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    def one():
        return 1

    for compiles in (True, False):
        with announce_compiling(), compiling.compiled_at_once(wanted=True) as catch_up:
            kernel(one)()
            catch_up(needs_detector=True)
        assert done.exists() == compiles == (".one" in capsys.readouterr().err)
        done.unlink(missing_ok=True)
