"""Random AIS bursts, and recordings of them."""

from dataclasses import replace

import numpy as np

from waveforms.ais import CHANNELS_HZ, SAMPLE_RATE_HZ
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density

SPACING_S = 0.04


def random_burst(rng, instant_s, **fields):
    """Message 1 with random contents, CFO, phase and preamble, unless `fields` say otherwise."""
    drawn = {
        "payload": b"\x04" + rng.bytes(20),
        "cfo_hz": rng.uniform(-4500, 4500),
        "phase_rad": rng.uniform(0, 2 * np.pi),
        "first_training_bit": int(rng.integers(2)),
        "first_level": int(rng.choice([-1, 1])),
    }
    return Burst(instant_s=instant_s, **drawn | fields)


def burst_train(rng, count, **fields):
    """Bursts that do not overlap, at random fractions of a sample."""
    return [random_burst(rng, SPACING_S * (k + 0.5) + rng.uniform(0, 0.002), **fields) for k in range(count)]


def on_channel(burst, channel, center_freq_hz):
    """The burst as a recorder tuned to `center_freq_hz` sees it."""
    return replace(burst, cfo_hz=burst.cfo_hz + CHANNELS_HZ[channel] - center_freq_hz)


def record(rng, bursts, ebn0_db, sample_rate_hz=SAMPLE_RATE_HZ):
    """The bursts in white noise; `ebn0_db` is that of amplitude 1."""
    count = round((max(burst.end_s for burst in bursts) + 0.01) * sample_rate_hz)
    noise = complex_noise(rng, count, noise_density(ebn0_db), sample_rate_hz)
    return modulate(bursts, count, sample_rate_hz) + noise


def with_agc(samples, bursts, cut_db):
    """38.4 kHz samples from a recorder that turns its gain down during each burst, over some 60 bits."""
    gain, least = np.ones(samples.size), 10 ** (-cut_db / 20)
    for burst in bursts:
        during = gain[round((burst.start_s + 0.002) * SAMPLE_RATE_HZ) : round(burst.end_s * SAMPLE_RATE_HZ)]
        during[:] = least + (1 - least) * np.exp(-np.arange(during.size) / 240)
    return samples * gain


def payloads(items):
    return [item.payload for item in items]


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
