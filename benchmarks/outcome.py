"""What the receiver makes of seeded traffic."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from benchmarks.traffic import CENTER_HZ
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.stream import receive_stream
from waveforms.burst import Burst


class Source(Protocol):
    """Traffic, which adds its bursts to `sent` as it gives their samples."""

    @property
    def sample_rate_hz(self) -> float: ...

    def blocks(self, rng: np.random.Generator, sent: list[Burst]) -> Iterator[np.ndarray]: ...


def _rms(values: Iterable[float]) -> float:
    return float(np.sqrt(np.mean(np.square(list(values)))))


@dataclass(frozen=True)
class Outcome:
    """The bursts that were decoded, and the errors of their measurements as rms."""

    sent: int
    matches: list[tuple[Burst, Reception]]
    false: int

    @property
    def decoded(self) -> float:
        return len(self.matches) / self.sent

    @property
    def cfo_error_hz(self) -> float:
        return _rms(got.cfo_hz - burst.cfo_hz for burst, got in self.matches)

    @property
    def error_over_sigma(self) -> float:
        return _rms((got.cfo_hz - burst.cfo_hz) / got.cfo_sigma_hz for burst, got in self.matches)

    @property
    def instant_error_us(self) -> float:
        return 1e6 * _rms(got.offset_s - burst.instant_s for burst, got in self.matches)


def received(source: Source, seed: int, demodulator: str = "list") -> Outcome:
    sent: list[Burst] = []
    blocks = source.blocks(np.random.default_rng(seed), sent)
    options = ReceiverOptions(demodulator=demodulator)
    receptions = list(receive_stream(blocks, source.sample_rate_hz, CENTER_HZ, options=options))
    # A second copy of a message counts as false.
    waiting = {burst.payload: burst for burst in sent}
    matches = [(waiting.pop(r.payload), r) for r in receptions if r.payload in waiting]
    return Outcome(len(sent), matches, len(receptions) - len(matches))
