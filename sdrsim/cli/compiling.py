"""A first run compiles its kernels. This says so, shows how far it is, and puts a second core to work."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

import click

from sdrsim.cli.output import CLEAR_LINE, show_warning

_REHEARSAL = """
import gc, os
gc.disable()
from sdrsim.pipelines.run.rehearsal import rehearse_detector
rehearse_detector()
os._exit(0)  # freeing the compiler's objects would take a second
"""


def _status(text: str = "") -> None:
    if sys.stderr.isatty():
        click.echo(CLEAR_LINE + text, nl=False, err=True)


def _while_compiling(
    begin: Callable[[Any], None], end: Callable[[], None] = _status
) -> AbstractContextManager:
    """Call `begin` with each function that this process compiles; numba does not if its cache holds it."""
    from numba.core import event

    class Listener(event.Listener):
        process, depth = os.getpid(), 0

        def on_start(self, started: event.Event) -> None:
            self.depth += 1
            if self.depth == 1 and self.process == os.getpid():
                begin(started.data["dispatcher"])

        def on_end(self, ended: event.Event) -> None:
            self.depth -= 1
            if self.depth == 0 and self.process == os.getpid():
                end()

    return event.install_listener("numba:compile", Listener())


def announce_compiling() -> AbstractContextManager:
    """Say it once, and on a terminal name each kernel in turn."""
    names: list[str] = []

    def announce(kernel: Any) -> None:
        if not names:
            click.echo("First use: compiling kernels, for up to a minute. They are kept.", err=True)
            if kernel.stats.cache_path is None:
                show_warning("no folder can keep them; set NUMBA_CACHE_DIR to a writable one")
        names.append(f"{kernel.py_func.__module__}.{kernel.py_func.__name__}")
        _status(f"Kernel {len(names)}: {names[-1]}")
        gc.disable()

    def end() -> None:
        # The compiler makes millions of objects that live on, which Python would search again and again.
        gc.freeze()
        gc.enable()
        _status()

    return _while_compiling(announce, end)


@contextmanager
def compiled_at_once(wanted: bool) -> Iterator[Callable[[bool], None]]:
    """If anything has to be compiled, all is: the detector by another process, and the rest by this one.

    Call what this yields between a run's stages, with whether the next one needs the detector.
    """
    helpers: list[subprocess.Popen[bytes]] = []

    def start(kernel: Any) -> None:
        if wanted and not helpers and kernel.stats.cache_path is not None:
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            same_path = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            with suppress(OSError):  # then this process compiles it
                helpers.append(
                    subprocess.Popen([sys.executable, "-P", "-c", _REHEARSAL], env=same_path, **quiet)
                )
                cleanup.enter_context(helpers[0])
                cleanup.callback(helpers[0].kill)

    def catch_up(needs_detector: bool) -> None:
        nonlocal wanted
        if helpers and wanted:
            from sdrsim.pipelines.run.rehearsal import rehearse_receiver

            wanted = False
            rehearse_receiver()
        if needs_detector:
            wanted, since_s = False, time.monotonic()
            while helpers and helpers[0].poll() is None:
                _status(f"Compiling the detector: {time.monotonic() - since_s:.0f} s")
                time.sleep(0.1)
            _status()

    with ExitStack() as cleanup, _while_compiling(start):
        yield catch_up
