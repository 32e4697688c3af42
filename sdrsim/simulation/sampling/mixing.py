"""The samples that a satellite's receiver gets. This is the one place where bursts are summed.

samples = receiver's impairments (Σ antenna gains × path's impairments (burst))
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from sdrsim.scenario.settings import Channel
from sdrsim.simulation.sampling.impairments import BandLimit, Noise, PhaseNoise
from sdrsim.simulation.sampling.stretches import REACH_TICKS, TICKS_PER_S, Stretch, middle_ticks
from sdrsim.simulation.truth import Arrivals, Pass, Transmissions
from waveforms.ais.hdlc import framed
from waveforms.burst import SHAPE, burst_waves
from waveforms.channel.impairments import Impairment, by_place, impair
from waveforms.channel.noise import FULL_SCALE_EBN0_DB, noise_density
from waveforms.channel.passband import through_passband

NOISE_DENSITY = noise_density(FULL_SCALE_EBN0_DB)

_BLOCK_TICKS = TICKS_PER_S
_BURSTS_AT_ONCE = 32  # which stay in the processor's cache


def _of_each_burst(channel: Channel) -> list[Impairment]:
    impairments: list[Impairment] = []
    if channel.phase_noise_deg:
        impairments.append(PhaseNoise(channel.phase_noise_deg))
    if channel.filter_signal:
        impairments.append(BandLimit(channel.noise_bandwidth_hz))
    return impairments


def _of_the_sum(channel: Channel, stretch: Stretch) -> list[Impairment]:
    return [Noise(NOISE_DENSITY, None if stretch.white_noise else channel.noise_bandwidth_hz)]


def _shapes(sent: Transmissions, arrivals: Arrivals, rows: np.ndarray, start_s: np.ndarray) -> np.ndarray:
    """Of these arrivals, with each instant counted from its `start_s`."""
    shapes, n = np.empty(rows.size, SHAPE), arrivals.transmission[rows]
    for name in ("cfo_hz", "cfo_rate_hz_per_s", "phase_rad"):
        shapes[name] = getattr(arrivals, name)[rows]
    for name in ("modulation_index", "first_level", "settling_hz", "settling_s"):
        shapes[name] = getattr(sent, name)[n]
    shapes["instant_s"] = arrivals.time_s[rows] - start_s
    shapes["amplitude"] = 10 ** ((arrivals.ebn0_db[rows] - FULL_SCALE_EBN0_DB) / 20)
    # Doppler squeezes the bits as it does the carrier.
    shapes["bit_rate_error_ppm"] = (
        sent.bit_rate_error_ppm[n] + 1e6 * arrivals.doppler_hz[rows] / sent.carrier_hz[n]
    )
    return shapes


def _modulated(
    truth: Pass, arrivals: Arrivals, rows: np.ndarray, start_s: np.ndarray, count: int, rate_hz: float
) -> np.ndarray:
    """[burst, sample]: `count` samples of each of these arrivals, from its `start_s` on."""
    channel, sent, n = truth.scenario.channel, truth.transmissions, arrivals.transmission[rows]
    shapes = _shapes(sent, arrivals, rows, start_s)
    frames, lengths = framed(sent.payload[n], sent.payload_bytes[n], sent.first_training_bit[n])
    if channel.path == "baseband":
        return burst_waves(shapes, frames, lengths, np.arange(count) / rate_hz)
    carrier_hz = max(channel.passband_carrier_hz, 2 * rate_hz)
    envelopes = (partial(burst_waves, shapes[[k]], frames[[k]], lengths[[k]]) for k in range(rows.size))
    return np.array([through_passband(each, count, rate_hz, 0.0, carrier_hz) for each in envelopes])


@lru_cache(maxsize=8)
def _tone(turns_per_sample: float, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * turns_per_sample * np.arange(count)).astype(np.complex64)


def _received(
    truth: Pass,
    satellite: str,
    stretches: Sequence[Stretch],
    rng: np.random.Generator,
    on_path: Sequence[Impairment],
    own_rng: np.random.Generator,
) -> Iterator[tuple[int, np.ndarray]]:
    """Each burst of the stretches in turn: its first tick, and its [antenna, sample] from there."""
    arrivals, rate_hz = truth.on_air(satellite), stretches[0].sample_rate_hz
    rows, length = np.concatenate([each.arrivals for each in stretches]), _burst_samples(rate_hz)
    centers_hz = np.repeat([each.center_hz for each in stretches], [each.arrivals.size for each in stretches])
    offsets_hz = truth.transmissions.carrier_hz[arrivals.transmission[rows]] - centers_hz
    for first in range(0, rows.size, _BURSTS_AT_ONCE):
        own = rows[some := slice(first, first + _BURSTS_AT_ONCE)]
        ticks = middle_ticks(arrivals.time_s[own]) - REACH_TICKS
        bursts = _modulated(truth, arrivals, own, ticks / TICKS_PER_S, length, rate_hz)
        bursts = impair(_of_each_burst(truth.scenario.channel), bursts, rate_hz, rng)
        each = zip(
            ticks.tolist(),
            bursts,
            arrivals.antenna_gain[own, :, None],
            offsets_hz[some].tolist(),
            strict=True,
        )
        for tick, burst, gains, offset_hz in each:
            burst = impair(on_path, burst[None], rate_hz, own_rng)
            yield tick, gains * (burst * _tone(offset_hz / rate_hz, length) if offset_hz else burst)


def _burst_samples(rate_hz: float) -> int:
    return 2 * REACH_TICKS * round(rate_hz / TICKS_PER_S)


def mix_all(
    truth: Pass,
    satellite: str,
    stretches: Sequence[Stretch],
    rng: np.random.Generator,
    of_the_sum: Sequence[Impairment] | None = None,
    impairments: Sequence[Impairment] = (),
) -> Iterator[Iterator[np.ndarray]]:
    """Each stretch as [antenna, sample], a second at a time. Read one to its end before taking the next.

    `of_the_sum` replaces the receiver's noise. A user's `impairments` follow the scenario's own.
    """
    on_path, in_receiver = by_place(impairments)
    # A stream of their own, so that the noise is the same with them and without.
    own_rng = rng.spawn(1)[0] if impairments else rng
    bursts, arrivals = _received(truth, satellite, stretches, rng, on_path, own_rng), truth.on_air(satellite)

    def blocks(stretch: Stretch) -> Iterator[np.ndarray]:
        rate_hz, per_tick = stretch.sample_rate_hz, round(stretch.sample_rate_hz / TICKS_PER_S)
        noise = _of_the_sum(truth.scenario.channel, stretch) if of_the_sum is None else of_the_sum
        length, left = _burst_samples(rate_hz), stretch.arrivals.size
        overhang = np.zeros((arrivals.antenna_gain.shape[1], length), np.complex64)
        waiting = next(bursts) if left else None
        for first in range(stretch.first_tick, stretch.end_tick, _BLOCK_TICKS):
            end = min(first + _BLOCK_TICKS, stretch.end_tick)
            count = (end - first) * per_tick
            total = np.zeros((len(overhang), count + length), np.complex64)
            total[:, :length] = overhang
            while waiting and waiting[0] < end:
                total[:, (waiting[0] - first) * per_tick :][:, :length] += waiting[1]
                waiting = next(bursts) if (left := left - 1) else None
            overhang = total[:, count:]
            yield impair(in_receiver, impair(noise, total[:, :count], rate_hz, rng), rate_hz, own_rng)

    return map(blocks, stretches)


def mix(truth: Pass, satellite: str, stretch: Stretch, *args: Any, **keywords: Any) -> Iterator[np.ndarray]:
    """`mix_all` of one stretch."""
    return next(mix_all(truth, satellite, [stretch], *args, **keywords))
