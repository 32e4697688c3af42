"""The radio path on a real carrier: mix up, band-pass, mix down, low-pass and decimate."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from waveforms.ais import SAMPLE_RATE_HZ
from waveforms.burst import Burst, modulate
from waveforms.lowpass import lowpass_taps

# The complex envelope does not depend on the carrier, so a low one gives the same samples sooner.
SCALED_CARRIER_HZ = 120_000.0


def modulate_passband(
    bursts: Sequence[Burst],
    count: int,
    sample_rate_hz: float = SAMPLE_RATE_HZ,
    start_s: float = 0.0,
    carrier_hz: float | None = None,
) -> np.ndarray:
    """What `modulate` gives, by way of a real signal at `carrier_hz` plus each burst's CFO.

    The default carrier is `SCALED_CARRIER_HZ`, or the lowest that a higher sample rate allows.
    """
    if carrier_hz is None:
        carrier_hz = max(SCALED_CARRIER_HZ, 2 * sample_rate_hz)

    def envelope_at(times_s: np.ndarray) -> np.ndarray:
        return modulate(bursts, times_s.size, (times_s.size - 1) / np.ptp(times_s), times_s[0])

    return through_passband(envelope_at, count, sample_rate_hz, start_s, carrier_hz)


def through_passband(
    envelope_at: Callable[[np.ndarray], np.ndarray],
    count: int,
    sample_rate_hz: float,
    start_s: float,
    carrier_hz: float,
) -> np.ndarray:
    """The same for any complex envelope, as a function of evenly spaced times."""
    from scipy.signal import oaconvolve

    if carrier_hz < 2 * sample_rate_hz:
        raise ValueError(
            f"a carrier of {carrier_hz:g} Hz is too low; give at least {2 * sample_rate_hz:g} Hz"
        )
    factor = math.ceil(2.5 * (carrier_hz + sample_rate_hz) / sample_rate_hz)
    radio_rate_hz = factor * sample_rate_hz
    carrier = carrier_hz / radio_rate_hz
    channel = lowpass_taps(0.5 / factor, 0.15 / factor)
    preselector = lowpass_taps(1 / factor, 0.5 / factor)
    preselector = (
        2 * preselector * np.cos(2 * np.pi * carrier * (np.arange(preselector.size) - preselector.size // 2))
    )

    margin = math.ceil((channel.size + preselector.size) / 2 / factor)
    envelope = envelope_at(
        start_s + np.arange(-margin * factor, (count + margin) * factor) / radio_rate_hz
    ).ravel()
    oscillator = np.exp(2j * np.pi * carrier * np.arange(envelope.size)).astype(np.complex64)
    on_air = math.sqrt(2) * (envelope * oscillator).real
    selected = oaconvolve(on_air, preselector.astype(np.float32), "same")
    baseband = oaconvolve(math.sqrt(2) * selected * oscillator.conj(), channel.astype(np.float32), "same")
    return baseband[margin * factor :: factor][:count].astype(np.complex64)
