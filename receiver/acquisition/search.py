"""Find training sequences at unknown times and frequencies.

After NRZI the training sequence repeats every four bits, so its spectrum is a carrier and two
lines 2400 Hz to either side. A sliding DFT over its 24 bits looks for that pattern. The score is
the share of the window's in-band energy that the pattern explains, so it needs no noise level,
and 24 bits are too short for a wrong modulation index to blur the lines.
"""

import numpy as np

from waveforms.ais import SAMPLE_RATE_HZ, SAMPLES_PER_BIT, TRAINING_BITS
from waveforms.jit import inline, kernel

HOP = 4 * SAMPLES_PER_BIT
WINDOW_HOPS = TRAINING_BITS // 4

# One record for each hop, of the window that begins there.
WINDOW = np.dtype(
    [
        ("score", np.float32),  # 0 if it is under the threshold
        ("frequency", np.float32),  # turns per sample
        ("antenna", np.uint8),  # the one with the best score
        ("scanned", np.bool_),
        # What `candidates.py` has tried here.
        ("attempts", np.uint8, 3),  # by each method
        ("preambles", np.uint8),  # how many there are to try, once an attempt has been made
        ("share", np.float32),  # of the clearest
        ("cover", np.float32),  # the clearest share of the failed bursts whose data lie here
        ("quiet", np.bool_),  # whether only noise is left here
        ("reach", np.int32),  # the sample up to which the attempts ran
    ]
)
# A burst at Eb/N0 3 dB explains about 0.45 of the energy, and noise alone about 0.03.
_THRESHOLD = 0.33

# The sidebands fall on bins, and a line between two bins keeps three quarters of its power. The bins reach
# ±5.6 kHz of carrier: Doppler and both oscillators, with a margin.
_BIN_HZ = 240.0
_BINS = 68
_SIDEBAND_BINS = 10
_CARRIERS = _BINS - 2 * _SIDEBAND_BINS
SEARCH_RANGE_HZ = _BIN_HZ * (_CARRIERS - 1) / 2

# The amplitudes of the three lines at BT 0.4.
_CARRIER, _SIDEBAND = np.float32(0.716), np.float32(0.484)
# The bins overlap, so a window's energy is counted this many times over.
_OVERLAP = np.float32(SAMPLE_RATE_HZ / _BIN_HZ / (HOP * WINDOW_HOPS))

_FREQUENCIES = (np.arange(_BINS) - (_BINS - 1) / 2) * _BIN_HZ / SAMPLE_RATE_HZ
_HALF = 40  # the positive frequencies, rounded up to whole vectors
_WIDTH = 2 * _HALF
_PERIOD_HOPS = 20  # after which every bin's phase repeats


def _cos_sin_table(samples: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    angles = 2 * np.pi * np.outer(samples, frequencies)
    return np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)


_POSITIVE = (np.arange(_HALF) + 0.5) * _BIN_HZ / SAMPLE_RATE_HZ
_COS, _SIN = _cos_sin_table(np.arange(HOP // 2) + 0.5, _POSITIVE)
_HOP_COS, _HOP_SIN = _cos_sin_table(HOP * np.arange(_PERIOD_HOPS), _POSITIVE)
_LOWEST = _HALF - _BINS // 2
_IN_BAND = 32  # bins to either side
# Rows for the sums and the differences of the samples on either side of a hop's middle.
_EVEN_RE, _EVEN_IM, _ODD_RE, _ODD_IM = range(4)


@inline
def _transform_hop(samples: np.ndarray, hop: int, folded: np.ndarray, re: np.ndarray, im: np.ndarray) -> None:
    """The DFT of one hop, with its phase counted from the first hop.

    Samples on either side of the hop's middle share their products, as do opposite frequencies.
    """
    middle = HOP * hop + HOP // 2
    for n in range(HOP // 2):
        late, early = samples[middle + n], samples[middle - 1 - n]
        folded[_EVEN_RE, n], folded[_EVEN_IM, n] = late.real + early.real, late.imag + early.imag
        folded[_ODD_RE, n], folded[_ODD_IM, n] = late.real - early.real, late.imag - early.imag
    turn = hop % _PERIOD_HOPS
    for k in range(_HALF):
        even_re = even_im = odd_re = odd_im = np.float32(0)
        for n in range(HOP // 2):
            even_re += folded[_EVEN_RE, n] * _COS[n, k]
            even_im += folded[_EVEN_IM, n] * _COS[n, k]
            odd_re += folded[_ODD_RE, n] * _SIN[n, k]
            odd_im += folded[_ODD_IM, n] * _SIN[n, k]
        cos, sin = _HOP_COS[turn, k], _HOP_SIN[turn, k]
        a, b = even_re * cos - odd_re * sin, even_im * sin + odd_im * cos
        c, d = even_im * cos - odd_im * sin, even_re * sin + odd_re * cos
        re[_HALF + k], im[_HALF + k] = a + b, c - d
        re[_HALF - 1 - k], im[_HALF - 1 - k] = a - b, c + d


@inline
def _match_lines(re: np.ndarray, im: np.ndarray, match: np.ndarray) -> None:
    """For each carrier bin, the amplitude of the best-timed training pattern there."""
    for k in range(_CARRIERS):
        low = _LOWEST + k
        mid, high = low + _SIDEBAND_BINS, low + 2 * _SIDEBAND_BINS
        carrier = re[mid] * re[mid] + im[mid] * im[mid]
        # In phase modulation the two sidebands are opposite conjugates about the carrier.
        beat_re = (re[high] - re[low]) * re[mid] + (im[high] - im[low]) * im[mid]
        beat_im = (im[high] + im[low]) * re[mid] - (re[high] + re[low]) * im[mid]
        beat = np.sqrt(beat_re * beat_re + beat_im * beat_im)
        # A bare tone has no sidebands, and must not pass for a carrier.
        credited = min(carrier, np.float32(2) * beat)
        match[k] = (_CARRIER * credited + _SIDEBAND * beat) / np.sqrt(carrier + np.float32(1e-30))


@inline
def _peak_frequency(match: np.ndarray) -> float:
    best = 1
    for k in range(2, _CARRIERS - 1):
        if match[k] > match[best]:
            best = k
    bend = match[best - 1] - 2 * match[best] + match[best + 1]
    shift = min(max(0.5 * (match[best - 1] - match[best + 1]) / bend, -1.0), 1.0) if bend < 0 else 0.0
    return _FREQUENCIES[best + _SIDEBAND_BINS] + shift * _BIN_HZ / SAMPLE_RATE_HZ


@kernel
def scan(samples: np.ndarray, windows: np.ndarray) -> None:
    """Score those of `windows` that are not yet `scanned`, whose scores must be 0."""
    folded = np.empty((4, HOP // 2), np.float32)
    held_re, held_im = (
        np.empty((WINDOW_HOPS, _WIDTH), np.float32),
        np.empty((WINDOW_HOPS, _WIDTH), np.float32),
    )
    re, im = np.empty(_WIDTH, np.float32), np.empty(_WIDTH, np.float32)
    match = np.empty(_CARRIERS, np.float32)
    for antenna in range(samples.shape[0]):
        received, needed_until = samples[antenna], 0
        for hop in range(windows.size + WINDOW_HOPS - 1):
            if hop < windows.size and not windows[hop].scanned:
                needed_until = hop + WINDOW_HOPS
            if hop >= needed_until:
                continue
            _transform_hop(received, hop, folded, re, im)
            slot = hop % WINDOW_HOPS
            for k in range(_WIDTH):
                held_re[slot, k], held_im[slot, k] = re[k], im[k]
            first = hop - WINDOW_HOPS + 1
            if first < 0 or windows[first].scanned:
                continue
            for k in range(_WIDTH):
                sum_re = sum_im = np.float32(0)
                for held in range(WINDOW_HOPS):
                    sum_re += held_re[held, k]
                    sum_im += held_im[held, k]
                re[k], im[k] = sum_re, sum_im
            energy = np.float32(1e-30)
            for k in range(_HALF - _IN_BAND, _HALF + _IN_BAND):
                energy += re[k] * re[k] + im[k] * im[k]
            _match_lines(re, im, match)
            window = windows[first]
            window.scanned = antenna == samples.shape[0] - 1
            needed = np.float32(np.sqrt(max(_THRESHOLD, window.score) * energy / _OVERLAP))
            found = False
            for k in range(_CARRIERS):
                found |= match[k] > needed
            if found:
                best = np.float32(0)
                for k in range(_CARRIERS):
                    best = max(best, match[k])
                window.score = best * best * _OVERLAP / energy
                window.frequency, window.antenna = _peak_frequency(match), antenna
