"""The samples that a satellite's receiver gets. This is the one place where bursts are summed.

samples = receiver's impairments (Σ antenna gains × path's impairments (burst))
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sdrsim.scenario.settings import Channel
from sdrsim.simulation.sampling.impairments import BandLimit, Noise, PhaseNoise
from sdrsim.simulation.sampling.stretches import REACH_TICKS, TICKS_PER_S, Stretch, middle_ticks
from sdrsim.simulation.truth import Arrivals, Pass, Transmissions
from waveforms.burst import Burst, modulate
from waveforms.channel.impairments import Impairment, by_place, impair
from waveforms.channel.noise import FULL_SCALE_EBN0_DB, noise_density
from waveforms.channel.passband import modulate_passband

NOISE_DENSITY = noise_density(FULL_SCALE_EBN0_DB)

_BLOCK_TICKS = TICKS_PER_S


def _of_each_burst(channel: Channel) -> list[Impairment]:
    impairments: list[Impairment] = []
    if channel.phase_noise_deg:
        impairments.append(PhaseNoise(channel.phase_noise_deg))
    if channel.filter_signal:
        impairments.append(BandLimit(channel.noise_bandwidth_hz))
    return impairments


def _of_the_sum(channel: Channel, stretch: Stretch) -> list[Impairment]:
    return [Noise(NOISE_DENSITY, None if stretch.white_noise else channel.noise_bandwidth_hz)]


def _burst(sent: Transmissions, arrivals: Arrivals, k: int, start_s: float) -> Burst:
    """Arrival `k`, with its instant counted from `start_s`."""
    n = arrivals.transmission[k]
    return Burst(
        sent.payload[n, : sent.payload_bytes[n]].tobytes(),
        instant_s=arrivals.time_s[k] - start_s,
        cfo_hz=arrivals.cfo_hz[k],
        cfo_rate_hz_per_s=arrivals.cfo_rate_hz_per_s[k],
        amplitude=10 ** ((arrivals.ebn0_db[k] - FULL_SCALE_EBN0_DB) / 20),
        phase_rad=arrivals.phase_rad[k],
        modulation_index=sent.modulation_index[n],
        # Doppler squeezes the bits as it does the carrier.
        bit_rate_error_ppm=sent.bit_rate_error_ppm[n] + 1e6 * arrivals.doppler_hz[k] / sent.carrier_hz[n],
        first_training_bit=int(sent.first_training_bit[n]),
        first_level=int(sent.first_level[n]),
        settling_hz=sent.settling_hz[n],
        settling_s=sent.settling_s[n],
    )


def _modulated(channel: Channel, burst: Burst, count: int, sample_rate_hz: float) -> np.ndarray:
    if channel.path == "baseband":
        return modulate([burst], count, sample_rate_hz)
    carrier_hz = max(channel.passband_carrier_hz, 2 * sample_rate_hz)
    return modulate_passband([burst], count, sample_rate_hz, carrier_hz=carrier_hz)


def mix(
    truth: Pass,
    satellite: str,
    stretch: Stretch,
    rng: np.random.Generator,
    of_the_sum: Sequence[Impairment] | None = None,
    impairments: Sequence[Impairment] = (),
) -> Iterator[np.ndarray]:
    """A stretch as [antenna, sample], a second at a time.

    `of_the_sum` replaces the receiver's noise. A user's `impairments` follow the scenario's own.
    """
    channel, sent, arrivals = truth.scenario.channel, truth.transmissions, truth.on_air(satellite)
    rate_hz, per_tick = stretch.sample_rate_hz, round(stretch.sample_rate_hz / TICKS_PER_S)
    on_path, in_receiver = by_place(impairments)
    of_each_burst = _of_each_burst(channel)
    of_the_sum = _of_the_sum(channel, stretch) if of_the_sum is None else of_the_sum
    # A stream of their own, so that the noise is the same with them and without.
    own_rng = rng.spawn(1)[0] if impairments else rng
    first_ticks, length = (
        middle_ticks(arrivals.time_s[stretch.arrivals]) - REACH_TICKS,
        2 * REACH_TICKS * per_tick,
    )
    overhang = np.zeros((arrivals.antenna_gain.shape[1], length), np.complex64)
    for first in range(stretch.first_tick, stretch.end_tick, _BLOCK_TICKS):
        end = min(first + _BLOCK_TICKS, stretch.end_tick)
        count = (end - first) * per_tick
        total = np.zeros((len(overhang), count + length), np.complex64)
        total[:, :length] = overhang
        beginning = slice(*first_ticks.searchsorted((first, end)))
        for k, tick in zip(stretch.arrivals[beginning], first_ticks[beginning].tolist(), strict=True):
            burst = _modulated(channel, _burst(sent, arrivals, k, tick / TICKS_PER_S), length, rate_hz)
            burst = impair(on_path, impair(of_each_burst, burst[None], rate_hz, rng), rate_hz, own_rng)
            if offset_hz := sent.carrier_hz[arrivals.transmission[k]] - stretch.center_hz:
                burst = burst * np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(length))
            total[:, (tick - first) * per_tick :][:, :length] += arrivals.antenna_gain[k, :, None] * burst
        overhang = total[:, count:]
        yield impair(in_receiver, impair(of_the_sum, total[:, :count], rate_hz, rng), rate_hz, own_rng)
