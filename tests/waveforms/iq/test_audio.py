import numpy as np
import pytest

from support.recordings import harbour, on_air, stored
from waveforms.ais.position_report import position_report
from waveforms.burst import Burst, modulate
from waveforms.channel.noise import complex_noise, noise_density
from waveforms.iq.audio import holds_audio
from waveforms.iq.sample_formats import RAW_FORMATS


def is_audio(content):
    return holds_audio(np.frombuffer(bytearray(content), np.uint8), None, None, stated=False)


@pytest.mark.parametrize("seed", range(24))
def test_a_discriminators_output_is_known_without_a_header(seed):
    rng = np.random.default_rng(seed)
    rate_hz, count = rng.choice([44_100, 48_000, 96_000]), 6000
    payload = position_report(int(rng.integers(2e8, 8e8)), *rng.uniform(-80, 80, 2))
    burst = Burst(payload, rng.uniform(0.02, 0.04), rng.uniform(-4000, 4000), first_training_bit=seed % 2)
    iq = modulate([burst], count, rate_hz) + complex_noise(rng, count, noise_density(25), rate_hz)
    audio = rng.choice([-0.3, 0.1]) * np.angle(iq[1:] * iq[:-1].conj())
    channels = np.column_stack([rng.normal(0, 0.1, audio.size), audio]) if seed % 3 else audio
    assert is_audio((channels * 2**15).astype("<i2") if seed % 4 else channels.astype("<f4"))


@pytest.mark.parametrize("dtype", ["<i2", "<f4"])
def test_iq_is_never_taken_for_audio(dtype):
    on_channel = [
        (position_report(211_000_001, 54, 10), "A", 0.03 * k, 600.0 * (k - 5)) for k in range(1, 10)
    ]
    for samples in (harbour(), on_air(on_channel, 0.3, 48e3, 161.975e6, 60), np.zeros(9000)):
        content = np.frombuffer(bytearray(stored(samples, dtype)), np.uint8)
        assert not holds_audio(content, RAW_FORMATS["cu8"], 50e3, stated=False)
