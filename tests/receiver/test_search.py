"""The search, against a plain FFT of each window and against bursts at known places."""

import numpy as np
import pytest

from receiver.acquisition import search
from receiver.acquisition.search import HOP
from support.bursts import random_burst
from waveforms.burst import modulate
from waveforms.channel.noise import complex_noise, noise_density

WINDOW, THRESHOLD = 96, 0.33


def scanned(samples, first=0):
    """The score and the frequency in Hz at each hop from `first` on."""
    windows = np.zeros((samples.size - WINDOW) // HOP, search.WINDOW)
    windows["scanned"][:first] = True
    search.scan(samples.astype(np.complex64)[None], windows)
    return windows["score"], 38_400 * windows["frequency"]


def plain_score(window):
    """The share of the energy within ±7.68 kHz in the three lines, on a grid of 240 Hz without 0 Hz."""
    n = np.arange(WINDOW)
    spectrum = np.fft.fftshift(np.fft.fft(window * np.exp(-1j * np.pi * n / 160), 160))
    low, carrier, high = (spectrum[56 + side : 104 + side] for side in (-10, 0, 10))
    beat = abs(high * carrier.conj() - low.conj() * carrier)
    match = (0.716 * np.minimum(abs(carrier) ** 2, 2 * beat) + 0.484 * beat) / abs(carrier)
    return match.max() ** 2 / (WINDOW / 160 * np.sum(abs(spectrum[48:112]) ** 2))


@pytest.mark.parametrize("first", [0, 13])
def test_the_sliding_transform_scores_as_a_plain_fft_does(first):
    rng = np.random.default_rng(1)
    bursts = [random_burst(rng, 0.02 + 0.03 * k) for k in range(8)]
    samples = modulate(bursts, 10_000) + complex_noise(rng, 10_000, noise_density(12.0))
    scores = scanned(samples, first)[0][first:]
    plain = np.array([plain_score(samples[HOP * (first + k) :][:WINDOW]) for k in range(scores.size)])
    assert 20 < np.count_nonzero(scores) < scores.size - 20
    assert scores == pytest.approx(np.where(plain > THRESHOLD, plain, 0), abs=1e-4)


@pytest.mark.parametrize("index", [0.45, 0.5, 0.55])
@pytest.mark.parametrize("cfo_hz", [-5300.0, -1234.0, 0.0, 120.0, 4000.0])
def test_a_training_sequence_explains_its_window_at_its_frequency(cfo_hz, index):
    burst = random_burst(np.random.default_rng(2), 0.02, cfo_hz=cfo_hz, modulation_index=index)
    scores, frequencies_hz = scanned(1e-3 * modulate([burst], 1600))
    hop = round((burst.instant_s * 38_400 - 2 * burst.bits.size) / HOP)
    # Halfway between two bins a line keeps sinc²(0.3) = 0.74 of its power, and two of the window's
    # 24 bits may lie outside the training sequence.
    assert 0.74 * (22 / 24) ** 2 < scores[hop] < 1.02
    # The trellis allows for an error of 50 Hz rms.
    assert frequencies_hz[hop] == pytest.approx(cfo_hz, abs=50)


def test_a_tone_and_silence_score_nothing_and_noise_hardly_ever_does():
    assert not scanned(np.exp(0.3j * np.arange(2000)))[0].any()
    assert not scanned(np.zeros(2000))[0].any()
    assert np.mean(scanned(complex_noise(np.random.default_rng(3), 200_000, 1.0))[0] > 0) < 0.005
