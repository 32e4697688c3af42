"""The decoder's seams: a demodulator of one's own, several antennas, and many clips in one batch."""

from dataclasses import replace

import numpy as np
import pytest

from receiver.bursts import MAX_BITS
from receiver.bursts import payloads as payloads_of
from receiver.clips import Clip, decode_clips
from receiver.decoder import decode
from receiver.demodulation.demodulator import BUILT_IN
from receiver.demodulation.frames import accept_levels
from receiver.padding import PADDING, pad
from receiver.reporting import to_receptions
from support.bursts import burst_train, payloads, random_burst, record, rms
from waveforms.burst import modulate
from waveforms.channel.noise import complex_noise, noise_density


class DelayAndMultiply:
    """A differential detector in plain NumPy."""

    def demodulate(self, samples, bursts):
        for burst in bursts:
            n = np.arange(int(burst.start) - 4, min(int(burst.start) + 4 * MAX_BITS, samples.shape[1]))
            baseband = samples[burst.antenna, n] * np.exp(-2j * np.pi * burst.frequency * n)
            filtered = np.convolve(baseband, [1, 2, 1], "same")
            edges = np.interp(np.arange(burst.start, n[-1], 4), n, filtered)
            levels = np.where((edges[1:] * edges[:-1].conj()).imag > 0, 1, -1)
            burst.levels[: levels.size], burst.level_count = levels, levels.size
        accept_levels(samples, bursts)


def decoded_payloads(outcome):
    return sorted(payloads_of(outcome.decoded))


def test_a_demodulator_in_plain_numpy_gets_the_search_the_fit_and_the_subtraction():
    rng = np.random.default_rng(1)
    weak = burst_train(rng, 60)
    strong = [random_burst(rng, b.instant_s + rng.uniform(-0.006, 0.006), amplitude=10.0) for b in weak]
    [decoded] = decode_clips([Clip(record(rng, weak + strong, 24.0)[None])], DelayAndMultiply())
    received = to_receptions(decoded, "data-aided", "A", 0.0, None)
    # A differential detector reaches a burst 20 dB beneath another only once that has been subtracted.
    assert set(payloads(strong)) <= set(payloads(received))
    assert len(set(payloads(weak)) & set(payloads(received))) > 40
    cfo_hz = {burst.payload: burst.cfo_hz for burst in weak + strong}
    errors = [(r.cfo_hz - cfo_hz[r.payload]) / r.cfo_sigma_hz for r in received]
    assert rms(errors) == pytest.approx(1, abs=3.5 / np.sqrt(2 * len(errors)))


@pytest.mark.parametrize("level_count", [-1, 0, 100, 10**6])
def test_levels_that_fail_the_crc_give_nothing(level_count):
    class Guess:
        def demodulate(self, samples, bursts):
            bursts["levels"], bursts["level_count"] = rng.choice([-1, 1], MAX_BITS), level_count
            accept_levels(samples, bursts)

    rng = np.random.default_rng(2)
    [decoded] = decode_clips([Clip(record(rng, burst_train(rng, 5), 24.0)[None])], Guess())
    assert decoded.failure.preamble_share > 0.9 and not decoded.bursts.size


def test_a_burst_is_found_on_any_antenna_and_subtracted_from_all():
    rng = np.random.default_rng(3)
    first = burst_train(rng, 40)
    second = [random_burst(rng, b.instant_s + rng.uniform(-0.003, 0.003)) for b in first]
    count, density = 40 * 1536 + 500, noise_density(20.0)
    # The first antenna has only the first bursts. On the other they are as strong as the second ones.
    turned = [replace(b, phase_rad=rng.uniform(0, 2 * np.pi)) for b in first]
    antennas = np.array([modulate(first, count), modulate(turned + second, count)])
    antennas += [complex_noise(rng, count, density) for _ in antennas]

    padded = pad(antennas[None])
    assert decoded_payloads(decode(padded, BUILT_IN["list"])) == sorted(payloads(first + second))
    for residual in padded.scales * padded.samples[:, PADDING:-PADDING]:
        assert rms(residual) ** 2 == pytest.approx(38_400 * density, rel=0.1)


def test_more_antennas_than_a_burst_has_gains_for_are_refused():
    with pytest.raises(ValueError, match="5 antennas; give at most 4"):
        pad(np.zeros((1, 5, 100), np.complex64))


@pytest.mark.parametrize(
    ("demodulator", "ebn0_db"), [("list", 4.5), ("coherent", 6.0), ("discriminator", 12.0)]
)
def test_clips_decode_in_one_batch_as_they_do_alone(demodulator, ebn0_db):
    rng = np.random.default_rng(4)
    clips = [modulate([random_burst(rng, 0.0133)], 1024) for _ in range(100)]
    clips = [(c + complex_noise(rng, 1024, noise_density(ebn0_db))) * 10 ** rng.uniform(-9, 9) for c in clips]
    padded = pad(np.array(clips)[:, None])
    together = decode(padded, BUILT_IN[demodulator]).decoded
    assert 20 < together.size < 90
    for k, clip in enumerate(clips):
        alone = decode(pad(clip[None, None]), BUILT_IN[demodulator]).decoded
        own = together[padded.clips_of(together) == k]
        assert own["frequency"] == pytest.approx(alone["frequency"], abs=0.01 / 38_400)
