import numpy as np
import pytest

from waveforms.channel.noise import band_limit, complex_noise, noise_density

COUNT = 400_000


@pytest.mark.parametrize("rate_hz", [38_400.0, 96_000.0])
@pytest.mark.parametrize("bandwidth_hz", [None, 7500.0])
def test_a_matched_filter_over_one_bit_of_time_sees_ebn0(rate_hz, bandwidth_hz):
    """Averaging N bits of a carrier leaves a signal-to-noise ratio of N × Eb/N0."""
    noise = complex_noise(np.random.default_rng(1), COUNT, noise_density(7.0, 4.0), rate_hz, bandwidth_hz)
    means = noise.reshape(-1, round(20 * rate_hz / 9600)).mean(axis=1)
    assert 4.0 / np.mean(abs(means) ** 2) / 20 == pytest.approx(10**0.7, rel=4 / np.sqrt(means.size))


def test_band_limited_noise_has_the_sinc_autocorrelation_and_is_circular():
    noise = complex_noise(np.random.default_rng(2), COUNT, 1 / 15_000, bandwidth_hz=7500.0)
    lags = np.arange(12)
    measured = [np.vdot(noise[: COUNT - lag], noise[lag:]) / COUNT for lag in lags]
    # The filter's skirt takes 1.5 % off the ideal filter's power.
    assert measured == pytest.approx(np.sinc(15_000 * lags / 38_400), abs=0.025)
    assert abs(np.mean(noise**2)) < 0.01
    assert noise.dtype == np.complex64


@pytest.mark.parametrize(("tone_hz", "gain"), [(-6900, 1), (0, 1), (6900, 1), (8100, 0), (-15_000, 0)])
def test_the_band_filter_passes_or_stops_a_tone_without_delay(tone_hz, gain):
    tone = np.exp(2j * np.pi * tone_hz / 38_400 * np.arange(1000)).astype(np.complex64)
    assert band_limit(tone, 7500.0, 38_400.0)[200:-200] == pytest.approx(gain * tone[200:-200], abs=1e-3)


def test_no_noise_is_an_empty_array():
    assert complex_noise(np.random.default_rng(3), 0, 1.0, bandwidth_hz=7500.0).shape == (0,)
