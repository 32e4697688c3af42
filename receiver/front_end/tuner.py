"""Which AIS channels a recording holds, and the one or two stages of filters that reach each."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from receiver.front_end.channel_filter import PASSBAND_HZ, BandFilter, channel_filter
from receiver.front_end.windows import Window, in_order, windows
from waveforms.ais import CHANNELS_HZ

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 24_000.0, 20_000_000.0

# A channel is decoded if its centre is this far inside the recorded band.
_EDGE_HZ = 4800.0
# A wide recording is first cut down to each pair of channels, at no less than this rate.
_PAIR_RATE_HZ = 128_000.0
_PAIRS = ("AB", "CD")
_PAIR_PASSBAND_HZ = (CHANNELS_HZ["B"] - CHANNELS_HZ["A"]) / 2 + PASSBAND_HZ
# What folds back is kept this far from the passband, where the channel filter has begun to fall.
_ALIAS_MARGIN_HZ = 5000.0
_CHUNK_SAMPLES = 1 << 19


class Channel(NamedTuple):
    """An AIS channel, the band of `Tuner.narrow`'s blocks that holds it, and its filter from there."""

    name: str
    band: int
    filter: BandFilter


@dataclass(frozen=True)
class Tuner:
    """The filters for one sample rate and centre. A narrow recording has no `pairs`."""

    pairs: tuple[BandFilter, ...]
    channels: tuple[Channel, ...]

    def narrow(
        self, blocks: Iterable[np.ndarray | None], pool: Executor | None
    ) -> Iterable[np.ndarray | None]:
        """The first stage: blocks of [antenna, sample] to blocks of each band's antennas in turn."""
        if not self.pairs:
            return blocks
        first = self.pairs[0]
        stride = math.ceil(_CHUNK_SAMPLES * first.output_rate_hz / first.input_rate_hz)
        return chain.from_iterable(in_order(pool, self._cut_to_pairs, windows(blocks, first, stride, 0)))

    def _cut_to_pairs(self, window: Window) -> list[np.ndarray | None]:
        bands = [pair.apply(window.samples, window.first, window.own.stop) for pair in self.pairs]
        return [np.concatenate(bands), *[None] * window.paused]

    def rows_of(self, band: int, window: Window) -> np.ndarray:
        """[antenna, sample]: one band's part of a window of what `narrow` gives."""
        antennas = len(window.samples) // max(len(self.pairs), 1)
        return window.samples[band * antennas : (band + 1) * antennas]


def channels_in_band(sample_rate_hz: float, center_freq_hz: float) -> list[str]:
    """The AIS channels that a recording holds."""
    reach_hz = sample_rate_hz / 2 - _EDGE_HZ
    return [name for name, carrier_hz in CHANNELS_HZ.items() if abs(carrier_hz - center_freq_hz) <= reach_hz]


def _in_two_stages(sample_rate_hz: float, offsets_hz: dict[str, float]) -> Tuner:
    rate_hz = sample_rate_hz / (sample_rate_hz // _PAIR_RATE_HZ)
    stopband_hz = rate_hz - _PAIR_PASSBAND_HZ - _ALIAS_MARGIN_HZ
    pairs: list[BandFilter] = []
    channels: list[Channel] = []
    for pair in _PAIRS:
        if names := [name for name in pair if name in offsets_hz]:
            middle_hz = sum(offsets_hz[name] for name in names) / len(names)
            channels += [
                Channel(name, len(pairs), channel_filter(rate_hz, offsets_hz[name] - middle_hz))
                for name in names
            ]
            pairs.append(BandFilter(sample_rate_hz, rate_hz, middle_hz, _PAIR_PASSBAND_HZ, stopband_hz))
    return Tuner(tuple(pairs), tuple(channels))


@lru_cache(maxsize=16)
def tune(sample_rate_hz: float, center_freq_hz: float) -> Tuner:
    """The tuner for a recording. It is kept, since designing filters takes longer than decoding a burst."""
    # A rate that has been corrected for the recorder's clock may lie just outside the range.
    if not 0.999 * LOWEST_RATE_HZ <= sample_rate_hz <= 1.001 * HIGHEST_RATE_HZ:
        raise ValueError(f"the sample rate is {sample_rate_hz:g} S/s; the receiver takes 24 kS/s to 20 MS/s")
    names = channels_in_band(sample_rate_hz, center_freq_hz)
    if not names:
        carriers = ", ".join(f"{carrier_hz / 1e6:g}" for carrier_hz in CHANNELS_HZ.values())
        raise ValueError(
            f"no AIS channel lies within {(sample_rate_hz / 2 - _EDGE_HZ) / 1e3:g} kHz of "
            f"{center_freq_hz / 1e6:.6g} MHz; check the centre frequency (the channels are at {carriers} MHz)"
        )
    offsets_hz = {name: CHANNELS_HZ[name] - center_freq_hz for name in names}
    if sample_rate_hz >= 3 * _PAIR_RATE_HZ:
        return _in_two_stages(sample_rate_hz, offsets_hz)
    return Tuner((), tuple(Channel(c, 0, channel_filter(sample_rate_hz, f)) for c, f in offsets_hz.items()))
