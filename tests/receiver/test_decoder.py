"""Sensitivity, collisions and false messages, on fewer bursts than the benchmark uses."""

from dataclasses import replace

import numpy as np
import pytest

from receiver.options import DEMODULATORS, ESTIMATORS, ReceiverOptions
from receiver.stream import Tally, receive, receive_stream
from support.bursts import burst_train, payloads, random_burst, record, rms, with_agc
from waveforms.ais import CHANNELS_HZ
from waveforms.burst import modulate
from waveforms.channel.noise import complex_noise


def decode(samples, demodulator):
    return receive(samples, options=ReceiverOptions(demodulator=demodulator))


def share_decoded(received, bursts):
    return len(set(payloads(received)) & set(payloads(bursts))) / len(bursts)


@pytest.mark.parametrize(
    ("demodulator", "ebn0_db", "least", "most"),
    [
        ("list", 8.0, 0.98, 1.0),
        ("list", 6.0, 0.90, 1.0),
        # Sequence detection with d²min = 1.89 loses about a tenth of the packets here.
        ("coherent", 7.5, 0.85, 0.96),
        # A bit error rate near 7e-4, over the 200 bits after the training sequence.
        ("discriminator", 13.6, 0.78, 0.94),
    ],
)
def test_share_of_bursts_decoded(demodulator, ebn0_db, least, most):
    rng = np.random.default_rng(1)
    bursts = burst_train(rng, 500)
    assert least <= share_decoded(decode(record(rng, bursts, ebn0_db), demodulator), bursts) <= most


def test_what_only_the_list_recovers_is_marked():
    rng = np.random.default_rng(2)
    samples = record(rng, burst_train(rng, 200), 6.0)
    plain, listed = decode(samples, "coherent"), decode(samples, "list")
    assert not any(r.list_decoded for r in plain)
    assert {r.payload for r in listed if not r.list_decoded} <= set(payloads(plain)) <= set(payloads(listed))
    assert sum(not r.list_decoded for r in listed) > 0.9 * len(plain)
    assert len(listed) > len(plain) + 30


def test_a_burst_beneath_a_stronger_one_is_decoded_and_measured():
    rng = np.random.default_rng(3)
    weak = burst_train(rng, 200)
    strong = [random_burst(rng, b.instant_s + rng.uniform(-0.006, 0.006), amplitude=10**0.4) for b in weak]
    received = receive(record(rng, weak + strong, 14.0))
    assert share_decoded(received, weak + strong) >= 0.85
    assert share_decoded(received, weak) >= 0.8
    cfo_hz = {burst.payload: burst.cfo_hz for burst in weak + strong}
    assert 0.8 < rms([(r.cfo_hz - cfo_hz[r.payload]) / r.cfo_sigma_hz for r in received]) < 1.25


def test_bursts_in_adjacent_slots_decode_across_40_db():
    rng = np.random.default_rng(4)
    bursts = [random_burst(rng, (k + 0.5) * 256 / 9600, amplitude=100.0 ** (k % 2)) for k in range(60)]
    assert payloads(receive(record(rng, bursts, 14.0))) == payloads(bursts)


def test_a_very_strong_burst_is_given_once():
    rng = np.random.default_rng(5)
    bursts = burst_train(rng, 60, bt=0.3)
    assert payloads(receive(record(rng, bursts, 80.0))) == payloads(bursts)


@pytest.mark.parametrize("cut_db", [5, 10, 20])
@pytest.mark.parametrize("demodulator", DEMODULATORS)
def test_a_strong_burst_survives_the_recorders_agc(demodulator, cut_db):
    rng = np.random.default_rng(11)
    bursts = burst_train(rng, 30)
    received = decode(with_agc(record(rng, bursts, 25.0), bursts, cut_db), demodulator)
    assert payloads(received) == payloads(bursts)
    assert rms([r.cfo_hz - b.cfo_hz for r, b in zip(received, bursts, strict=True)]) < 0.3


@pytest.mark.parametrize("cfo_hz", [-5300.0, -4600.0, 0.0, 4600.0, 5300.0])
def test_the_whole_search_range(cfo_hz):
    rng = np.random.default_rng(6)
    bursts = burst_train(rng, 30, cfo_hz=cfo_hz)
    assert payloads(receive(record(rng, bursts, 11.0))) == payloads(bursts)


def test_false_messages_are_rare_where_the_list_works_hardest():
    rng = np.random.default_rng(7)
    bursts = burst_train(rng, 3000)
    received = receive(record(rng, bursts, 4.0))
    assert len(received) > 1200
    assert len(set(payloads(received)) - set(payloads(bursts))) <= 3


@pytest.mark.parametrize("demodulator", DEMODULATORS)
def test_noise_silence_and_tones_give_nothing(demodulator):
    noise = complex_noise(np.random.default_rng(8), 20 * 38_400, 1e-5)
    tone = np.exp(0.3j * np.arange(38_400))
    for samples in (noise, np.zeros(5000, np.complex64), tone, tone + noise[: tone.size]):
        assert decode(samples, demodulator) == []


def test_the_tally_tells_a_broken_burst_from_noise():
    rng = np.random.default_rng(9)
    burst = replace(random_burst(rng, 0.02), amplitude=10.0)
    noise = complex_noise(rng, 900, 1e-5)
    for samples, saw_preamble in ((noise, False), (noise + modulate([burst], 900), True)):
        tally = Tally()
        assert list(receive_stream([samples], 38_400.0, CHANNELS_HZ["A"], tally=tally)) == []
        assert tally == Tally(900, saw_preamble)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("demodulator", DEMODULATORS)
def test_a_jumble_of_odd_bursts_and_impulses_gives_only_what_was_sent(demodulator, estimator):
    rng = np.random.default_rng([10, *(demodulator + estimator).encode()])
    found = 0
    for _ in range(150):
        count = int(rng.integers(200, 9000))
        bursts = [
            random_burst(
                rng,
                rng.uniform(0, count / 38_400),
                payload=bytes([rng.choice([0x00, 0x55, 0x7E, 0xFF])]) * int(rng.integers(20)) + rng.bytes(5),
                amplitude=10 ** rng.uniform(-2, 2),
                modulation_index=rng.uniform(0.4, 0.6),
                cfo_hz=rng.uniform(-7000, 7000),
            )
            for _ in range(rng.integers(1, 6))
        ]
        bursts.append(
            random_burst(rng, rng.uniform(0, 0.2), payload=b"\x20" + rng.bytes(rng.integers(4, 200)))
        )
        samples = modulate(bursts, count) + complex_noise(rng, count, 10 ** rng.uniform(-14, -5))
        samples[rng.integers(0, count, 2)] = 10 ** rng.uniform(-1, 4)
        for r in receive(samples, options=ReceiverOptions(estimator, demodulator)):
            found += 1
            assert r.payload in payloads(bursts)
            assert np.isfinite([r.cfo_hz, r.cfo_sigma_hz, r.ebn0_db, r.level_db, r.offset_s]).all()
    assert found > 10
