"""The receiver's choices. Kept apart from the kernels, so that naming them imports nothing."""

from dataclasses import dataclass

ESTIMATORS = ("data-aided", "fourth-power")
DEMODULATORS = ("discriminator", "coherent", "list")


@dataclass(frozen=True)
class ReceiverOptions:
    """Which CFO estimator and which demodulator to use."""

    estimator: str = "data-aided"
    demodulator: str = "list"

    def __post_init__(self) -> None:
        if self.estimator not in ESTIMATORS:
            raise ValueError(f"unknown estimator {self.estimator!r}; choose {' or '.join(ESTIMATORS)}")
        if self.demodulator not in DEMODULATORS:
            raise ValueError(f"unknown demodulator {self.demodulator!r}; choose {', '.join(DEMODULATORS)}")
