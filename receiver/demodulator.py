"""From a burst that has been found to its frame, by one of the three demodulators."""

import math
from typing import NamedTuple

import numpy as np

from receiver.data_aided import fit
from receiver.discriminator import discriminate
from receiver.estimate import MAX_BITS, Estimate
from receiver.list_decoder import check, flip_costs, likeliest_end, log_probability, repair
from receiver.trellis import Doubt, Path, detect
from waveforms.ais import PREAMBLE_BITS, SAMPLES_PER_BIT
from waveforms.jit import kernel, step

DISCRIMINATOR, COHERENT, LIST = range(3)

_INDEX_VARIANCE = (math.pi * 0.025) ** 2
# Phase noise per bit, in rad²: enough to follow a real transmitter as it settles after key-up.
_WANDER = 1e-4
_FITTED = Doubt(1e-3, 1e-8, 1e-6, _WANDER / 10, 0.0)
_CERTAIN = Doubt(0.0, 0.0, 0.0, 0.0, 0.0)
_ROUGH_TURNS, FINE_TURNS = 0.03, 0.003
# The discriminator has a fair chance only if the preamble shows at least this Eb/N0.
_STRONG_EBN0 = 10.0


class Frame(NamedTuple):
    """A demodulator's result. Without a payload it holds the best guess at the levels."""

    levels: np.ndarray
    payload: np.ndarray
    estimate: Estimate
    repaired: bool


@step
def _doubt_of_preamble(estimate: Estimate) -> Doubt:
    slip = 2 * math.pi * SAMPLES_PER_BIT * estimate.frequency_sigma
    return Doubt(0.1, slip**2, _INDEX_VARIANCE, _WANDER, PREAMBLE_BITS / 2)


@step
def _refit(samples: np.ndarray, path: Path, length: int, estimate: Estimate, tolerance: float) -> Estimate:
    """Fit the first `length` levels of a path, starting from what its tracker had learnt by then."""
    frequency, index = estimate.frequency + path.slips[length - 1], path.indices[length - 1]
    start, phase, _, _, amplitude, ebn0, sigma, chirp, stretch, softness = estimate
    tracked = Estimate(start, phase, frequency, index, amplitude, ebn0, sigma, chirp, stretch, softness)
    return fit(samples, path.levels[:length], tracked, tolerance)


@step
def _read(path: Path, ebn0: float, try_list: bool, payload: np.ndarray) -> tuple[int, int, bool]:
    """The payload's bytes, the frame's bits (a guess, on failure) and whether the list was needed."""
    bits = np.empty(MAX_BITS, np.uint8)
    costs = flip_costs(path, ebn0)
    size, length = check(path.levels, 0.0, bits, payload)
    if size > 0 and check(path.levels, log_probability(costs, length), bits, payload)[0] > 0:
        return size, length, False
    size, length = repair(path, costs, bits, payload) if try_list else (0, 0)
    return (size, length, True) if size > 0 else (0, likeliest_end(path, costs), False)


@step
def _by_discriminator(samples: np.ndarray, estimate: Estimate, doubt: Doubt, ideal: bool) -> Frame:
    payload = np.zeros(MAX_BITS // 8 + 1, np.uint8)
    levels = discriminate(samples, estimate)
    size, length = check(levels, -1.0, np.empty(MAX_BITS, np.uint8), payload)
    if size == 0:
        return Frame(levels, payload[:0], estimate, False)
    if not ideal:
        path = detect(samples, estimate, doubt, levels[:length], length)
        estimate = _refit(samples, path, length, estimate, FINE_TURNS)
    return Frame(levels[:length], payload[:size], estimate, False)


@kernel
def demodulate(
    samples: np.ndarray, estimate: Estimate, preamble: np.ndarray, demodulator: int, known_bits: int
) -> Frame:
    """Demodulate the burst that `estimate` points at, and on success fit it.

    A frame that fails is fitted as it stands and demodulated again, since the whole burst gives
    a better carrier and timing than its preamble did. A strong one that still fails goes to the
    discriminator, which ignores amplitude: a recorder's AGC can turn a burst down so far that
    sequence detection takes it to have ended. `known_bits` above 0 is ideal synchronisation: the
    estimate is taken as exact, and that many bits are demodulated.
    """
    ideal, found = known_bits > 0, estimate
    doubt = _CERTAIN if ideal else _doubt_of_preamble(estimate)
    if demodulator == DISCRIMINATOR:
        return _by_discriminator(samples, found, doubt, ideal)
    payload = np.zeros(MAX_BITS // 8 + 1, np.uint8)
    path = detect(samples, estimate, doubt, preamble, known_bits + 4)
    size, length, repaired = _read(path, estimate.ebn0, ideal and demodulator == LIST, payload)
    if size == 0 and length > 0 and not ideal:
        estimate = _refit(samples, path, length, estimate, _ROUGH_TURNS)
        path = detect(samples, estimate, _FITTED, preamble, length + 4)
        size, length, repaired = _read(path, estimate.ebn0, demodulator == LIST, payload)
    if size == 0 and found.ebn0 > _STRONG_EBN0 and not ideal:
        frame = _by_discriminator(samples, found, doubt, ideal)
        if frame.payload.size > 0:
            return frame
    if size == 0:
        return Frame(path.levels, payload[:0], estimate, False)
    if not ideal:
        estimate = _refit(samples, path, length, estimate, FINE_TURNS)
    return Frame(path.levels[:length], payload[:size], estimate, repaired)
