"""Seeded AIS traffic on channels A and B in white noise."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from waveforms.ais import CHANNELS_HZ, MODULATION_INDEX
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density

CENTER_HZ = 162_000_000.0
_BLOCK_S = 1.0
# Each burst is up to this much early or late, so the bursts of a pair overlap by two thirds or more.
_JITTER_S = 0.004


@dataclass(frozen=True)
class Traffic:
    """`per_second` groups of bursts a second, with one burst at each of `ebn0_db` in a group.

    `spur` is a steady tone by each channel: its distance in Hz, and its level in dB above the first burst.
    `flaws` are values for fields of every `Burst`.
    """

    seconds: int
    ebn0_db: tuple[float, ...]
    per_second: int = 25
    index_spread: float = 0.0
    sample_rate_hz: float = 96_000.0
    max_cfo_hz: float = 4500.0
    spur: tuple[float, float] | None = None
    flaws: Mapping[str, Any] = field(default_factory=dict)

    def blocks(self, rng: np.random.Generator, sent: list[Burst]) -> Iterator[np.ndarray]:
        """The samples, at an rms of 0.1 in the noise. Bursts are added to `sent`, at their own CFO."""
        count = round(_BLOCK_S * self.sample_rate_hz)
        density = 0.01 / self.sample_rate_hz
        for second in range(self.seconds):
            on_air = []
            for group in range(self.per_second):
                channel_hz = CHANNELS_HZ["AB"[group % 2]] - CENTER_HZ
                for ebn0_db in self.ebn0_db:
                    instant_s = second + 0.02 + 0.96 * (group + 0.5) / self.per_second
                    amplitude = math.sqrt(density / noise_density(ebn0_db))
                    burst = random_burst(rng, instant_s, amplitude, self.max_cfo_hz, self.index_spread)
                    burst = replace(burst, **self.flaws)
                    sent.append(burst)
                    on_air.append(replace(burst, cfo_hz=burst.cfo_hz + channel_hz))
            noise = complex_noise(rng, count, density, self.sample_rate_hz)
            samples = noise + modulate(on_air, count, self.sample_rate_hz, second)
            if self.spur:
                distance_hz, level_db = self.spur
                times_s = second + np.arange(count) / self.sample_rate_hz
                for channel in "AB":
                    turns = (CHANNELS_HZ[channel] - CENTER_HZ + distance_hz) * times_s
                    samples += sent[0].amplitude * 10 ** (level_db / 20) * np.exp(2j * np.pi * turns)
            yield samples


def random_burst(
    rng: np.random.Generator, instant_s: float, amplitude: float, max_cfo_hz: float, index_spread: float
) -> Burst:
    """Message 1 with random fields, and an MMSI of nine digits at most, as the peer demands."""
    head = 1 << 34 | int(rng.integers(200_000_000, 800_000_000)) << 2
    return Burst(
        head.to_bytes(5) + rng.bytes(16),
        instant_s + rng.uniform(-_JITTER_S, _JITTER_S),
        cfo_hz=rng.uniform(-max_cfo_hz, max_cfo_hz),
        amplitude=amplitude,
        phase_rad=rng.uniform(0, 2 * math.pi),
        modulation_index=MODULATION_INDEX + rng.uniform(-index_spread, index_spread),
        first_training_bit=int(rng.integers(2)),
        first_level=2 * int(rng.integers(2)) - 1,
    )


def save(path: Path, blocks: Iterable[np.ndarray]) -> None:
    """Write complex64 samples as cs16, in which a magnitude of 4 is full scale."""
    with path.open("wb") as file:
        for block in blocks:
            np.rint(8192 * block.view(np.float32)).clip(-32768, 32767).astype("<i2").tofile(file)
