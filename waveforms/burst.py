"""One AIS transmission as it arrives at an antenna, and its complex baseband samples."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from waveforms import gmsk
from waveforms.ais import BIT_RATE, BT, MODULATION_INDEX, RAMP_BITS, SAMPLE_RATE_HZ
from waveforms.ais.hdlc import frame_bits
from waveforms.ais.nrzi import write_levels
from waveforms.jit import inline, kernel
from waveforms.phasor import cos_sin

# The standard asks for full power before the training sequence, and none 8 bits after the flag.
_RISE_BITS = 6.0
_HOLD_BITS = 1.0
_FALL_BITS = 4.0
TAIL_BITS = 5
# How quickly a synthesiser settles after key-up. It is an assumption.
SETTLING_S = 0.002


@inline
def envelope_at(t: float, length: int) -> np.float32:
    """The amplitude, from 0 to 1, at `t` bits after key-up for a frame of `length` bits."""
    off = RAMP_BITS + length + _HOLD_BITS + _FALL_BITS
    x = np.float32(max(min(t / _RISE_BITS, (off - t) / _FALL_BITS, 1.0), 0.0))
    return x * x * (np.float32(3) - np.float32(2) * x)


# What `burst_waves` needs of each `Burst` besides its frame.
SHAPE = np.dtype(
    [(name, float) for name in ("instant_s", "cfo_hz", "cfo_rate_hz_per_s", "amplitude", "phase_rad")]
    + [(name, float) for name in ("modulation_index", "bit_rate_error_ppm", "settling_hz", "settling_s")]
    + [("first_level", int)]
)


@kernel
def _write(
    shapes: np.ndarray,
    frames: np.ndarray,
    lengths: np.ndarray,
    pulse: np.ndarray,
    times_s: np.ndarray,
    waves: np.ndarray,
) -> None:
    bits = np.empty(RAMP_BITS + frames.shape[1] + TAIL_BITS, np.uint8)
    levels, in_bits = np.empty(bits.size, np.int8), np.empty(times_s.size)
    for row in range(shapes.size):
        own, length = shapes[row], lengths[row]
        for k in range(bits.size):
            bits[k] = k < RAMP_BITS or (k < RAMP_BITS + length and frames[row, k - RAMP_BITS] > 0)
        write_levels(bits, own.first_level, levels)
        bit_rate, instant_s = BIT_RATE * (1 + 1e-6 * own.bit_rate_error_ppm), own.instant_s
        for n in range(times_s.size):
            in_bits[n] = (times_s[n] - instant_s) * bit_rate + length / 2 + RAMP_BITS
        turns = gmsk.winding_at(levels[: RAMP_BITS + length + TAIL_BITS], pulse, in_bits)
        for n in range(times_s.size):
            turns[n] *= own.modulation_index / 2
        for n in range(times_s.size if own.settling_hz else 0):
            left = math.exp(-max(in_bits[n], 0.0) / (bit_rate * own.settling_s))
            turns[n] -= own.settling_hz * own.settling_s * left
        # Read once, so that the loop vectorises.
        phase, cfo_hz, rate = own.phase_rad / (2 * math.pi), own.cfo_hz, own.cfo_rate_hz_per_s
        amplitude, wave = np.float32(own.amplitude), waves[row]
        for n in range(times_s.size):
            t = times_s[n] - instant_s
            cos, sin = cos_sin(phase + t * (cfo_hz + t * rate / 2) + turns[n])
            envelope = amplitude * envelope_at(in_bits[n], length)
            wave[n] = complex(envelope * cos, envelope * sin)


def burst_waves(
    shapes: np.ndarray, frames: np.ndarray, lengths: np.ndarray, times_s: np.ndarray, bt: float = BT
) -> np.ndarray:
    """[burst, time]: envelopes at ascending times, from records of `SHAPE` and `frames[burst, bit]`."""
    waves = np.empty((shapes.size, times_s.size), np.complex64)
    _write(shapes, frames, lengths, gmsk.phase_pulse(bt), np.ascontiguousarray(times_s, float), waves)
    return waves


@dataclass(frozen=True)
class Burst:
    """A payload, and everything that the transmitter and the path did to it.

    `instant_s` lies midway between the start of the training sequence and the end of the closing
    flag; `cfo_hz` and `phase_rad` are the carrier's at that instant. A carrier that settles is a
    further `settling_hz` off at key-up, which decays with the time constant `settling_s`.
    """

    payload: bytes
    instant_s: float
    cfo_hz: float = 0.0
    cfo_rate_hz_per_s: float = 0.0
    amplitude: float = 1.0
    phase_rad: float = 0.0
    modulation_index: float = MODULATION_INDEX
    bit_rate_error_ppm: float = 0.0
    bt: float = BT
    first_training_bit: int = 0
    first_level: int = 1
    settling_hz: float = 0.0
    settling_s: float = SETTLING_S

    def __post_init__(self) -> None:
        if not self.payload:
            raise ValueError("a burst needs a payload of at least one byte")
        for name in (
            "instant_s",
            "cfo_hz",
            "cfo_rate_hz_per_s",
            "amplitude",
            "phase_rad",
            "modulation_index",
            "settling_hz",
        ):
            if not math.isfinite(getattr(self, name)):
                raise ValueError(f"{name} is {getattr(self, name)}; give a finite number")
        if not abs(self.bit_rate_error_ppm) <= 1e5:
            raise ValueError(
                f"bit_rate_error_ppm is {self.bit_rate_error_ppm}; give at most 100 000 either way"
            )
        if not 0 < self.settling_s < math.inf:
            raise ValueError(f"settling_s is {self.settling_s}; give a time above 0")
        if not 0.2 <= self.bt <= 2:
            raise ValueError(f"bt is {self.bt}; give 0.2 to 2 (AIS uses {BT})")
        if self.first_level not in (-1, 1) or self.first_training_bit not in (0, 1):
            raise ValueError("first_level must be -1 or 1, and first_training_bit 0 or 1")

    @cached_property
    def bits(self) -> np.ndarray:
        """The frame before NRZI, from the training sequence to the closing flag."""
        return frame_bits(self.payload, self.first_training_bit)

    @property
    def bit_s(self) -> float:
        """The duration of one bit."""
        return 1 / (BIT_RATE * (1 + 1e-6 * self.bit_rate_error_ppm))

    @property
    def start_s(self) -> float:
        """When the power begins to rise."""
        return self.instant_s - (self.bits.size / 2 + RAMP_BITS) * self.bit_s

    @property
    def end_s(self) -> float:
        """When the power is gone."""
        return self.instant_s + (self.bits.size / 2 + TAIL_BITS) * self.bit_s

    def samples_at(self, times_s: np.ndarray) -> np.ndarray:
        """The complex envelope at any ascending times."""
        shape = np.array([tuple(getattr(self, name) for name in SHAPE.names or ())], SHAPE)
        return burst_waves(shape, self.bits[None], np.array([self.bits.size]), times_s, self.bt)[0]


def modulate(
    bursts: Iterable[Burst], count: int, sample_rate_hz: float = SAMPLE_RATE_HZ, start_s: float = 0.0
) -> np.ndarray:
    """`count` samples from `start_s` on, in which bursts that overlap add up.

    >>> samples = modulate([Burst(b"AIS burst", instant_s=0.01)], 1024)
    >>> round(float(abs(samples[384])), 4), float(abs(samples[1000]))
    (1.0, 0.0)
    """
    if not 0 < sample_rate_hz < math.inf:
        raise ValueError(f"the sample rate is {sample_rate_hz:g} S/s; give a positive rate")
    samples = np.zeros(count, np.complex64)
    for burst in bursts:
        first = max(0, math.ceil((burst.start_s - start_s) * sample_rate_hz))
        last = min(count, math.ceil((burst.end_s - start_s) * sample_rate_hz))
        if first < last:
            samples[first:last] += burst.samples_at(start_s + np.arange(first, last) / sample_rate_hz)
    return samples
