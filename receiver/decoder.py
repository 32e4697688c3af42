"""Decode every burst in one channel's samples: search, demodulate, subtract, and search again."""

import math

import numpy as np

from receiver import preamble
from receiver.data_aided import add_frame, fit
from receiver.demodulator import FINE_TURNS, Frame, demodulate
from receiver.estimate import Estimate
from receiver.ramps import RAMP_SAMPLES, subtract_ramps
from receiver.search import HOP, WINDOW_HOPS, scan
from waveforms.ais import SAMPLES_PER_BIT, SLOT_SAMPLES
from waveforms.jit import as_float, as_int, kernel, step

# Samples at each end of the input in which no burst is looked for; they let kernels skip bounds checks.
GUARD = 16 * HOP

# Shares of energy. A burst at Eb/N0 3 dB explains about 0.45, and noise alone about 0.03.
_TRAINING_THRESHOLD = 0.33
_PREAMBLE_THRESHOLD = 0.27
# A preamble shifted by a few bits can score nearly as well as the right one.
_RIVALS, _RIVAL_SHARE = 3, 0.85


@step
def _end(frame: Frame) -> float:
    return frame.estimate.start + SAMPLES_PER_BIT * frame.levels.size


@step
def _attempt(
    samples: np.ndarray, hop: int, frequency: float, templates: np.ndarray, demodulator: int
) -> tuple[Frame, float]:
    """Demodulate at the preambles near `hop`. Returns the frame, or the best failure, and its share."""
    origin = HOP * hop - preamble.LEAD
    sums, shares = preamble.correlate(samples[origin : origin + preamble.SPAN], frequency, templates)
    best, best_share = _nothing(), 0.0
    for rival in range(_RIVALS):
        kind, share, estimate = preamble.take_peak(sums, shares, origin, frequency)
        if not share > max(_PREAMBLE_THRESHOLD, _RIVAL_SHARE * best_share):
            break
        # The guard is kept back, so that the ramp of any frame found lies within the samples.
        frame = demodulate(
            samples[: -GUARD // 2], estimate, preamble.PREAMBLES[kind].copy(), demodulator, as_int(0)
        )
        if frame.payload.size > 0:
            return frame, share
        if rival == 0:
            best, best_share = frame, share
    return best, best_share


@step
def _nothing() -> Frame:
    estimate = Estimate(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return Frame(np.empty(0, np.int8), np.empty(0, np.uint8), estimate, False)


@step
def _is_echo(frame: Frame, frames: list[Frame]) -> bool:
    """Whether `frame` is only what an imperfect subtraction left of an earlier one."""
    for other in frames[-8:]:
        if abs(_end(other) - _end(frame)) < 4 * SAMPLES_PER_BIT and other.payload.size == frame.payload.size:
            differences = 0
            for k in range(frame.payload.size):
                differences += other.payload[k] != frame.payload[k]
            if differences == 0:
                return True
    return False


@step
def _refit_overlaps(samples: np.ndarray, frames: list[Frame]) -> None:
    """Fit each burst that overlapped another again, now that the other is gone."""
    for _ in range(2):
        for k, frame in enumerate(frames):
            overlapped = False
            for j in range(max(k - 8, 0), min(k + 9, len(frames))):
                apart = max(frames[j].estimate.start - _end(frame), frame.estimate.start - _end(frames[j]))
                overlapped |= j != k and apart < RAMP_SAMPLES / 2
            if overlapped:
                add_frame(samples, frame.levels, frame.estimate, 1.0)
                estimate = fit(samples, frame.levels, frame.estimate, FINE_TURNS)
                add_frame(samples, frame.levels, estimate, -1.0)
                frames[k] = Frame(frame.levels, frame.payload, estimate, frame.repaired)


@kernel
def decode(samples: np.ndarray, demodulator: int) -> tuple[list[Frame], Frame, float]:
    """Decode and subtract the bursts in `samples`, which must be of the order of 1 or less.

    Returns the frames, the failed attempt with the clearest preamble, and that preamble's share.
    """
    first, last = GUARD // HOP // 2, (samples.size - 2 * GUARD) // HOP
    scores, frequencies = np.zeros(max(last, 0) + 1, np.float32), np.zeros(max(last, 0) + 1, np.float32)
    reaches = np.zeros(scores.size)  # [hop]: the sample up to which a failed attempt there ran
    scan(samples, first, last, _TRAINING_THRESHOLD, scores, frequencies)
    templates = preamble.make_templates()
    frames = [_nothing() for _ in range(0)]
    failure, failure_share = _nothing(), 0.0

    hop = first
    while hop < last and len(frames) < samples.size // 64:
        if scores[hop] == 0 or scores[hop] < scores[hop - 1] or scores[hop] <= scores[hop + 1]:
            hop += 1
            continue
        frame, share = _attempt(samples, hop, as_float(frequencies[hop]), templates, demodulator)
        if frame.payload.size == 0 or _is_echo(frame, frames):
            if share > failure_share:
                failure, failure_share = frame, share
            reaches[hop], scores[hop] = _end(frame), -scores[hop]
            hop += 1
            continue
        frames.append(frame)
        add_frame(samples, frame.levels, frame.estimate, -1.0)
        subtract_ramps(samples, frame.levels, frame.estimate)

        changed = max(math.floor((frame.estimate.start - RAMP_SAMPLES) / HOP) - WINDOW_HOPS, first)
        scan(
            samples,
            changed,
            min(math.ceil((_end(frame) + RAMP_SAMPLES) / HOP), last),
            _TRAINING_THRESHOLD,
            scores,
            frequencies,
        )
        hop = changed
        # Earlier attempts that ran into this burst get another chance.
        for earlier in range(changed - 1, max(changed - 5 * SLOT_SAMPLES // HOP, first) - 1, -1):
            if scores[earlier] < 0 and reaches[earlier] > HOP * changed:
                hop, scores[earlier] = earlier, -scores[earlier]
    _refit_overlaps(samples, frames)
    return frames, failure, failure_share
