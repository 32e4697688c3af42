"""The trellis, against a search of every sequence with the full Gaussian pulse."""

import itertools

import numpy as np
import pytest

from receiver.acquisition.preamble import PREAMBLES
from receiver.bursts import BURST, GUARD_SAMPLES, MAX_BITS
from receiver.demodulation import carrier, trellis
from waveforms.gmsk import AIS_PULSE, winding_at
from waveforms.jit import kernel
from waveforms.lanes import LANES

START, PHASE, FREQUENCY = 2.7, 0.3, 0.05
PREAMBLE = PREAMBLES[0]


@kernel
def detect(samples, bursts, prior, room, paths):
    trellis.detect(samples, bursts, np.arange(bursts.size), MAX_BITS, prior, room[0], paths)


def paths_of(samples, bursts, prior):
    detect(samples, bursts, prior, np.empty(1, trellis.TRELLIS), paths := np.zeros(LANES, trellis.PATH))
    return paths[: bursts.size]


def as_found(count, ebn0):
    bursts = np.zeros(count, BURST)
    bursts["start"], bursts["phase"], bursts["frequency"] = START, PHASE, FREQUENCY
    bursts["modulation_index"], bursts["amplitude"], bursts["ebn0"] = 0.5, 1.0, ebn0
    bursts["levels"][:, : PREAMBLE.size], bursts["antenna"] = PREAMBLE, np.arange(count)
    return bursts


def best_path(samples, ebn0, tracking=False):
    """Its levels and flips' costs, the frequency and index as known at each step, and where it fades."""
    [burst] = bursts = as_found(1, ebn0)
    guarded = np.pad(samples, (0, GUARD_SAMPLES + 2))[None]
    [path] = paths_of(guarded, bursts, carrier.AFTER_PREAMBLE if tracking else carrier.EXACT)
    steps = slice(burst.level_count)
    frequencies, indices = FREQUENCY + path["frequency_errors"][steps], 0.5 + path["index_errors"][steps]
    return burst.levels[steps], path["flip_costs"], frequencies, indices, path["fade"]


def waveform(levels, frequency=FREQUENCY, index=0.5):
    """Up to the middle of the last bit, where the trellis's last step ends."""
    since = np.arange(4 * levels.size + 1) - START
    padded = np.concatenate([levels[:1].repeat(4), levels]).astype(np.int8)
    winding = winding_at(padded, AIS_PULSE, since / 4 + 4) - 4 * levels[0]
    return np.exp(2j * np.pi * (PHASE + frequency * since + index / 2 * winding))


def noisy(rng, wave, ebn0):
    return (wave + np.sqrt(2 / ebn0) * rng.standard_normal(2 * wave.size).view(complex)).astype(np.complex64)


def log_likelihood(samples, waves, ebn0):
    return -ebn0 / 4 * np.sum(abs(samples - waves) ** 2, axis=-1)


def random_levels(rng, count):
    return np.concatenate([PREAMBLE, rng.choice([-1, 1], count)])


def test_the_path_is_the_likeliest_of_all_sequences():
    rng, ebn0 = np.random.default_rng(1), 1.0
    sequences = np.array([[*PREAMBLE, *tail] for tail in itertools.product((-1, 1), repeat=8)])
    waves = np.array([waveform(levels) for levels in sequences])
    not_as_sent = 0
    for sent in rng.integers(len(sequences), size=200):
        samples = noisy(rng, waves[sent], ebn0)
        levels, *_ = best_path(samples, ebn0)
        likelihoods = log_likelihood(samples, waves, ebn0)
        # Four states leave out 0.015 rad of the pulse, which can decide a near tie.
        assert log_likelihood(samples, waveform(levels), ebn0) > likelihoods.max() - 0.1
        not_as_sent += likelihoods.argmax() != sent
    assert not_as_sent > 50


def test_a_flips_cost_is_the_log_likelihood_ratio():
    rng, ebn0 = np.random.default_rng(2), 3.0
    samples = noisy(rng, waveform(random_levels(rng, 150)), ebn0)
    levels, costs, *_ = best_path(samples, ebn0)
    assert levels.size == 182
    for k in range(32, levels.size - 2):
        flipped = levels.copy()
        flipped[k : k + 2] *= -1
        kept, other = (log_likelihood(samples, waveform(x), ebn0) for x in (levels, flipped))
        assert costs[k] == pytest.approx(kept - other, abs=0.2)


@pytest.mark.parametrize(("error_hz", "index"), [(60.0, 0.45), (-60.0, 0.55)])
def test_the_survivors_learn_the_frequency_and_the_index(error_hz, index):
    rng, ebn0 = np.random.default_rng(3), 30.0
    sent = random_levels(rng, 200)
    samples = noisy(rng, waveform(sent, FREQUENCY + error_hz / 38_400, index), ebn0)
    levels, _, frequencies, indices, _ = best_path(samples, ebn0, tracking=True)
    assert levels[:-1].tolist() == sent[:-1].tolist()
    # A phase that wanders by 0.01 rad a bit leaves 1 Hz and 0.0003 of doubt, and the noise as much again.
    assert 38_400 * (frequencies[-1] - FREQUENCY) == pytest.approx(error_hz, abs=4)
    assert indices[-1] == pytest.approx(index, abs=0.003)
    assert best_path(samples, ebn0)[0].tolist()[:-1] != sent[:-1].tolist()


def test_the_search_stops_soon_after_the_signal():
    rng, ebn0 = np.random.default_rng(4), 20.0
    sent = random_levels(rng, 200)
    levels, *_, fade = best_path(noisy(rng, np.pad(waveform(sent), (0, 4000)), ebn0), ebn0)
    assert abs(fade - sent.size) <= 2
    assert sent.size < levels.size < sent.size + 20


def test_bursts_of_any_lengths_give_in_one_set_of_lanes_what_each_gives_alone():
    rng, ebn0 = np.random.default_rng(5), 4.0
    waves = [waveform(random_levels(rng, count)) for count in rng.integers(60, 900, LANES - 1)]
    samples = np.array([noisy(rng, np.pad(wave, (0, 4200 - wave.size)), ebn0) for wave in waves])
    bursts = as_found(len(samples), ebn0)
    paths = paths_of(np.pad(samples, ((0, 0), (0, GUARD_SAMPLES + 2))), bursts, carrier.AFTER_PREAMBLE)
    assert len(set(bursts["level_count"])) == len(bursts)
    for own, burst, path in zip(samples, bursts, paths, strict=True):
        levels, costs, *_, fade = best_path(own, ebn0, tracking=True)
        assert burst.levels[: burst.level_count].tolist() == levels.tolist() and path["fade"] == fade
        assert path["flip_costs"].tolist() == costs.tolist()
