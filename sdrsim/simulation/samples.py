"""The samples that a satellite's receiver gets: bursts at their link budget's level, in noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdrsim.scenario.settings import Channel
from sdrsim.simulation.truth import Pass
from waveforms.ais import SAMPLE_RATE_HZ, SLOT_S
from waveforms.burst import Burst, modulate
from waveforms.noise import band_limit, complex_noise, noise_density
from waveforms.passband import modulate_passband
from waveforms.position_report import position_report

# Clips start and end on ticks, which are whole microseconds and whole samples at 38.4 and 96 kS/s.
TICKS_PER_S = 800
# A burst at this Eb/N0 has amplitude 1, so that ordinary passes stay well within full scale.
_FULL_SCALE_EBN0_DB = 50.0
NOISE_DENSITY = noise_density(_FULL_SCALE_EBN0_DB)

# What a clip holds on each side of a burst's middle: half a slot, and room for filters to ring.
_REACH_TICKS = math.ceil((SLOT_S / 2 + 0.003) * TICKS_PER_S)


class Clip(NamedTuple):
    """A stretch of one channel at 38.4 kHz."""

    carrier_hz: float
    start_time_s: float
    samples: np.ndarray


@dataclass(frozen=True)
class Cluster:
    """Arrivals on one channel that overlap or nearly do, and the ticks from 1970 that hold them."""

    first_tick: int
    last_tick: int
    carrier_hz: float
    arrivals: np.ndarray


def arrival_ticks(truth: Pass, satellite: str) -> tuple[np.ndarray, np.ndarray]:
    """For each arrival, the ticks at which its samples start and end."""
    middles = np.rint(truth.arrivals[satellite].time_s * TICKS_PER_S).astype(np.int64)
    return middles - _REACH_TICKS, middles + _REACH_TICKS


def clusters(truth: Pass, satellite: str) -> list[Cluster]:
    """Everything that reaches one satellite, in order of time."""
    arrivals = truth.arrivals[satellite]
    carriers_hz = truth.transmissions.carrier_hz[arrivals.transmission]
    firsts, lasts = arrival_ticks(truth, satellite)
    found = []
    for carrier_hz in np.unique(carriers_hz).tolist():
        own = np.flatnonzero(carriers_hz == carrier_hz)
        for rows in np.split(own, 1 + np.flatnonzero(firsts[own[1:]] >= lasts[own[:-1]])):
            found.append(Cluster(int(firsts[rows[0]]), int(lasts[rows[-1]]), carrier_hz, rows))
    return sorted(found, key=lambda cluster: cluster.first_tick)


def _burst(truth: Pass, satellite: str, k: int, start_s: float) -> Burst:
    """Arrival `k`, with its instant counted from `start_s`."""
    arrivals, sent = truth.arrivals[satellite], truth.transmissions
    n = arrivals.transmission[k]
    payload = position_report(
        int(sent.mmsi[n]),
        sent.reported_lat_deg[n],
        sent.reported_lon_deg[n],
        float(sent.reported_sog_kn[n]),
        float(sent.reported_cog_deg[n]),
        second=int(sent.time_s[n] % 60),
    )
    return Burst(
        payload,
        instant_s=arrivals.time_s[k] - start_s,
        cfo_hz=arrivals.cfo_hz[k],
        cfo_rate_hz_per_s=arrivals.cfo_rate_hz_per_s[k],
        amplitude=10 ** ((arrivals.ebn0_db[k] - _FULL_SCALE_EBN0_DB) / 20),
        phase_rad=arrivals.phase_rad[k],
        modulation_index=sent.modulation_index[n],
        # Doppler squeezes the bits as it does the carrier.
        bit_rate_error_ppm=sent.bit_rate_error_ppm[n] + 1e6 * arrivals.doppler_hz[k] / sent.carrier_hz[n],
        first_training_bit=int(sent.first_training_bit[n]),
        first_level=int(sent.first_level[n]),
    )


def _through(channel: Channel, burst: Burst, count: int, sample_rate_hz: float) -> np.ndarray:
    if channel.path == "passband":
        carrier_hz = max(channel.passband_carrier_hz, 2 * sample_rate_hz)
        samples = modulate_passband([burst], count, sample_rate_hz, carrier_hz=carrier_hz)
    else:
        samples = modulate([burst], count, sample_rate_hz)
    if channel.filter_signal and 2 * channel.noise_bandwidth_hz < sample_rate_hz:
        return band_limit(samples, channel.noise_bandwidth_hz, sample_rate_hz)
    return samples


def arrival_samples(truth: Pass, satellite: str, k: int, sample_rate_hz: float) -> tuple[int, np.ndarray]:
    """The first tick of arrival `k`, and its samples about its channel's centre, without noise."""
    first_tick = round(truth.arrivals[satellite].time_s[k] * TICKS_PER_S) - _REACH_TICKS
    burst = _burst(truth, satellite, k, first_tick / TICKS_PER_S)
    count = 2 * _REACH_TICKS * round(sample_rate_hz / TICKS_PER_S)
    return first_tick, _through(truth.scenario.channel, burst, count, sample_rate_hz)


def clip(truth: Pass, satellite: str, cluster: Cluster, rng: np.random.Generator) -> Clip:
    """A cluster's samples, in band-limited noise. Bursts that overlap add up."""
    per_tick = round(SAMPLE_RATE_HZ / TICKS_PER_S)
    count = (cluster.last_tick - cluster.first_tick) * per_tick
    bandwidth_hz = truth.scenario.channel.noise_bandwidth_hz
    samples = complex_noise(rng, count, NOISE_DENSITY, SAMPLE_RATE_HZ, bandwidth_hz)
    for k in cluster.arrivals:
        tick, burst = arrival_samples(truth, satellite, k, SAMPLE_RATE_HZ)
        samples[(tick - cluster.first_tick) * per_tick :][: burst.size] += burst
    return Clip(cluster.carrier_hz, cluster.first_tick / TICKS_PER_S, samples)


def clips(truth: Pass, satellite: str, rng: np.random.Generator) -> Iterator[Clip]:
    """One satellite's samples wherever there is a burst."""
    return (clip(truth, satellite, cluster, rng) for cluster in clusters(truth, satellite))
