"""Ctrl-C that is never lost."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Long enough for the clean-up that was interrupted to be over.
_AGAIN_S = 0.01


@contextmanager
def insistent_interrupts() -> Iterator[None]:
    """Python drops an exception in a finaliser or a weakref's callback. Repeat it if it was Ctrl-C."""
    previous = sys.unraisablehook

    def repeat(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            threading.Timer(_AGAIN_S, signal.raise_signal, [signal.SIGINT]).start()
        else:
            previous(dropped)

    sys.unraisablehook = repeat
    try:
        yield
    finally:
        sys.unraisablehook = previous
