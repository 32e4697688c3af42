from dataclasses import replace

import numpy as np
import pytest

from receiver.front_end.interference import without_interference
from receiver.stream import receive
from support.bursts import burst_train, payloads, random_burst, record, rms
from waveforms.channel.noise import complex_noise


def tone(count, frequency_hz, level_db, drift_hz_per_s=0.0):
    times_s = np.arange(count) / 38_400
    return 10 ** (level_db / 20) * np.exp(
        2j * np.pi * (frequency_hz + drift_hz_per_s * times_s / 2) * times_s
    )


def assert_unharmed(samples, bursts, most_hz=0.5):
    received = receive(samples)
    assert payloads(received) == payloads(bursts)
    assert rms([r.cfo_hz - b.cfo_hz for r, b in zip(received, bursts, strict=True)]) < most_hz


@pytest.mark.parametrize("seed", range(12))
def test_up_to_three_spurs_anywhere_cost_no_message_and_no_accuracy(seed):
    rng = np.random.default_rng(seed)
    bursts = burst_train(rng, 103)  # a little over one segment
    samples = record(rng, bursts, 14.0)
    for _ in range(1 + seed % 3):
        samples = samples + tone(samples.size, rng.uniform(-15_000, 15_000), rng.uniform(5, 30))
    assert_unharmed(samples * 10.0 ** rng.uniform(-25, 25), bursts)


@pytest.mark.parametrize("spurs", [[(-800, 20, 0.5)], [(1230, 20), (1280, 17)]], ids=["drifting", "close"])
def test_awkward_spurs(spurs):
    rng = np.random.default_rng(20)
    bursts = burst_train(rng, 100)
    samples = record(rng, bursts, 14.0)
    assert_unharmed(samples + sum(tone(samples.size, *spur) for spur in spurs), bursts)


def test_removing_a_spur_does_not_smear_strong_bursts_over_weak_ones():
    rng = np.random.default_rng(21)
    bursts = [replace(b, amplitude=100.0 ** (k % 2)) for k, b in enumerate(burst_train(rng, 60))]
    samples = record(rng, bursts, 12.0)
    assert_unharmed(samples + tone(samples.size, 1234.5, 10), bursts)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_stronger_fm_signal_half_a_channel_away(side):
    rng = np.random.default_rng(22)
    bursts = burst_train(rng, 60, cfo_hz=300.0)
    samples = record(rng, bursts, 14.0)
    speech = np.convolve(rng.standard_normal(samples.size), np.hanning(24), "same")
    deviation = np.exp(2j * np.pi * np.cumsum(800 * speech / speech.std()) / 38_400)
    assert_unharmed(samples + deviation * tone(samples.size, side * 12_500, 15), bursts)


def test_busy_traffic_on_one_carrier_is_not_taken_for_a_spur():
    rng = np.random.default_rng(23)
    bursts = [
        random_burst(rng, 0.02 + k / 37.5, payload=b"\x04" + bytes(20), cfo_hz=300.0) for k in range(80)
    ]
    assert_unharmed(record(rng, bursts, 30.0), bursts, most_hz=0.07)


@pytest.mark.parametrize("count", [4096, 20_000, 160_000])
@pytest.mark.parametrize("density", [0.0, 1e-5])
def test_noise_and_silence_need_no_cleaning(count, density):
    rng = np.random.default_rng(24)
    for _ in range(20):
        noise = complex_noise(rng, count, density)
        assert without_interference(noise, noise, 1.0) is None
