import numpy as np
import pytest
from scipy import stats

from receiver.stream import receive
from waveforms.channel.noise import noise_density
from waveforms.slots import random_slots


def draw(count, ebn0_db, **options):
    return random_slots(np.random.default_rng(1), count, ebn0_db, 4050.0, **options)


@pytest.fixture(scope="module")
def noise():
    """One seed gives the same bursts at any Eb/N0, so a difference is the noise."""
    return draw(2000, 3.0)[0] - draw(2000, np.inf)[0]


def test_each_slot_holds_one_real_frame_at_its_cfo():
    slots, cfo_hz = draw(50, 60.0)
    received = [receive(slot) for slot in slots]
    assert [len(found) for found in received] == [1] * 50
    messages = [found[0] for found in received]
    assert [m.cfo_hz for m in messages] == pytest.approx(cfo_hz, abs=0.05)
    assert {(m.message_type, len(m.payload)) for m in messages} == {(1, 21), (2, 21), (3, 21)}
    assert len({m.payload for m in messages}) == 50
    delays = np.array([38_400 * (m.offset_s - m.duration_s / 2) - 32 for m in messages])
    assert stats.kstest(delays / 16, "uniform").pvalue > 0.01
    assert np.abs(slots[:, [0, -1]]).max() < 0.02


def test_cfo_is_uniform():
    assert stats.kstest(draw(2000, 10.0)[1], "uniform", (-4050, 8100)).pvalue > 0.01


def test_noise_has_the_sinc_autocorrelation_with_no_wrap_around(noise):
    power = 15_000 * noise_density(3.0)
    for lag in [*range(12), 1022, 1023]:
        products = noise[:, lag:] * noise[:, : 1024 - lag].conj() / power
        tolerance = 4 * np.sqrt(38_400 / 15_000 / products.size)
        assert products.mean() == pytest.approx(np.sinc(15_000 * lag / 38_400), abs=tolerance)


def test_noise_is_gaussian_and_differs_from_slot_to_slot(noise):
    power = 15_000 * noise_density(3.0)
    assert stats.kstest(abs(noise[:, ::64].ravel()) ** 2 / power, "expon").pvalue > 0.01
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.005 * power


def test_the_filter_can_clip_the_signal_too():
    outside = abs(np.fft.fftfreq(1024, 1 / 38_400)) > 7700

    def share_outside(slots):
        power = abs(np.fft.fft(slots)) ** 2
        return power[:, outside].sum() / power.sum()

    clipped, whole = draw(200, np.inf, filter_signal=True)[0], draw(200, np.inf)[0]
    assert share_outside(clipped) < share_outside(whole) / 100
    assert np.vdot(whole, clipped) / np.vdot(whole, whole) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 33])
def test_any_count(count):
    slots, cfo_hz = draw(count, 10.0)
    assert (slots.shape, slots.dtype, cfo_hz.shape) == ((count, 1024), np.complex64, (count,))


@pytest.mark.parametrize("wrong", [{"count": -1}, {"ebn0_db": np.nan}, {"max_cfo_hz": -1.0}])
def test_impossible_settings_are_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        random_slots(np.random.default_rng(1), **{"count": 1, "ebn0_db": 9.0, "max_cfo_hz": 1.0} | wrong)
