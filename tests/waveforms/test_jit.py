"""Kernels of a small package of our own making, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from waveforms import jit

ROOT = Path(__file__).resolve().parents[2]

CALLED = """
from waveforms.jit import step

@step
def gain():
    return {gain}

@step
def long_sum(values, scale):
    total = 0.0
{terms}
    return total
"""
CALLING = """
from typing import NamedTuple
import numpy as np
from toy.called import gain, long_sum
from waveforms.jit import kernel

class Pair(NamedTuple):
    first: np.ndarray
    second: float

@kernel
def amplify(value):
    return gain() * value

@kernel
def draw(rng):
    return Pair(np.zeros(3), rng.random())

@kernel
def two_sums(values):
    return long_sum(values, 1.1) + long_sum(values[1:], values[0])
"""


@pytest.fixture
def toy(tmp_path):
    """Writes the package with a given gain, and runs a program beside it."""
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/__init__.py").touch()
    (tmp_path / "toy/calling.py").write_text(CALLING)
    # Too long to be inlined, so that the kernel has to call one copy of it or another.
    terms = "".join(
        f"    for v in values:\n        total += v * scale / (v + {k}.5) + {k} * v\n" for k in range(6)
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(program, gain=2, first=""):
        (tmp_path / "toy/called.py").write_text(CALLED.format(gain=gain, terms=terms))
        command = [sys.executable, "-c", f"{first}\nfrom toy.calling import *\n{program}"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return run


@pytest.mark.parametrize("name", ["jit.py", "jit_short_cuts.py"])
def test_both_packages_hold_the_same_file(name):
    assert (ROOT / "waveforms" / name).read_bytes() == (ROOT / "detector" / name).read_bytes()


def test_a_step_runs_as_python_when_python_calls_it(toy):
    assert toy("print(gain(), amplify(5), gain())") == ["2", "10", "2"]


def test_an_untested_numba_compiles_and_caches_by_its_public_interface(toy):
    untested = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))"
    program = "import sys; short = 'waveforms.jit_short_cuts' in sys.modules\n"
    program += "print(amplify(10), len(amplify.dispatcher.stats.cache_hits), short)"
    runs = [toy(program, gain, untested) for gain in (2, 2, 3)]
    assert runs == [["20", "0", "False"], ["20", "1", "False"], ["30", "0", "False"]]


def test_a_users_own_numba_code_works_beside_the_kernels(toy):
    own = """
import gc, numba
draw(np.random.default_rng(0))

@numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz"})
def own(count):
    return np.zeros(count).size + gain()

print(own(3), gc.isenabled())
try:
    own(-1)
except ValueError as error:
    print("negative" in str(error))
"""
    assert toy(own) == ["5", "True", "True"]


def test_the_cache_serves_until_a_called_file_changes(toy, tmp_path):
    program = "print(amplify(10), len(amplify.dispatcher.stats.cache_hits))"
    assert [toy(program), toy(program), toy(program, gain=3)] == [["20", "0"], ["20", "1"], ["30", "0"]]
    assert len(list(tmp_path.rglob("*.nb[ic]"))) == 2


@pytest.mark.skipif(not jit._short_cuts, reason="numba's public interface cannot prevent it")
def test_a_kernel_shares_no_code_so_a_first_run_and_a_cached_one_agree(toy):
    program = "print(*(two_sums(np.random.default_rng(k).random(999)).hex() for k in range(20)))\n"
    listing = (
        "[code] = two_sums.dispatcher.inspect_llvm().values()\nprint(code.count('define linkonce_odr'), "
    )
    *first, shared, own = toy(program + listing + "code.count('define internal'))")
    assert int(shared) == 0 < int(own)
    assert toy(program) == first


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGALRM"])
def test_a_signal_during_a_call_reaches_the_caller(toy, name):
    program = f"""
import os, signal, threading
signal.signal(signal.{name}, signal.default_int_handler)
rng, caught = np.random.default_rng(0), 0
draw(rng)
for _ in range(50):
    sender = threading.Timer(0.002, os.kill, (os.getpid(), signal.{name}))
    try:
        sender.start()
        while True:
            draw(rng)
    except KeyboardInterrupt:
        caught += 1
print(caught, signal.getsignal(signal.{name}) is signal.default_int_handler)
"""
    assert toy(program) == ["50", "True"]


def test_ctrl_c_stops_the_compiler_and_the_kernel_compiles_later(toy):
    program = """
import signal
from numba.core import event
signal.signal(signal.SIGINT, signal.default_int_handler)

class Interrupt(event.Listener):
    def on_start(self, started):
        signal.raise_signal(signal.SIGINT)
    def on_end(self, ended):
        pass

try:
    with event.install_listener("numba:compile", Interrupt()):
        amplify(1)
except KeyboardInterrupt:
    print(len(amplify.dispatcher.signatures), amplify(4))
"""
    assert toy(program) == ["0", "8"]
