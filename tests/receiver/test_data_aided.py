from dataclasses import replace

import numpy as np
import pytest

from receiver.stream import receive
from support.bursts import burst_train, payloads, random_burst, record, rms, with_agc


def measure(rng, bursts, ebn0_db):
    received = receive(record(rng, bursts, ebn0_db))
    assert payloads(received) == payloads(bursts)
    return received, np.array([r.cfo_hz - b.cfo_hz for r, b in zip(received, bursts, strict=True)])


def cramer_rao_hz(burst, ebn0_db):
    """The bound with phase, timing and index unknown, from numerical derivatives of the waveform."""
    times = burst.instant_s + np.arange(-2 * burst.bits.size, 2 * burst.bits.size) / 38_400
    steps = {"cfo_hz": 0.1, "phase_rad": 0.01, "instant_s": 1e-7, "modulation_index": 1e-4}
    moved = {name: replace(burst, **{name: getattr(burst, name) + step}) for name, step in steps.items()}
    slopes = np.array([(moved[n].samples_at(times) - burst.samples_at(times)) / steps[n] for n in steps])
    information = 2 * 10 ** (ebn0_db / 10) / 4 * (slopes @ slopes.conj().T).real.astype(float)
    return np.sqrt(np.linalg.inv(information)[0, 0])


@pytest.mark.parametrize("ebn0_db", [11.0, 13.6, 25.0])
def test_the_error_meets_the_cramer_rao_bound_and_sigma_says_so(ebn0_db):
    rng = np.random.default_rng(1)
    bursts = [replace(b, modulation_index=rng.uniform(0.45, 0.55)) for b in burst_train(rng, 400)]
    received, errors_hz = measure(rng, bursts, ebn0_db)
    bounds_hz = np.array([cramer_rao_hz(burst, ebn0_db) for burst in bursts])
    tolerance = 3.5 / np.sqrt(2 * len(bursts))
    assert rms(errors_hz / bounds_hz) == pytest.approx(1, abs=tolerance)
    assert rms(errors_hz / [r.cfo_sigma_hz for r in received]) == pytest.approx(1, abs=tolerance)
    assert abs(np.mean(errors_hz / bounds_hz)) < 3.5 / np.sqrt(len(bursts))
    assert rms([r.offset_s - b.instant_s for r, b in zip(received, bursts, strict=True)]) < 2e-6
    assert np.mean([r.ebn0_db for r in received]) == pytest.approx(ebn0_db, abs=0.4)


@pytest.mark.parametrize(
    "flaw", [{"cfo_rate_hz_per_s": -58.0}, {"bit_rate_error_ppm": 50.0}, {"bt": 0.3}, {"bt": 0.5}]
)
def test_sigma_stays_honest_on_strong_bursts_from_imperfect_transmitters(flaw):
    rng = np.random.default_rng(2)
    received, errors_hz = measure(rng, burst_train(rng, 150, **flaw), 30.0)
    assert 0.75 < rms(errors_hz / [r.cfo_sigma_hz for r in received]) < 1.25


@pytest.mark.parametrize(("cut_db", "phase_noise_rad"), [(5, 0.0), (0, 0.1), (5, 0.1)])
def test_agc_and_phase_noise_do_not_count_as_noise(cut_db, phase_noise_rad):
    rng = np.random.default_rng(5)
    bursts = burst_train(rng, 40)
    samples = with_agc(record(rng, bursts, 30.0), bursts, cut_db)
    wander = np.convolve(rng.standard_normal(samples.size), np.hanning(100), "same")
    received = receive(samples * np.exp(1j * phase_noise_rad * wander / wander.std()))
    assert np.mean([r.ebn0_db for r in received]) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(("ebn0_db", "within_us"), [(8.0, 2.5), (13.6, 1.3), (30.0, 0.4)])
def test_the_time_of_arrival_counts_from_the_slot_and_its_sigma_is_honest(ebn0_db, within_us):
    rng, start_time_s = np.random.default_rng(6), 1_781_438_459.0
    bursts = [replace(b, bit_rate_error_ppm=rng.normal(0, 50)) for b in burst_train(rng, 400)]
    sent = {burst.payload: burst.start_s + 8 * burst.bit_s for burst in bursts}
    received = receive(record(rng, bursts, ebn0_db), start_time_s=start_time_s)
    slot_us = 60e6 / 2250
    errors_us = np.array([r.toa_us - 1e6 * (59 + sent[r.payload]) for r in received])
    errors_us = (errors_us + slot_us / 2) % slot_us - slot_us / 2
    assert len(received) > 390 and all(0 <= r.toa_us < slot_us for r in received)
    assert rms(errors_us) < within_us
    assert 0.85 < rms(errors_us / [r.toa_sigma_us for r in received]) < 1.15


def test_without_a_start_time_there_is_no_time_of_arrival():
    rng = np.random.default_rng(7)
    [reception], _ = measure(rng, burst_train(rng, 1), 20.0)
    assert reception.toa_us is reception.toa_sigma_us is None


def test_level_index_and_duration_are_measured():
    rng = np.random.default_rng(3)
    burst = random_burst(rng, 0.02, amplitude=0.1, modulation_index=0.47)
    [reception], _ = measure(rng, [burst], 50.0)
    assert reception.level_db == pytest.approx(-20, abs=0.1)
    assert reception.modulation_index == pytest.approx(0.47, abs=0.001)
    assert reception.duration_s == burst.bits.size / 9600


def test_a_five_slot_burst_is_measured_at_its_middle():
    rng = np.random.default_rng(4)
    fields = {"payload": b"\x20" + rng.bytes(125), "cfo_rate_hz_per_s": -58.0, "bit_rate_error_ppm": 50.0}
    bursts = [random_burst(rng, 0.1 + 0.15 * k, **fields) for k in range(30)]
    received, errors_hz = measure(rng, bursts, 13.6)
    assert rms(errors_hz) < 0.1
    assert [r.offset_s for r in received] == pytest.approx([b.instant_s for b in bursts], abs=3e-6)
