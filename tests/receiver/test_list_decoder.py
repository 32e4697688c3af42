"""The list decoder, against a count of every set of flips."""

import itertools

import numpy as np
import pytest

from receiver.bursts import BURST, MAX_BITS
from receiver.demodulation.list_decoder import LEAST_PROBABILITY, read_best_path, read_next_best_paths
from receiver.demodulation.trellis import PATH
from waveforms.ais.hdlc import frame_bits
from waveforms.ais.nrzi import nrzi_encode
from waveforms.jit import kernel

SURE = 40.0
TAIL = 12


@kernel
def read(bursts, paths, bits):
    read_best_path(bursts[0], paths[0], bits)
    read_next_best_paths(bursts[0], paths[0], bits)


def list_decode(levels, costs, misfit=1 / 4):
    """The payload, empty if none is believed, and the frame's levels."""
    bursts, paths = np.zeros(1, BURST), np.zeros(1, PATH)
    [burst] = bursts
    burst.levels[: levels.size], burst.level_count = levels, levels.size
    paths["flip_costs"][0, : costs.size], paths["fade"] = costs, levels.size - TAIL
    burst.ebn0, paths["misfits"] = 4.0, misfit
    read(bursts, paths, np.empty(MAX_BITS, np.uint8))
    return burst.payload[: burst.payload_bytes].tobytes(), burst.levels[: burst.frame_bits]


def sent_levels(payload):
    """A frame, and what the trellis makes of the noise after it."""
    return nrzi_encode(np.concatenate([frame_bits(payload), np.zeros(TAIL, np.uint8)]))


def flipped(levels, places):
    levels = levels.copy()
    for k in places:
        levels[k : k + 2] *= -1
    return levels


def test_exactly_the_probable_sets_of_flips_are_tried():
    rng = np.random.default_rng(1)
    tried = []
    for _ in range(6):
        payload = b"\x04" + rng.bytes(20)
        sent = sent_levels(payload)
        places = rng.choice(np.arange(40, 200), 8, replace=False)
        costs = np.full(sent.size, SURE)
        costs[places] = rng.uniform(0.2, 4, places.size)
        chance = 1 / (1 + np.exp(costs[places]))
        for wrong in map(np.array, itertools.product((False, True), repeat=places.size)):
            probable = np.where(wrong, chance, 1 - chance).prod() >= LEAST_PROBABILITY
            found, levels = list_decode(flipped(sent, places[wrong]), costs)
            assert found == (payload if probable else b"")
            assert not probable or levels.tolist() == sent[:-TAIL].tolist()
            tried.append(probable)
    assert 200 < sum(tried) < len(tried) - 200


@pytest.mark.parametrize("before_end", range(1, 11))
def test_a_flip_in_the_closing_flag_is_mended(before_end):
    payload = b"\x04" + np.random.default_rng(2).bytes(20)
    sent = sent_levels(payload)
    place = sent.size - TAIL - before_end
    costs = np.full(sent.size, SURE)
    costs[place] = 3.0
    assert list_decode(flipped(sent, [place]), costs)[0] == payload


@pytest.mark.parametrize(("size", "believed"), [(20, False), (21, True), (22, False)])
def test_a_mended_frame_must_have_the_length_of_its_type(size, believed):
    payload = b"\x04" + np.random.default_rng(3).bytes(size - 1)
    sent = sent_levels(payload)
    costs = np.full(sent.size, SURE)
    costs[100] = 1.0
    assert list_decode(flipped(sent, [100]), costs)[0] == (payload if believed else b"")


@pytest.mark.parametrize(("misfit", "searched"), [(1 / 4, True), (3.0, False)])
def test_a_path_that_leaves_far_more_than_the_preambles_noise_is_not_worth_a_search(misfit, searched):
    payload = b"\x04" + np.random.default_rng(4).bytes(20)
    costs = np.full((sent := sent_levels(payload)).size, 15.0)
    costs[100] = 1.0
    assert list_decode(flipped(sent, [100]), costs, misfit)[0] == (payload if searched else b"")
