"""One AIS transmission as it arrives at an antenna, and its complex baseband samples."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from waveforms import gmsk
from waveforms.ais import BIT_RATE, BT, MODULATION_INDEX, RAMP_BITS, SAMPLE_RATE_HZ
from waveforms.ais.hdlc import frame_bits
from waveforms.ais.nrzi import nrzi_encode
from waveforms.jit import inline, kernel
from waveforms.phasor import phasor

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


@kernel
def _keyed(turns: np.ndarray, in_bits: np.ndarray, length: int, amplitude: float) -> np.ndarray:
    samples = np.empty(turns.size, np.complex64)
    for n in range(turns.size):
        samples[n] = np.float32(amplitude) * envelope_at(in_bits[n], length) * phasor(turns[n])
    return samples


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
        bits = np.concatenate([np.ones(RAMP_BITS, np.uint8), self.bits, np.zeros(TAIL_BITS, np.uint8)])
        in_bits = (times_s - self.start_s) / self.bit_s
        winding = gmsk.winding_at(nrzi_encode(bits, self.first_level), gmsk.phase_pulse(self.bt), in_bits)
        t = times_s - self.instant_s
        carrier = self.phase_rad / (2 * math.pi) + t * (self.cfo_hz + t * self.cfo_rate_hz_per_s / 2)
        if self.settling_hz:
            since_s = np.maximum(times_s - self.start_s, 0)
            carrier -= self.settling_hz * self.settling_s * np.exp(-since_s / self.settling_s)
        return _keyed(
            carrier + self.modulation_index / 2 * winding, in_bits, self.bits.size, float(self.amplitude)
        )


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
