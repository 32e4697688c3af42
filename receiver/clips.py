"""The one way into the decoder: clips of one channel each, cleaned and decoded in one batch.

A stream's segments, a simulated pass's short stretches and a study's trials all come through here.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from receiver.decoder import decode
from receiver.demodulation.demodulator import Demodulator
from receiver.front_end.channel_filter import channel_filter
from receiver.front_end.interference import without_interference
from receiver.front_end.spike import without_spike
from receiver.padding import pad
from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.jit import holding_signals

_ON_CHANNEL = channel_filter(SAMPLE_RATE_HZ, 0.0)


class Clip(NamedTuple):
    """Samples that have passed the channel filter. Decoding may overwrite them."""

    samples: np.ndarray  # [antenna, sample], at 38.4 kHz
    spike_hz: float = 0.0  # where the recorder's DC lies
    margins: tuple[int, int] = (0, 0)  # samples at either end whose bursts another clip holds whole


class Decoded(NamedTuple):
    """The bursts in one clip, and what is left once they are subtracted."""

    bursts: np.ndarray
    failure: np.record  # the failed attempt with the clearest preamble, or all zeros
    residual: np.ndarray  # [antenna, sample]: of the whole batch, in which the bursts' starts count
    span: slice  # the clip's part of that
    scale: float  # what it was divided by

    def shortfall(self) -> tuple[int, float]:
        """Least for the try with the most frames and the least left over."""
        return -self.bursts.size, self.scale * float(np.linalg.norm(self.residual[:, self.span]))


def on_channel(recorded: Sequence[np.ndarray] | np.ndarray) -> list[Clip]:
    """Clips of [antenna, sample] that were taken at 38.4 kHz about a channel's centre."""
    low, high = _ON_CHANNEL.input_span(0, 0)
    lengths = np.array([each.shape[1] for each in recorded])
    ends = np.cumsum(lengths + high - low)
    firsts = (ends - lengths).tolist()
    joined = np.zeros((len(recorded[0]), ends[-1] + high - low), np.complex64)
    for first, each in zip(firsts, recorded, strict=True):
        joined[:, first - low :][:, : each.shape[1]] = each
    filtered = _ON_CHANNEL.apply(joined, 0, ends[-1])
    return [Clip(filtered[:, first:end]) for first, end in zip(firsts, ends.tolist(), strict=True)]


def _decode(clips: list[Clip], demodulator: Demodulator) -> Iterator[Decoded]:
    if not clips:
        return
    padded = pad([clip.samples for clip in clips])
    spans = list(map(slice, padded.origins.tolist(), (padded.origins + padded.lengths).tolist()))
    margins = [
        margin
        for span, (_, _, (first, last)) in zip(spans, clips, strict=True)
        for margin in (slice(span.start, span.start + first), slice(span.stop - last, span.stop))
        if margin.start < margin.stop
    ]
    attempts = decode(padded, demodulator, margins)
    owners = padded.clips_of(attempts.decoded)
    bursts = attempts.decoded.take(order := np.argsort(owners, kind="stable"))
    edges = owners[order].searchsorted(np.arange(len(clips) + 1)).tolist()
    for k, (span, scale) in enumerate(zip(spans, padded.scales.tolist(), strict=True)):
        yield Decoded(bursts[edges[k] : edges[k + 1]], attempts.failures[k], padded.samples, span, scale)


def _cleaned(samples: np.ndarray, decoded: Decoded) -> np.ndarray | None:
    """Without the steady interference that decoding has left; None if there is none."""
    left = decoded.residual[:, decoded.span]
    cleaned = [without_interference(*pair, decoded.scale) for pair in zip(samples, left, strict=True)]
    if all(each is None for each in cleaned):
        return None
    return np.array([own if each is None else each for own, each in zip(samples, cleaned, strict=True)])


@holding_signals
def decode_clips(clips: Sequence[Clip], demodulator: Demodulator) -> list[Decoded]:
    """Decode each clip without its DC spike, and again without any steady interference.

    Its best try is kept, so cleaning can lose nothing on balance.
    """
    tries: list[list[Decoded]] = [[] for _ in clips]
    of_clips = [
        [clip._replace(samples=each) for each in without_spike(clip.samples, clip.spike_hz)] for clip in clips
    ]
    owners = [own for own, versions in zip(tries, of_clips, strict=True) for _ in versions]
    versions, again = list(chain.from_iterable(of_clips)), []
    for own, clip, decoded in zip(owners, versions, _decode(versions, demodulator), strict=True):
        own.append(decoded)
        if (cleaned := _cleaned(clip.samples, decoded)) is not None:
            again.append((own, clip._replace(samples=cleaned)))
    for (own, _), decoded in zip(again, _decode([each for _, each in again], demodulator), strict=True):
        own.append(decoded)
    return [own[0] if len(own) == 1 else min(own, key=Decoded.shortfall) for own in tries]
