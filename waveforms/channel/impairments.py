"""What a path or a receiver does to samples. An impairment is a function, and a list of them is a chain."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Protocol

import numpy as np

# An AGC holds the rms of I and of Q this far below full scale, where Gaussian noise seldom clips.
_BACKOFF = 4.0
_MOST_BITS = 24


class Impairment(Protocol):
    """Takes complex64 `samples[antenna, sample]`, and returns them changed, in the same shape."""

    def __call__(
        self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator, /
    ) -> np.ndarray: ...


@dataclass(frozen=True)
class OnPath:
    """Marks an impairment of the path: it acts on each burst alone, before other bursts and noise join it."""

    impairment: Impairment

    def __post_init__(self) -> None:
        as_chain([self.impairment])

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        return impair([self.impairment], samples, sample_rate_hz, rng)


@dataclass(frozen=True)
class Adc:
    """Rounds I and Q to 2^`bits` levels within ±`full_scale`, none of them at zero, and clips beyond.

    Without `full_scale`, an AGC sets it to four times the rms of each block of samples.

    >>> Adc(bits=2, full_scale=1)(np.array([0.1 - 0.6j, 5 + 0j]), 38_400, None).tolist()
    [(0.25-0.75j), (0.75+0.25j)]
    """

    bits: int
    full_scale: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.bits, Integral) and 1 <= self.bits <= _MOST_BITS):
            raise ValueError(f"bits is {self.bits!r}; give a whole number from 1 to {_MOST_BITS}")
        if self.full_scale is not None and not 0 < self.full_scale < math.inf:
            raise ValueError(f"full_scale is {self.full_scale}; give more than 0, or None for an AGC")

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        rails = np.ascontiguousarray(samples, np.complex128).view(np.float64)
        full_scale = self.full_scale or _BACKOFF * math.sqrt(np.mean(rails**2))
        if full_scale == 0:
            return samples
        half = 2 ** (self.bits - 1)
        codes = np.floor(rails * half / full_scale).clip(-half, half - 1)
        return ((codes + 0.5) * full_scale / half).view(np.complex128).astype(np.complex64)


@dataclass(frozen=True)
class IqImbalance:
    """A mixer whose Q branch is `gain_db` stronger than its I branch, and `phase_deg` out of quadrature.

    With g and φ for these, I' = I and Q' = g (Q cos φ − I sin φ). Each signal gets an image across the
    centre frequency, with (1 − 2g cos φ + g²) / (1 + 2g cos φ + g²) of its power.
    """

    gain_db: float = 0.0
    phase_deg: float = 0.0

    def __post_init__(self) -> None:
        for name, most in (("gain_db", 20), ("phase_deg", 90)):
            if not abs(value := getattr(self, name)) <= most:
                raise ValueError(f"{name} is {value}; give -{most} to {most}")

    def __call__(self, samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        branch = cmath.rect(10 ** (self.gain_db / 20), -math.radians(self.phase_deg))
        return samples.real + 1j * (branch * samples).imag


def as_chain(impairments: Impairment | Iterable[Impairment]) -> tuple[Impairment, ...]:
    """One impairment or several, checked."""
    chain = tuple(impairments) if isinstance(impairments, Iterable) else (impairments,)
    if not all(callable(each) and not isinstance(each, type) for each in chain):
        raise ValueError(
            f"impairments is {impairments!r:.60}; give functions of (samples, sample_rate_hz, rng), "
            "or objects such as sdrsim.Adc(bits=8)"
        )
    return chain


def by_place(chain: Iterable[Impairment]) -> tuple[list[Impairment], list[Impairment]]:
    """Those of the path, and those of the receiver, which act on the sum of bursts and noise."""
    chain = list(chain)
    return [i for i in chain if isinstance(i, OnPath)], [i for i in chain if not isinstance(i, OnPath)]


def impair(
    chain: Iterable[Impairment], samples: np.ndarray, sample_rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Pass `samples[antenna, sample]` through each impairment in turn."""
    for impairment in chain:
        changed = np.asarray(impairment(samples, sample_rate_hz, rng))
        if changed.shape != samples.shape or changed.dtype.kind != "c" or not np.isfinite(changed).all():
            name = getattr(impairment, "__name__", type(impairment).__name__)
            raise ValueError(
                f"impairment {name} returned {changed.dtype} of shape {changed.shape}; "
                f"return finite complex samples in the shape that it was given, {samples.shape}"
            )
        samples = changed.astype(np.complex64, copy=False)
    return samples
