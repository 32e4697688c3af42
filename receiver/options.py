"""The receiver's choices. Kept apart from the kernels, so that naming them imports nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

ESTIMATORS = ("data-aided", "fourth-power")
DEMODULATORS = ("discriminator", "coherent", "list")

# A built-in stage's name, or a user's own function of an array of samples.
Part: TypeAlias = str | Callable[[Any], Any]


def name_of(part: object) -> str:
    """What tables and messages call a built-in stage, a function or a callable object."""
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


@dataclass(frozen=True)
class ReceiverOptions:
    """Which CFO estimator and which demodulator to use: each a built-in name, or a function of your own.

    An estimator takes complex64 slots [count, 1024] at 38.4 kHz, and returns the CFO of each in Hz, or NaN.
    A demodulator takes one burst's samples, four to a bit from the start of its training sequence, with the
    carrier near 0 Hz. It returns a value for each bit, positive where the frequency is high.
    Several threads may call either at once.
    """

    estimator: Part = "data-aided"
    demodulator: Part = "list"

    def __post_init__(self) -> None:
        for stage, names in (("estimator", ESTIMATORS), ("demodulator", DEMODULATORS)):
            part = getattr(self, stage)
            if isinstance(part, type) or not (callable(part) or part in names):
                raise ValueError(f"unknown {stage} {part!r}; choose {', '.join(names)} or a function")
