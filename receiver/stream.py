"""The whole receiver, on a stream of samples of any length and rate.

The stream is cut into overlapping segments on a grid counted from its first sample, and segments
are decoded on all cores. Memory stays bounded, and the size of the blocks that arrive has no effect.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from receiver.acquisition.preamble import CLEAR_SHARE
from receiver.clips import Clip, decode_clips
from receiver.demodulation.demodulator import as_demodulator
from receiver.front_end.tuner import tune
from receiver.front_end.windows import THREADS, Window, in_order, windows
from receiver.images import without_images
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.reporting import to_receptions
from waveforms.ais import CHANNELS_HZ, MAX_ANTENNAS, SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.channel.impairments import Impairment, as_chain, impair
from waveforms.channel.noise import generator

SEGMENT_SAMPLES = 150 * SLOT_SAMPLES
# On each side: half the longest burst, and a slot for a neighbour that must be subtracted first.
_OVERLAP = 4 * SLOT_SAMPLES
# Beyond this much of it lie the bursts that a segment cuts off, which no effort would decode.
_NEAR = 3 * SLOT_SAMPLES
# Two segments may both claim a burst this close to their border; the second copy is dropped.
_BORDER_S = 0.001


@dataclass
class Tally:
    """What the receiver met, for explaining a recording that gave no message."""

    samples: int = 0
    saw_preamble: bool = False


def receive_stream(
    blocks: Iterable[np.ndarray | None],
    sample_rate_hz: float,
    center_freq_hz: float,
    start_time_s: float | None = None,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    tally: Tally | None = None,
    threads: bool = True,
) -> Iterator[Reception]:
    """Every message on every AIS channel in consecutive blocks of complex samples, in order of time.

    A block is one-dimensional, or [antenna, sample] for the coherent antennas of one receiver.
    A live source yields None when it has nothing more for now, and then gets the messages so far.
    `start_time_s` is the Unix time of the first sample. `tally` is updated as the stream is read.
    """
    tuner = tune(float(sample_rate_hz), float(center_freq_hz))
    tally = tally or Tally()

    def decode_segment(window: Window) -> tuple[range, bool, list[Reception]]:
        offset_s = window.first / SAMPLE_RATE_HZ
        time_s = None if start_time_s is None else start_time_s + offset_s
        before, after = window.own.start - window.first, 0 if window.paused else window.last - window.own.stop
        clips = [
            Clip(
                channel_filter.apply(tuner.rows_of(band, window), window.first, window.last),
                center_freq_hz - CHANNELS_HZ[name],
                (max(before - _NEAR, 0), max(after - _NEAR, 0)),
            )
            for name, band, channel_filter in tuner.channels
        ]
        found = []
        for channel, decoded in zip(
            tuner.channels, decode_clips(clips, as_demodulator(options.demodulator)), strict=True
        ):
            tally.saw_preamble |= bool(decoded.failure["preamble_share"] > CLEAR_SHARE)
            found += to_receptions(decoded, options.estimator, channel.name, offset_s, time_s)
        return window.own, window.paused, without_images(found, sample_rate_hz)

    def counted() -> Iterator[np.ndarray | None]:
        antennas = None
        for block in blocks:
            if block is None:
                yield None
                continue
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
        segments = windows(tuner.narrow(counted(), pool), tuner.channels[0].filter, SEGMENT_SAMPLES, _OVERLAP)
        yield from _without_repeats(in_order(pool, decode_segment, segments))


def _without_repeats(segments: Iterable[tuple[range, bool, list[Reception]]]) -> Iterator[Reception]:
    """Each segment's own receptions. Those in its overlap are left to the next, unless that has to wait."""
    given: list[Reception] = []  # those that a later segment may find too
    for own, paused, found in segments:
        start_s, end_s = own.start / SAMPLE_RATE_HZ - _BORDER_S, own.stop / SAMPLE_RATE_HZ + _BORDER_S
        new = [
            r
            for r in found
            if start_s <= r.offset_s
            and (paused or r.offset_s < end_s)
            and not any(_is_repeat(r, earlier) for earlier in given)
        ]
        yield from new
        given = [r for r in given + new if r.offset_s > end_s - 3 * _BORDER_S]


def _is_repeat(a: Reception, b: Reception) -> bool:
    return a.payload == b.payload and a.channel == b.channel and abs(a.offset_s - b.offset_s) < _BORDER_S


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
    long = max(samples.shape, default=0) > sample_rate_hz * SEGMENT_SAMPLES / SAMPLE_RATE_HZ
    return list(
        receive_stream([samples], sample_rate_hz, center_freq_hz, start_time_s, options, threads=long)
    )
