"""A recording's captures through the receiver."""

import bisect
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from detector.arguments import require
from receiver.front_end.tuner import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, channels_in_band
from receiver.options import ReceiverOptions
from receiver.reception import Reception
from receiver.stream import Tally, receive_stream
from sdrsim.replay.diagnosis import (
    Excerpt,
    explain_silence,
    warn_if_header,
    warn_if_mistuned,
    warn_if_saturated,
)
from waveforms.ais import CHANNELS_HZ
from waveforms.iq.recording import Capture, Recording

Watcher = Callable[[Capture, np.ndarray], None]

# Recorders that stamp every buffer with the computer's clock make time seem to jump by this much.
_CLOCK_JITTER_S = 0.01
# Starting threads costs more than it gains on less than this.
_THREADED_S = 5.0
_AUDIO_BLOCKS = 2


def check_band(recording: Recording) -> None:
    """Raise unless the receiver takes this rate, and some capture holds an AIS channel."""
    rate_hz, origins = recording.sample_rate_hz, recording.origins
    takes_rate = LOWEST_RATE_HZ <= round(rate_hz / (1 + 1e-6 * recording.ppm)) <= HIGHEST_RATE_HZ
    if takes_rate and any(channels_in_band(rate_hz, each.center_freq_hz) for each in recording.captures):
        return
    if recording.sample_count:  # a pipe may be slow, and is not waited for
        blocks = islice(recording.stored_blocks(recording.captures[0]), _AUDIO_BLOCKS)
        recording.refuse_audio(np.concatenate([np.empty(0, np.uint8), *blocks]))
    if not takes_rate:
        raise ValueError(
            f"{recording.name}: its sample rate is {rate_hz:.9g} S/s ({origins['sample_rate_hz']}), "
            f"and the receiver takes {LOWEST_RATE_HZ:.0f} to {HIGHEST_RATE_HZ:.0f}; give the right one with "
            "--sample-rate, in hertz"
        )
    carriers = ", ".join(f"{hz / 1e6:g}M" for hz in CHANNELS_HZ.values())
    raise ValueError(
        f"{recording.name}: no AIS channel lies within {rate_hz / 2e3:g} kHz of its centre frequency, "
        f"{recording.captures[0].center_freq_hz:.10g} Hz ({origins['center_freq_hz']}); give the right "
        f"one with --center-freq, in hertz (the channels are at {carriers})"
    )


def _follows_on(earlier: Capture, later: Capture, rate_hz: float) -> bool:
    if earlier.center_freq_hz != later.center_freq_hz:
        return False
    if earlier.start_time_s is None or later.start_time_s is None:
        return True
    elapsed_s = (later.first_sample - earlier.first_sample) / rate_hz
    return abs(later.start_time_s - earlier.start_time_s - elapsed_s) < _CLOCK_JITTER_S


def _runs(recording: Recording) -> list[list[Capture]]:
    """Captures grouped into unbroken streams, so that a burst across a border is not lost."""
    runs: list[list[Capture]] = []
    for capture in recording.captures:
        if runs and _follows_on(runs[-1][-1], capture, recording.sample_rate_hz):
            runs[-1].append(capture)
        else:
            runs.append([capture])
    heard = [run for run in runs if channels_in_band(recording.sample_rate_hz, run[0].center_freq_hz)]
    if deaf := len(recording.captures) - sum(map(len, heard)):
        warnings.warn(f"skipping {deaf} of {len(recording.captures)} captures: no AIS channel", stacklevel=3)
    return heard


def _in_recording(reception: Reception, run: list[Capture], recording: Recording) -> Reception:
    """A reception counted from the recording's first sample, and timed by the capture that it lies in."""
    rate_hz = recording.sample_rate_hz
    offset_s = run[0].first_sample / rate_hz + reception.offset_s
    capture = run[max(bisect.bisect(run, offset_s * rate_hz, key=lambda each: each.first_sample) - 1, 0)]
    into_s = offset_s - capture.first_sample / rate_hz
    return replace(
        reception,
        offset_s=offset_s,
        time_s=None if capture.start_time_s is None else capture.start_time_s + into_s,
        level_db=reception.level_db - 20 * math.log10(recording.gain),
    )


def replay_recording(
    recording: Recording,
    options: ReceiverOptions = ReceiverOptions(),  # noqa: B008
    watchers: Sequence[Watcher] = (),
) -> Iterator[Reception]:
    """Every message in a recording, in the file's order, with `offset_s` counted from its first sample.

    Each of the `watchers` is shown the first antenna's blocks. If nothing decodes, a warning says why; if
    the cause proves to be a wrong sample rate or format, that is a ValueError.
    """
    require("recording", recording, Recording, "what open_recording returns")
    require("options", options, ReceiverOptions, "a sdrsim.ReceiverOptions")
    require("watchers", watchers, Iterable, "a list of functions")
    check_band(recording)
    return _receptions(recording, options, watchers)


def _receptions(
    recording: Recording, options: ReceiverOptions, watchers: Sequence[Watcher]
) -> Iterator[Reception]:
    rate_hz, runs, tally = recording.sample_rate_hz, _runs(recording), Tally()
    excerpt = Excerpt(runs[0][0].center_freq_hz)
    messages, cfo_sum_hz = 0, 0.0

    def blocks(run: list[Capture]) -> Iterator[np.ndarray | None]:
        for capture in run:
            for stored in recording.stored_blocks(capture, live=True):
                if not stored.size:
                    yield None
                    continue
                samples = recording.convert(stored)
                if not tally.samples:
                    warn_if_saturated(samples, recording.sample_format)
                    warn_if_header(samples, recording)
                if not messages:
                    excerpt.keep(capture, stored)
                for watch in watchers:
                    watch(capture, np.atleast_2d(samples)[0])
                yield samples

    for run in runs:
        long = sum(each.sample_count or math.inf for each in run) > _THREADED_S * rate_hz
        first = run[0]
        as_received = first.first_sample == 0 and len(run) == 1
        for reception in receive_stream(
            blocks(run), rate_hz, first.center_freq_hz, first.start_time_s, options, tally, threads=long
        ):
            messages += 1
            cfo_sum_hz += reception.cfo_hz
            yield (
                reception if as_received and recording.gain == 1 else _in_recording(reception, run, recording)
            )

    if not messages:
        explain_silence(recording, options, tally, excerpt)
        return
    warn_if_mistuned(cfo_sum_hz / messages, recording)
    if recording.invalid_values:
        warnings.warn(
            f"{recording.name}: {recording.invalid_values} values are NaN, infinite or far out of scale, and "
            "were read as zero",
            stacklevel=2,
        )
