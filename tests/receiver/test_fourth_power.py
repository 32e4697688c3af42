import numpy as np
import pytest

from receiver.fourth_power import fourth_power_cfo
from receiver.options import ReceiverOptions
from receiver.stream import receive
from support.bursts import burst_train, payloads, random_burst, record, rms
from waveforms.slots import random_slots

OPTIONS = ReceiverOptions(estimator="fourth-power")


def slot_errors_hz(count, ebn0_db):
    slots, cfo_hz = random_slots(np.random.default_rng(1), count, ebn0_db, 4050.0)
    return fourth_power_cfo(slots) - cfo_hz


def received_errors(rng, bursts, ebn0_db):
    received = receive(record(rng, bursts, ebn0_db), options=OPTIONS)
    assert payloads(received) == payloads(bursts)
    return np.array([(r.cfo_hz - b.cfo_hz, r.cfo_sigma_hz) for r, b in zip(received, bursts, strict=True)]).T


def test_the_error_at_13_6_db_is_that_of_rounding_to_a_bin():
    errors_hz = slot_errors_hz(10_000, 13.6)
    assert rms(errors_hz) == pytest.approx(9.375 / np.sqrt(12), abs=0.1)
    assert abs(errors_hz.mean()) < 4 * 2.71 / np.sqrt(errors_hz.size)


def test_the_threshold_lies_between_8_and_10_db():
    assert np.mean(abs(slot_errors_hz(4000, 8.0)) > 20) > 0.02
    assert np.mean(abs(slot_errors_hz(4000, 10.0)) > 20) < 0.003


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_any_scale_and_shape(scale):
    slots, _ = random_slots(np.random.default_rng(2), 6, 20.0, 4050.0)
    assert (fourth_power_cfo(scale * slots.reshape(2, 3, -1)) == fourth_power_cfo(slots).reshape(2, 3)).all()


def test_a_wrong_length_is_refused():
    with pytest.raises(ValueError, match="rows of 1024"):
        fourth_power_cfo(np.ones(1000, np.complex64))


def test_in_the_receiver_it_keeps_its_floor_with_an_honest_sigma():
    rng = np.random.default_rng(3)
    errors_hz, sigmas_hz = received_errors(rng, burst_train(rng, 500), 13.6)
    assert rms(errors_hz) == pytest.approx(2.71, abs=0.2)
    assert rms(errors_hz / sigmas_hz) == pytest.approx(1, abs=0.08)


def test_sigma_owns_up_when_a_wrong_index_misleads_it():
    rng = np.random.default_rng(4)
    errors_hz, sigmas_hz = received_errors(rng, burst_train(rng, 100, modulation_index=0.46), 13.6)
    assert rms(errors_hz) > 20
    assert abs(errors_hz / sigmas_hz).max() < 4


@pytest.mark.parametrize("size", [12, 21, 25, 53, 126])
def test_bursts_shorter_and_longer_than_a_slot(size):
    rng = np.random.default_rng(5)
    bursts = [random_burst(rng, 0.1 + 0.15 * k, payload=b"\x20" + rng.bytes(size - 1)) for k in range(8)]
    assert abs(received_errors(rng, bursts, 20.0)[0]).max() < 6
