from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from detector.published.chain import movement_kappas, sample
from detector.published.messages import Messages, common_messages
from support.thesis_pass import NODES_DEG, thesis_pass

EARTH_M = 6_378_137.0


def first_messages(count, seed, **options):
    rows = thesis_pass(np.random.default_rng(seed), earth="sphere", **options)
    return Messages.gather(rows, common_messages(rows)[0][:, :count])


def kappa_of(radius_km):
    return -np.log(0.05) / (1 - np.cos(1000 * radius_km / EARTH_M))


def log_fisher(x, mean, kappa):
    angle = np.arctan2(np.linalg.norm(np.cross(x, mean), axis=-1), np.vecdot(x, mean))
    return np.log(kappa / (2 * np.pi)) - 2 * kappa * np.sin(angle / 2) ** 2


def log_cfos(messages, n, node, offset_hz):
    """(8.4), by differencing ranges."""
    total = 0.0
    for cfo_hz, place_m, velocity_mps in zip(
        messages.cfo_hz[:, n], messages.sat_position_m[:, n], messages.sat_velocity_mps[:, n], strict=True
    ):
        before_m, after_m = (
            np.linalg.norm(place_m + s * velocity_mps - EARTH_M * node, axis=-1) for s in (-0.005, 0.005)
        )
        doppler_hz = (before_m - after_m) / 0.01 * messages.carrier_hz / 299_792_458
        total = total - (cfo_hz - offset_hz - doppler_hz) ** 2 / (2 * 7.32)
    return total


def beneath(messages):
    total = messages.sat_position_m[:, 0].sum(axis=0)
    return total / np.linalg.norm(total)


def algorithm_4(messages, radius_km, offsets_hz, rng):
    """The printed algorithm, one node at a time, drawing its random numbers in the kernel's order."""

    def draw(mean, kappa):
        x, y = rng.standard_normal(2)
        pole = np.array([0, 0, np.sign(mean[2])])
        angle = 2 * np.arcsin(np.hypot(x, y) / (2 * kappa**0.5))
        around_pole = np.cos(angle) * pole + np.sin(angle) * np.array([x, y, 0]) / np.hypot(x, y)
        axis = np.cross(pole, mean)
        return Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.arccos(pole @ mean)).apply(around_pole)

    reported = messages.reported_m / EARTH_M
    links = [164, *np.where(np.diff(messages.time_s) < 15, 47017094414, 11754268483)]
    nodes = [draw(reported[0], 2437366)]
    for kappa in links[1:]:
        nodes.append(draw(nodes[-1], kappa))
    flags, firsts, moves = [], [], np.zeros(len(nodes))
    for offset_hz in offsets_hz:
        log_c1 = np.log(0.01) + log_fisher(reported, np.array(nodes), 975).sum()
        log_c0 = np.log(0.99) + log_fisher(reported, np.array(nodes), kappa_of(radius_km)).sum()
        flags.append(stats.logistic.cdf(rng.logistic()) < np.exp(log_c1 - np.logaddexp(log_c0, log_c1)))
        for n in range(len(nodes)):
            pair = np.array([nodes[n], draw(nodes[n], 2437366 if len(messages.cfo_hz) == 1 else 15233535)])
            old, new = (
                log_fisher(pair, nodes[n - 1] if n else beneath(messages), links[n])
                + log_fisher(pair, reported[n], 975 if flags[-1] else kappa_of(radius_km))
                + log_cfos(messages, n, pair, offset_hz)
            )
            if -rng.standard_exponential() < new - old:
                nodes[n] = pair[1]
                moves[n] += 1
        firsts.append(nodes[0])
    return np.array(flags), np.array(firsts), moves


@pytest.mark.parametrize(
    ("nodes_deg", "south"), [(NODES_DEG[:1], False), (NODES_DEG, True), ((*NODES_DEG, 10.0), False)]
)
def test_every_sweep_follows_the_printed_algorithm(nodes_deg, south, monkeypatch):
    monkeypatch.setattr("detector.published.parameters.BURN_IN", 0)
    rows = thesis_pass(
        np.random.default_rng(0), nodes_deg=nodes_deg, spoof_km=2, offset_ppm=1, earth="sphere"
    )
    if south:
        flip = np.array([1, 1, -1])
        rows = replace(
            rows,
            lat_deg=-rows.lat_deg,
            sat_position_m=rows.sat_position_m * flip,
            sat_velocity_mps=rows.sat_velocity_mps * flip,
        )
    messages = Messages.gather(rows, common_messages(rows)[0][:, [0, 1, 2, 4, 5]])
    radius_km = 6.0 if len(nodes_deg) == 1 else 3.0  # so that the flag flips
    offsets_hz = np.random.default_rng(1).normal(162, 1, 250)
    chain = sample(messages, radius_km, offsets_hz, np.random.default_rng(3))
    flags, firsts, moves = algorithm_4(messages, radius_km, offsets_hz, np.random.default_rng(3))
    assert 0 < flags.mean() < 1
    assert np.array_equal(chain.spoofed, flags)
    assert np.array_equal(chain.acceptance, moves / 250)
    assert np.abs(chain.first_position_m - EARTH_M * firsts).max() < 0.01


def test_one_message_gives_the_posterior_of_numerical_integration():
    """With one node no factor is left out, so the chain must sample (8.1) exactly."""
    messages = first_messages(1, 5, spoof_km=10)
    reported = messages.reported_m[0] / EARTH_M
    east = np.cross([0, 0, 1], reported) / np.hypot(*reported[:2])
    steps = np.linspace(-60e3, 60e3, 601) / EARTH_M
    grid = reported + steps[:, None, None] * east + steps[:, None] * np.cross(reported, east)
    grid /= np.linalg.norm(grid, axis=-1, keepdims=True)
    shared = log_fisher(grid, beneath(messages), 164) + log_cfos(messages, 0, grid, 0.0)
    spoofed = 0.01 * np.exp(shared + log_fisher(grid, reported, 975))
    honest = 0.99 * np.exp(shared + log_fisher(grid, reported, kappa_of(3.5)))
    expected = spoofed.sum() / (spoofed + honest).sum()
    mean_m = EARTH_M * np.average(grid.reshape(-1, 3), axis=0, weights=(spoofed + honest).ravel())

    chain = sample(messages, 3.5, np.zeros(1_000_000), np.random.default_rng(3))
    batches = chain.spoofed.reshape(37, -1).mean(axis=1)
    assert 0.1 < expected < 0.9
    assert chain.p_spoof == pytest.approx(expected, abs=4 * stats.sem(batches))
    assert np.linalg.norm(chain.first_position_m.mean(axis=0) - mean_m) < 200


def test_acceptance_lies_in_the_range_of_section_11_2():
    chain = sample(first_messages(99, 1), 3.5, np.zeros(25_000), np.random.default_rng(0))
    assert np.all((chain.acceptance > 0.16) & (chain.acceptance < 0.43))


@pytest.mark.parametrize(
    ("interval_s", "near", "far"),
    [(10, 47017094414, 11754268483), (6, 48361766596, 12090430814), (2, 123393883625, 30848541441)],
)
def test_movement_follows_table_9_2(interval_s, near, far):
    gaps_s = interval_s * np.array([1.1, 0.9, 2.0, 1.0, 3.0])
    assert movement_kappas(np.cumsum([0, *gaps_s])).tolist() == [near, near, far, near, far]
