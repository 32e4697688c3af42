"""Stored samples to complex64.

A block stays in the cache, so NumPy is quick enough, and a new format needs no compiling.
"""

import math

import numpy as np

from waveforms.iq.sample_formats import SampleFormat

# Filters sum thousands of samples in float32, which overflows at 3e38.
_LARGEST = np.float32(1e30)
_USUAL_MAGNITUDES = (1e-15, 1e15)


def _from_integers(words: np.ndarray, sample_format: SampleFormat) -> np.ndarray:
    parts = words.astype(np.float32)
    if sample_format.zero:
        parts -= np.float32(sample_format.zero)
    parts *= np.float32(1 / sample_format.full_scale)
    return parts


def _from_floats(words: np.ndarray, gain: float) -> tuple[np.ndarray, int]:
    with np.errstate(all="ignore"):
        parts = (words if gain == 1 else words * np.float64(gain)).astype(np.float32)
        if parts.max(initial=0) < _LARGEST and parts.min(initial=0) > -_LARGEST:
            return parts, 0
        invalid = ~(np.abs(parts) < _LARGEST)
    parts[invalid] = 0
    return parts, int(invalid.sum())


def _words(stored: np.ndarray, sample_format: SampleFormat) -> np.ndarray:
    """The whole samples in some bytes, as native numbers."""
    stored = stored[: stored.size - stored.size % sample_format.sample_bytes]
    if sample_format.bits == 24:
        triples = stored.reshape(-1, 3)
        low = triples[:, 0] | triples[:, 1].astype(np.int32) << 8
        return low | triples[:, 2].view(np.int8).astype(np.int32) << 16
    native = np.dtype(f"{sample_format.kind}{sample_format.bits // 8}")
    return stored.view(native.newbyteorder(">" if sample_format.big_endian else "<")).astype(
        native, copy=False
    )


def to_complex(
    stored: np.ndarray, sample_format: SampleFormat, gain: float = 1.0, swap_iq: bool = False
) -> tuple[np.ndarray, int]:
    """The samples in an array of bytes, and how many values were NaN or infinite and became zero.

    Integers are scaled so that full scale is 1, and floats are multiplied by `gain`. Several antennas
    give [antenna, sample].

    >>> to_complex(np.array([0, 64, 0, 128], np.uint8), SampleFormat("i", 16))
    (array([0.5-1.j], dtype=complex64), 0)
    """
    words = _words(stored, sample_format)
    if sample_format.kind == "f":
        parts, invalid = _from_floats(words, gain)
    else:
        parts, invalid = _from_integers(words, sample_format), 0
    samples = parts.view(np.complex64)
    if swap_iq:
        np.conjugate(samples, out=samples)
        samples *= np.complex64(1j)
    if sample_format.antennas > 1:
        samples = np.ascontiguousarray(samples.reshape(-1, sample_format.antennas).T)
    return samples, invalid


def fitting_gain(stored: np.ndarray, sample_format: SampleFormat) -> float | None:
    """What to multiply samples by so that float32 has room for them: nearly always 1. None for silence."""
    if sample_format.kind != "f":
        return 1.0
    if not stored.any():
        return None
    words = _words(stored, sample_format)
    magnitudes = np.abs(words[np.isfinite(words)])
    magnitudes = magnitudes[magnitudes > 0]
    if not magnitudes.size:
        return None
    typical = float(np.partition(magnitudes, magnitudes.size // 2)[magnitudes.size // 2])
    usual = _USUAL_MAGNITUDES[0] < typical < _USUAL_MAGNITUDES[1]
    return 1.0 if usual else 2.0 ** -max(math.frexp(typical)[1], -1000)
