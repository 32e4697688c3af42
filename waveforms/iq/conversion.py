"""Stored samples to complex64, in one pass."""

import math

import numpy as np

from waveforms.iq.sample_formats import SampleFormat
from waveforms.jit import kernel

# Filters sum thousands of samples in float32, which overflows at 3e38.
_LARGEST = np.float32(1e30)
_USUAL_MAGNITUDES = (1e-15, 1e15)


@kernel
def _scale_integers(words: np.ndarray, zero: np.float32, scale: np.float32, parts: np.ndarray) -> None:
    for n in range(words.size):
        parts[n] = (np.float32(words[n]) - zero) * scale


@kernel
def _scale_floats(words: np.ndarray, scale: float, parts: np.ndarray) -> int:
    """Returns how many values were not usable numbers; those become zero."""
    invalid = 0
    for n in range(words.size):
        value = np.float32(words[n] * scale)
        usable = abs(value) < _LARGEST
        parts[n] = value if usable else np.float32(0)
        invalid += not usable
    return invalid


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

    >>> to_complex(np.array([0, 64, 0, 128], np.uint8), SampleFormat("i", 16))
    (array([0.5-1.j], dtype=complex64), 0)
    """
    words = _words(stored, sample_format)
    parts, invalid = np.empty(words.size, np.float32), 0
    if sample_format.kind == "f":
        invalid = _scale_floats(words, gain, parts)
    else:
        _scale_integers(
            words, np.float32(sample_format.zero), np.float32(gain / sample_format.full_scale), parts
        )
    samples = parts.view(np.complex64)
    if swap_iq:
        np.conjugate(samples, out=samples)
        samples *= np.complex64(1j)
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
