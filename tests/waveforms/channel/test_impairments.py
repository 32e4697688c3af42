"""The shipped impairments against their textbook figures."""

import numpy as np
import pytest

from waveforms.channel.impairments import Adc, IqImbalance, OnPath, as_chain, impair

RATE_HZ, COUNT = 38_400, 1 << 15


def tone(cycles):
    return np.exp(2j * np.pi * cycles * np.arange(COUNT) / COUNT).astype(np.complex64)[None]


def power_db(values):
    return 10 * np.log10(np.mean(abs(values) ** 2))


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_a_full_scale_tone_has_six_db_a_bit(bits):
    error = Adc(bits, full_scale=1)(tone(1237), RATE_HZ, None) - tone(1237)
    assert -power_db(error) == pytest.approx(6.02 * bits + 1.76, abs=0.15)


@pytest.mark.parametrize(
    ("bits", "step", "error"), [(1, 1.596, 0.3634), (2, 0.9957, 0.1188), (3, 0.586, 0.03744)]
)
def test_gaussian_noise_has_the_distortion_of_the_best_uniform_quantiser(bits, step, error):
    noise = np.random.default_rng(0).standard_normal((1, 8 * COUNT)).view(complex)
    rounded = Adc(bits, full_scale=step * 2 ** (bits - 1))(noise, RATE_HZ, None)
    assert np.unique(rounded.real).size == 2**bits
    assert np.mean(abs(rounded - noise) ** 2) / 2 == pytest.approx(error, rel=0.015)


@pytest.mark.parametrize("level", [1e-9, 1, 1e6])
def test_the_agc_gives_any_level_the_same_steps(level):
    error = Adc(10)(level * tone(1237), RATE_HZ, None) / level - tone(1237)
    assert -power_db(error) == pytest.approx(6.02 * 10 + 1.76 - 20 * np.log10(4 / np.sqrt(2)), abs=0.15)
    assert not Adc(10)(0 * tone(1), RATE_HZ, None).any()


def test_the_image_has_the_textbook_rejection():
    rng = np.random.default_rng(1)
    for gain_db, phase_deg in [(1, 0), (0, 1), *rng.uniform((-3, -20), (3, 20), (20, 2))]:
        spectrum = np.fft.fft(IqImbalance(gain_db, phase_deg)(tone(100), RATE_HZ, None)[0])
        g, cos = 10 ** (gain_db / 20), np.cos(np.radians(phase_deg))
        expected = (1 - 2 * g * cos + g * g) / (1 + 2 * g * cos + g * g)
        assert abs(spectrum[-100] / spectrum[100]) ** 2 == pytest.approx(expected, rel=1e-3)
    assert np.array_equal(IqImbalance()(tone(100), RATE_HZ, None), tone(100))


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: Adc(0), "bits"),
        (lambda: Adc(7.5), "bits"),
        (lambda: Adc(8, full_scale=0), "full_scale"),
        (lambda: IqImbalance(np.nan), "gain_db"),
        (lambda: as_chain(Adc), "impairments"),
        (lambda: as_chain("adc"), "impairments"),
        (lambda: OnPath(3), "impairments"),
    ],
)
def test_nonsense_is_refused_by_name(make, word):
    with pytest.raises(ValueError, match=word):
        make()


@pytest.mark.parametrize("wrong", [lambda x: x[0], abs, lambda x: None, lambda x: x * np.nan])
def test_an_impairment_that_returns_something_else_is_named(wrong):
    def mine(samples, sample_rate_hz, rng):
        return wrong(samples)

    with pytest.raises(ValueError, match="impairment mine returned"):
        impair([OnPath(mine)], tone(1), RATE_HZ, None)
