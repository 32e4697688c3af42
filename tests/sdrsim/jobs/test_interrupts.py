import os
import signal
import subprocess
import sys
import time

import pytest

from sdrsim.jobs.interrupts import insistent_interrupts

# Interrupts the command from another thread, once it has made a few calls of kernels.
PROGRAM = """
import os, signal, sys, threading
from detector import jit as one
from waveforms import jit as other
from sdrsim.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
calls, busy = [0], threading.Event()
for jit in (one, other):
    def counting(self, *args, call=jit._Kernel.__call__):
        calls[0] += 1
        if calls[0] == 300:
            busy.set()
        return call(self, *args)
    jit._Kernel.__call__ = counting
threading.Thread(target=lambda: busy.wait() and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
main(sys.argv[1:])
"""


def test_an_interrupt_that_lands_in_a_finaliser_is_repeated():
    class Unlucky:
        def __del__(self):
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), insistent_interrupts():
            Unlucky()
            for _ in range(3000):
                time.sleep(0.01)
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("command", ["run fleet", "montecarlo cfo --workers 1", "simulate fleet -o pass"])
def test_a_command_ends_with_130_and_no_traceback(command, tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    arguments = [sys.executable, "-c", PROGRAM, *command.split()]
    done = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 130
    assert "Interrupted" in done.stderr and "Traceback" not in done.stderr
    assert [path.suffix for path in tmp_path.iterdir()] in ([], [".h5"])
