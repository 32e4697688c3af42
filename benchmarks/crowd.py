"""A seeded crowd of ships under a satellite, on channels A and B, as one to four antennas hear it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.traffic import CENTER_HZ, random_burst
from waveforms.ais import BIT_RATE, CHANNELS_HZ, RAMP_BITS, SLOT_S
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density

_EARTH_KM, _ORBIT_KM, _LIGHT_KM_PER_S = 6371.0, 6971.0, 299_792.458
_HORIZON_KM = math.sqrt(_ORBIT_KM**2 - _EARTH_KM**2)
_HORIZON_DOPPLER_HZ = 3730.0
# In both polarisations together, and how much it differs from ship to ship.
_HORIZON_EBN0_DB, _SPREAD_DB = 14.0, 2.0
_OSCILLATOR_HZ, _INDEX_SPREAD = 500.0, 0.025
_SLOTS_PER_BLOCK = 75


@dataclass(frozen=True)
class Crowd:
    """Ships spread evenly to the horizon, which send a Poisson number of bursts in each slot and channel.

    The antennas are crossed dipoles, and each burst has a plane of polarisation of its own. A third and
    a fourth antenna are a second such pair, half a wavelength further along the track.
    """

    seconds: int
    per_slot: float
    antennas: int = 1
    sample_rate_hz: float = 96_000.0

    def blocks(self, rng: np.random.Generator, sent: list[Burst]) -> Iterator[np.ndarray]:
        """[antenna, sample], at an rms of 0.1 in the noise. Bursts are added to `sent`, at their own CFO."""
        rate_hz, density = self.sample_rate_hz, 0.01 / self.sample_rate_hz
        count, reach = round(_SLOTS_PER_BLOCK * SLOT_S * rate_hz), round(2 * SLOT_S * rate_hz)
        overhang = np.zeros((self.antennas, reach), np.complex64)
        traffic, noise = rng.spawn(2)
        slots = round(self.seconds / SLOT_S)
        for first_slot in range(0, slots, _SLOTS_PER_BLOCK):
            samples = np.pad(overhang, ((0, 0), (0, count)))
            # The last slot stays empty, since its bursts would be cut short.
            for slot in range(first_slot, min(first_slot + _SLOTS_PER_BLOCK, slots - 1)):
                first = round((slot - first_slot) * SLOT_S * rate_hz)
                for channel in "AB":
                    for _ in range(traffic.poisson(self.per_slot)):
                        burst, gains = _arrival(traffic, slot * SLOT_S, density)
                        sent.append(burst)
                        on_air = replace(burst, cfo_hz=burst.cfo_hz + CHANNELS_HZ[channel] - CENTER_HZ)
                        wave = modulate([on_air], reach, rate_hz, slot * SLOT_S)
                        samples[:, first : first + reach] += gains[: self.antennas, None] * wave
            overhang = samples[:, count:]
            yield samples[:, :count] + [complex_noise(noise, count, density, rate_hz) for _ in samples]


def _arrival(rng: np.random.Generator, slot_s: float, density: float) -> tuple[Burst, np.ndarray]:
    """The burst of a ship anywhere in view, and its gains at four antennas."""
    cos_angle = rng.uniform(_EARTH_KM / _ORBIT_KM, 1)
    range_km = math.sqrt(_ORBIT_KM**2 + _EARTH_KM**2 - 2 * _ORBIT_KM * _EARTH_KM * cos_angle)
    elevation = math.asin((_ORBIT_KM * cos_angle - _EARTH_KM) / range_km)
    dipole = math.cos(math.pi / 2 * math.sin(elevation)) / math.cos(elevation)
    ebn0_db = rng.normal(_HORIZON_EBN0_DB, _SPREAD_DB) + 20 * math.log10(dipole * _HORIZON_KM / range_km)
    ahead = math.cos(elevation) * math.cos(rng.uniform(0, 2 * math.pi))

    burst = random_burst(rng, 0.0, math.sqrt(density / noise_density(ebn0_db)), 0.0, _INDEX_SPREAD)
    burst = replace(
        burst,
        instant_s=slot_s + range_km / _LIGHT_KM_PER_S + (RAMP_BITS + burst.bits.size / 2) / BIT_RATE,
        cfo_hz=_HORIZON_DOPPLER_HZ * ahead + rng.uniform(-_OSCILLATOR_HZ, _OSCILLATOR_HZ),
    )
    plane = rng.uniform(0, 2 * math.pi)
    pair = np.array([math.cos(plane), math.sin(plane)])
    return burst, np.concatenate([pair, pair * np.exp(1j * math.pi * ahead)]).astype(np.complex64)
