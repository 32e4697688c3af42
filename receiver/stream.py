"""The whole receiver, on a stream of samples of any length and rate.

The stream is cut into overlapping segments on a grid counted from its first sample, and segments
are decoded on all cores. Memory stays bounded, and the size of the blocks that arrive has no effect.
"""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from receiver.channel import decode_best, to_receptions
from receiver.demodulation.demodulator import as_demodulator
from receiver.front_end.spike import without_spike
from receiver.front_end.tuner import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Tuner, channels_in_band, tune
from receiver.front_end.windows import THREADS, Window, in_order, windows
from receiver.images import without_images
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from waveforms.ais import CHANNELS_HZ, MAX_ANTENNAS, SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.channel.impairments import Impairment, as_chain, impair
from waveforms.channel.noise import generator
from waveforms.jit import holding_signals

__all__ = [
    "HIGHEST_RATE_HZ",
    "LONGEST_CLIP",
    "LOWEST_RATE_HZ",
    "Clip",
    "Tally",
    "channels_in_band",
    "receive",
    "receive_clips",
    "receive_stream",
]

_SEGMENT = LONGEST_CLIP = 150 * SLOT_SAMPLES
# On each side: half the longest burst, and a slot for a neighbour that must be subtracted first.
_OVERLAP = 4 * SLOT_SAMPLES
# Two segments may both claim a burst this close to their border; the second copy is dropped.
_BORDER_S = 0.001


@dataclass
class Tally:
    """What the receiver met, for explaining a recording that gave no message."""

    samples: int = 0
    saw_preamble: bool = False


def receive_stream(
    blocks: Iterable[np.ndarray],
    sample_rate_hz: float,
    center_freq_hz: float,
    start_time_s: float | None = None,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    tally: Tally | None = None,
    threads: bool = True,
) -> Iterator[Reception]:
    """Every message on every AIS channel in consecutive blocks of complex samples, in order of time.

    A block is one-dimensional, or [antenna, sample] for the coherent antennas of one receiver.
    `start_time_s` is the Unix time of the first sample. `tally` is updated as the stream is read.
    """
    tuner = tune(float(sample_rate_hz), float(center_freq_hz))
    tally = tally or Tally()

    @holding_signals
    def decode_segment(window: Window) -> list[Reception]:
        offset_s = window.first / SAMPLE_RATE_HZ
        time_s = None if start_time_s is None else start_time_s + offset_s
        found = []
        for name, versions in _channels(tuner, window, center_freq_hz):
            [decoded] = decode_best([versions], as_demodulator(options.demodulator))
            tally.saw_preamble |= decoded.saw_preamble
            found += to_receptions(decoded, options.estimator, name, offset_s, time_s)
        return without_images(found, sample_rate_hz)

    def counted() -> Iterator[np.ndarray]:
        antennas = None
        for block in blocks:
            rows = np.atleast_2d(block)
            if block.ndim not in (1, 2) or not 1 <= len(rows) <= MAX_ANTENNAS or not np.iscomplexobj(block):
                raise ValueError(
                    "the receiver takes a one-dimensional array of complex samples, I + jQ, or such a row "
                    f"for each of up to {MAX_ANTENNAS} antennas"
                )
            if len(rows) != (antennas := antennas or len(rows)):
                raise ValueError(
                    f"a block has {len(rows)} antennas, and the first had {antennas}; give all alike"
                )
            tally.samples += rows.shape[1]
            if block.size:
                yield rows

    with ThreadPoolExecutor(THREADS) if threads else nullcontext() as pool:
        segments = windows(tuner.narrow(counted(), pool), tuner.channels[0].filter, _SEGMENT, _OVERLAP)
        yield from _without_repeats(in_order(pool, decode_segment, segments))


def _channels(tuner: Tuner, window: Window, center_freq_hz: float) -> Iterator[tuple[str, list[np.ndarray]]]:
    """Each one's name, and the versions of its samples."""
    for name, band, channel_filter in tuner.channels:
        rows = [channel_filter.apply(row, window.first, window.last) for row in tuner.rows_of(band, window)]
        if not all(np.isfinite(samples.view(np.float32)).all() for samples in rows):
            raise ValueError("the samples hold NaN or infinity; replace those with zeros")
        yield name, _versions(rows, center_freq_hz - CHANNELS_HZ[name])


def _versions(antennas: list[np.ndarray], spike_hz: float) -> list[np.ndarray]:
    """[antenna, sample] without the recorder's DC spike, and with it too if that may be a burst's carrier."""
    each = [without_spike(samples, spike_hz) for samples in antennas]
    return [np.array([own[min(k, len(own) - 1)] for own in each]) for k in range(max(map(len, each)))]


class Clip(NamedTuple):
    """One channel at 38.4 kHz, of at most `LONGEST_CLIP` samples."""

    blocks: Iterable[np.ndarray]  # [antenna, sample]
    center_freq_hz: float
    start_time_s: float


@holding_signals
def receive_clips(clips: Sequence[Clip], options: ReceiverOptions) -> list[Reception]:
    """Each clip's messages in turn. They are decoded in one batch, which saves most of the time in Python."""
    channels = []
    for clip in clips:
        tuner = tune(SAMPLE_RATE_HZ, clip.center_freq_hz)
        [window] = windows(clip.blocks, tuner.channels[0].filter, _SEGMENT, _OVERLAP)
        [channel] = _channels(tuner, window, clip.center_freq_hz)
        channels.append(channel)
    best = decode_best([versions for _, versions in channels], as_demodulator(options.demodulator))
    found = []
    for clip, (name, _), decoded in zip(clips, channels, best, strict=True):
        own = to_receptions(decoded, options.estimator, name, 0.0, clip.start_time_s)
        found += without_images(own, SAMPLE_RATE_HZ)
    return found


def _without_repeats(segments: Iterable[list[Reception]]) -> Iterator[Reception]:
    """Each segment's own receptions, leaving those in its overlaps to its neighbours."""
    at_border: set[tuple[str, bytes]] = set()
    for k, found in enumerate(segments):
        start_s, end_s = k * _SEGMENT / SAMPLE_RATE_HZ, (k + 1) * _SEGMENT / SAMPLE_RATE_HZ
        own = [r for r in found if start_s - _BORDER_S <= r.offset_s < end_s + _BORDER_S]
        yield from (
            r for r in own if r.offset_s > start_s + 2 * _BORDER_S or (r.channel, r.payload) not in at_border
        )
        at_border = {(r.channel, r.payload) for r in own if r.offset_s > end_s - 2 * _BORDER_S}


def receive(
    samples: np.ndarray,
    sample_rate_hz: float = SAMPLE_RATE_HZ,
    center_freq_hz: float = CHANNELS_HZ["A"],
    start_time_s: float | None = None,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    *,
    impairments: Impairment | Iterable[Impairment] = (),
    rng: np.random.Generator | int = 0,
) -> list[Reception]:
    """Every message in an array of complex samples, once they have passed any `impairments`.

    >>> from waveforms.burst import Burst, modulate
    >>> [message] = receive(modulate([Burst(b"AIS burst", 0.02, cfo_hz=-3210.0)], 2048))
    >>> message.payload, round(message.cfo_hz, 1), round(message.offset_s, 5)
    (b'AIS burst', -3210.0, 0.02)
    """
    if (chain := as_chain(impairments)) and samples.size and np.iscomplexobj(samples):
        samples = impair(chain, np.atleast_2d(samples).astype(np.complex64), sample_rate_hz, generator(rng))
    long = max(samples.shape, default=0) > sample_rate_hz * _SEGMENT / SAMPLE_RATE_HZ
    return list(
        receive_stream([samples], sample_rate_hz, center_freq_hz, start_time_s, options, threads=long)
    )
