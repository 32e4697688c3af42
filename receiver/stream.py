"""The whole receiver, on a stream of samples of any length and rate.

The stream is cut into overlapping segments on a grid counted from its first sample, and segments
are decoded on all cores. Memory stays bounded, and the size of the blocks that arrive has no effect.
"""

import itertools
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from receiver.channel import Decoded, decode_samples, to_reception
from receiver.channel_filter import PASSBAND_HZ, BandFilter, channel_filter
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from waveforms.ais import CHANNELS_HZ, SAMPLE_RATE_HZ, SLOT_SAMPLES

T = TypeVar("T")

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 24_000.0, 20_000_000.0

_SEGMENT = 150 * SLOT_SAMPLES
# On each side: half the longest burst, and a slot for a neighbour that must be subtracted first.
_OVERLAP = 4 * SLOT_SAMPLES
# Two segments may both claim a burst this close to their border; the second copy is dropped.
_BORDER_S = 0.001
# A wide recording is first cut down to each pair of channels, at no less than this rate.
_PAIR_RATE_HZ = 128_000.0
_PAIR_CHUNK_SAMPLES = 1 << 19
# A channel is decoded if its centre is this far inside the recorded band.
_EDGE_HZ = 4800.0
_THREADS = min(os.cpu_count() or 1, 8)


@dataclass
class Tally:
    """What the receiver met, for explaining a recording that gave no message."""

    samples: int = 0
    saw_preamble: bool = False


class _Window(NamedTuple):
    first: int  # the outputs that it is for
    last: int
    samples: np.ndarray  # [band, input sample], zero outside the stream


def channels_in_band(sample_rate_hz: float, center_freq_hz: float) -> list[str]:
    """The AIS channels that a recording holds."""
    reach_hz = sample_rate_hz / 2 - _EDGE_HZ
    return [name for name, carrier_hz in CHANNELS_HZ.items() if abs(carrier_hz - center_freq_hz) <= reach_hz]


def _windows(blocks: Iterable[np.ndarray], band: BandFilter, stride: int, overlap: int) -> Iterator[_Window]:
    """Regroup [band, sample] blocks into the input that each stride of `band`'s output needs."""
    source = iter(blocks)
    held: deque[tuple[int, np.ndarray]] = deque()
    received, ended = 0, False
    for k in itertools.count():
        first, last = max(k * stride - overlap, 0), (k + 1) * stride + overlap
        while not ended and received < band.input_span(first, last)[1]:
            block = next(source, None)
            ended = block is None
            if block is not None:
                held.append((received, block))
                received += block.shape[1]
        if ended:
            last = min(last, math.ceil(received * band.output_rate_hz / band.input_rate_hz))
            if last <= k * stride:
                return
        low, high = band.input_span(first, last)
        while held[0][0] + held[0][1].shape[1] <= low:
            held.popleft()
        samples = np.empty((held[0][1].shape[0], high - low), np.complex64)
        samples[:, : max(-low, 0)] = samples[:, max(received - low, 0) :] = 0
        for start, block in held:
            part = block[:, max(low - start, 0) : max(high - start, 0)]
            at = max(start - low, 0)
            samples[:, at : at + part.shape[1]] = part
        yield _Window(first, last, samples)


def _in_order(pool: Executor | None, work: Callable[[_Window], T], windows: Iterable[_Window]) -> Iterator[T]:
    """Like `pool.map`, but reading only a few windows ahead."""
    if pool is None:
        yield from map(work, windows)
        return
    pending: deque[Future[T]] = deque()
    for window in windows:
        pending.append(pool.submit(work, window))
        if len(pending) > _THREADS + 1:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _pair_filters(sample_rate_hz: float, offsets_hz: dict[str, float]) -> dict[str, BandFilter]:
    """For each channel, the first-stage filter of its pair."""
    rate_hz = sample_rate_hz / (sample_rate_hz // _PAIR_RATE_HZ)
    passband_hz = 25_000 + PASSBAND_HZ
    filters: dict[str, BandFilter] = {}
    for pair in ("AB", "CD"):
        if present := [name for name in pair if name in offsets_hz]:
            middle_hz = sum(offsets_hz[name] for name in present) / len(present)
            shared = BandFilter(sample_rate_hz, rate_hz, middle_hz, passband_hz, rate_hz - passband_hz - 5000)
            filters |= dict.fromkeys(present, shared)
    return filters


def _steady_tone(samples: np.ndarray, frequency_hz: float) -> np.ndarray:
    """The constant tone at a known frequency, from a median over time that bursts do not move."""
    carrier = np.exp(2j * np.pi * frequency_hz / SAMPLE_RATE_HZ * np.arange(samples.size)).astype(
        np.complex64
    )
    pieces = max(samples.size // 256, 1)
    means = (samples * carrier.conj())[: samples.size // pieces * pieces].reshape(pieces, -1).mean(axis=1)
    return np.complex64(complex(np.median(means.real), np.median(means.imag))) * carrier


def _decode_without_spike(samples: np.ndarray, spike_hz: float, demodulator: str) -> Decoded:
    """Decode a channel in which the recorder's DC spike, if it has one, lies at `spike_hz`."""
    if abs(spike_hz) > 2 * PASSBAND_HZ:
        return decode_samples(samples, demodulator)
    tone = _steady_tone(samples, spike_hz)
    # In a short cut the bursts themselves can pass for a weak tone, so only a strong one is believed.
    weak = abs(tone[0]) ** 2 < 0.05 * float(np.vdot(samples, samples).real) / samples.size
    return decode_samples(
        samples if weak and samples.size < 10 * SLOT_SAMPLES else samples - tone, demodulator
    )


def receive_stream(
    blocks: Iterable[np.ndarray],
    sample_rate_hz: float,
    center_freq_hz: float,
    start_time_s: float | None = None,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    tally: Tally | None = None,
    threads: bool = True,
) -> Iterator[Reception]:
    """Every message on every AIS channel in consecutive blocks of complex samples, in order of time."""
    if not 0.999 * LOWEST_RATE_HZ <= sample_rate_hz <= 1.001 * HIGHEST_RATE_HZ:
        raise ValueError(f"the sample rate is {sample_rate_hz:g} S/s; the receiver takes 24 kS/s to 20 MS/s")
    offsets_hz = {
        c: CHANNELS_HZ[c] - center_freq_hz for c in channels_in_band(sample_rate_hz, center_freq_hz)
    }
    if not offsets_hz:
        raise ValueError(
            f"no AIS channel lies within {sample_rate_hz / 2e3:g} kHz of {center_freq_hz / 1e6:.6g} MHz; "
            "check the centre frequency (the channels are at 161.975, 162.025, 156.775 and 156.825 MHz)"
        )
    tally = tally or Tally()
    pairs = _pair_filters(sample_rate_hz, offsets_hz) if sample_rate_hz >= 3 * _PAIR_RATE_HZ else {}
    bands = list(dict.fromkeys(pairs.values()))
    rate_hz = bands[0].output_rate_hz if bands else sample_rate_hz
    filters = {
        c: channel_filter(rate_hz, f - pairs[c].offset_hz if bands else f) for c, f in offsets_hz.items()
    }

    def cut_to_pairs(window: _Window) -> np.ndarray:
        return np.array([band.apply(window.samples[0], window.first, window.last) for band in bands])

    def decode_segment(window: _Window) -> list[Reception]:
        offset_s = window.first / SAMPLE_RATE_HZ
        time_s = None if start_time_s is None else start_time_s + offset_s
        found = []
        for name, band in filters.items():
            samples = band.apply(
                window.samples[bands.index(pairs[name]) if bands else 0], window.first, window.last
            )
            decoded = _decode_without_spike(samples, -offsets_hz[name], options.demodulator)
            tally.saw_preamble |= decoded.saw_preamble
            found += [
                to_reception(decoded, frame, options, name, offset_s, time_s) for frame in decoded.frames
            ]
        return sorted(found, key=lambda reception: reception.offset_s)

    def counted() -> Iterator[np.ndarray]:
        for block in blocks:
            tally.samples += block.size
            if block.size:
                yield block.reshape(1, -1)

    with ThreadPoolExecutor(_THREADS) as executor:
        pool = executor if threads else None
        stream = counted()
        if bands:
            stride = math.ceil(_PAIR_CHUNK_SAMPLES * rate_hz / sample_rate_hz)
            stream = _in_order(pool, cut_to_pairs, _windows(stream, bands[0], stride, 0))
        segments = _windows(stream, next(iter(filters.values())), _SEGMENT, _OVERLAP)
        yield from _without_repeats(_in_order(pool, decode_segment, segments))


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
) -> list[Reception]:
    """Every message in an array of complex samples.

    >>> from waveforms.burst import Burst, modulate
    >>> [message] = receive(modulate([Burst(b"AIS burst", 0.02, cfo_hz=-3210.0)], 2048))
    >>> message.payload, round(message.cfo_hz, 1), round(message.offset_s, 5)
    (b'AIS burst', -3210.0, 0.02)
    """
    if samples.ndim != 1 or not np.iscomplexobj(samples):
        raise ValueError("the receiver takes a one-dimensional array of complex samples, I + jQ")
    if not np.isfinite(samples).all():
        raise ValueError("the samples hold NaN or infinity; replace those with zeros")
    long = samples.size > sample_rate_hz * _SEGMENT / SAMPLE_RATE_HZ
    return list(
        receive_stream([samples], sample_rate_hz, center_freq_hz, start_time_s, options, threads=long)
    )
