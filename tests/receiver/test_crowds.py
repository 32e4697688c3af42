"""Collisions, several antennas and unsteady carriers, on fewer bursts than the benchmark uses."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.crowd import Crowd
from benchmarks.outcome import received
from benchmarks.traffic import Traffic
from receiver.acquisition.energy import unexplained
from receiver.clips import on_channel
from receiver.collisions import resolution
from receiver.padding import PADDING, pad
from receiver.stream import SEGMENT_SAMPLES, receive
from support.bursts import burst_train, payloads, random_burst, record, rms
from waveforms.ais import SAMPLE_RATE_HZ, SLOT_SAMPLES
from waveforms.burst import modulate
from waveforms.channel.noise import complex_noise, noise_density


@pytest.mark.parametrize(
    ("source", "least"),
    [
        (Crowd(6, 1.6), 0.5),
        (Crowd(6, 1.6, antennas=2), 0.82),
        (Crowd(4, 3.2, antennas=2), 0.54),
        (Crowd(2, 3.2, antennas=4), 0.7),
        (Traffic(4, (14, 14), 40), 0.66),
        (Traffic(4, (17, 14), 40), 0.82),
        (Traffic(4, (25,), 40, flaws={"settling_hz": 1000}), 0.95),
        (Traffic(4, (12,), 40, flaws={"settling_hz": -500}), 0.93),
        (Traffic(4, (25,), 40, flaws={"modulation_index": 1}), 0.95),
    ],
    ids=str,
)
def test_the_share_decoded_and_the_honesty_of_its_sigmas(source, least):
    outcome = received(source, seed=1)
    assert outcome.decoded >= least
    assert outcome.false <= 1
    assert 0.75 < outcome.error_over_sigma < 1.35


@pytest.mark.parametrize("wander_hz", [10, 100])
def test_a_wandering_carrier_is_decoded_and_its_sigma_covers_it(wander_hz):
    """Two slow tones, which are not the random walk that the receiver assumes."""
    rng = np.random.default_rng(2)
    bursts = burst_train(rng, 150)
    samples = record(rng, bursts, 25.0)
    times_s = np.arange(samples.size) / SAMPLE_RATE_HZ
    tones_hz = np.array([[17.3], [41.9]])
    phase_rad = (wander_hz / tones_hz * np.sin(2 * np.pi * tones_hz * times_s)).sum(axis=0)
    got = receive(samples * np.exp(1j * phase_rad))
    assert payloads(got) == payloads(bursts)
    true_hz = [b.cfo_hz + wander_hz * np.cos(2 * np.pi * tones_hz * b.instant_s).sum() for b in bursts]
    errors = [(r.cfo_hz - hz) / r.cfo_sigma_hz for r, hz in zip(got, true_hz, strict=True)]
    assert 0.5 < rms(errors) < 2


def on_antennas(rng, bursts, gains, ebn0_db):
    count = round((bursts[-1].end_s + 0.02) * SAMPLE_RATE_HZ)
    signal = sum(np.outer(own, modulate([burst], count)) for burst, own in zip(bursts, gains, strict=True))
    return signal + [complex_noise(rng, count, noise_density(ebn0_db)) for _ in signal]


def test_a_beam_nulls_a_rival_that_never_decodes():
    rng = np.random.default_rng(3)
    bursts = burst_train(rng, 20)
    samples = on_antennas(rng, bursts, [[1, 0.2j]] * 20, 16.0)
    jammer = complex_noise(rng, samples.shape[1], noise_density(1.0))
    samples += np.outer([0.7, 1.0], jammer)
    assert len(receive(samples)) >= 19
    assert len(receive(samples[0])) + len(receive(samples[1])) < 15


def test_four_antennas_halve_the_error_of_the_cfo():
    rng = np.random.default_rng(4)
    bursts = burst_train(rng, 100)
    samples = on_antennas(rng, bursts, np.exp(2j * np.pi * rng.random((100, 4))), 12.0)
    one, four = (
        rms([r.cfo_hz - b.cfo_hz for r, b in zip(receive(each), bursts, strict=True)])
        for each in (samples[0], samples)
    )
    assert 0.38 < four / one < 0.65


def test_a_frame_with_a_wrong_crc_is_never_given_however_well_it_is_detected():
    rng = np.random.default_rng(5)
    good = burst_train(rng, 40)
    broken = [random_burst(rng, burst.instant_s + 0.002) for burst in good]
    for burst in broken:
        burst.bits[100:140] = np.resize([0, 0, 1], 40)
    got = payloads(receive(record(rng, [*good, *broken, replace(good[0], instant_s=2.0)], 20.0)))
    assert set(got) <= set(payloads(good))
    assert len(got) > 25


@pytest.mark.parametrize("flaws", [{"modulation_index": 1.0}, {"settling_hz": 1000.0}])
@pytest.mark.parametrize("agc_samples", [1, 200])
def test_odd_bursts_are_found_behind_a_limiter_or_a_quick_agc(agc_samples, flaws):
    """There a burst has no more energy than the noise between bursts."""
    rng = np.random.default_rng(6)
    samples = record(rng, bursts := burst_train(rng, 40, **flaws), 25.0)
    levelled = samples / np.sqrt(np.convolve(abs(samples) ** 2, np.ones(agc_samples), "same"))
    assert len(set(payloads(receive(levelled))) & set(payloads(bursts))) >= 38


def test_the_costly_searches_skip_noise_but_no_burst_that_could_decode():
    rng = np.random.default_rng(7)
    bursts = burst_train(rng, 60)[::3]
    padded = pad([on_channel([record(rng, bursts, 4.0)[None]])[0].samples])
    busy, times_s = (
        unexplained(padded),
        (16 * np.arange(padded.samples.shape[1] // 16) - PADDING) / SAMPLE_RATE_HZ,
    )
    after_start_s = times_s[:, None] - [burst.start_s for burst in bursts]
    assert busy[((after_start_s > 0) & (after_start_s < 0.01)).any(axis=1)].mean() > 0.99
    assert (
        busy[(times_s > 0) & ~((after_start_s > -0.008) & (after_start_s < 0.026)).any(axis=1)].mean() < 0.03
    )


def test_a_burst_that_a_segment_cuts_off_is_left_to_the_next(monkeypatch):
    detected_jointly = []
    monkeypatch.setattr(resolution._Undecoded, "detect", lambda self, rows: detected_jointly.append(rows))
    rng, first_ends_s = np.random.default_rng(8), (SEGMENT_SAMPLES + 4 * SLOT_SAMPLES) / SAMPLE_RATE_HZ
    bursts = [random_burst(rng, instant_s) for instant_s in (1.0, first_ends_s, 5.0)]
    assert payloads(receive(record(rng, bursts, 20.0))) == payloads(bursts)
    assert not detected_jointly


@pytest.mark.parametrize("slots", [-3.5, 0, 3.5])
def test_a_collision_near_the_border_of_two_segments_is_resolved(slots):
    rng, instant_s = np.random.default_rng(9), (SEGMENT_SAMPLES + slots * SLOT_SAMPLES) / SAMPLE_RATE_HZ
    pair = [random_burst(rng, instant_s, cfo_hz=-900), random_burst(rng, instant_s + 0.003, cfo_hz=900)]
    bursts = [*pair, random_burst(rng, 5.0)]
    assert payloads(receive(record(rng, bursts, 25.0))) == payloads(bursts)
