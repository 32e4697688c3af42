"""Parts as a user would write them."""

import numpy as np


def delay_and_multiply(samples):
    edges = np.convolve(samples, [1, 2, 3, 2, 1], "same")[::4]
    return (edges[1:] * edges[:-1].conj()).imag


def mean_turn(slots):
    return np.angle(np.sum(slots[:, 1:] * slots[:, :-1].conj(), axis=1)) / (2 * np.pi) * 38_400


def half_power(samples, sample_rate_hz, rng):
    return samples * np.sqrt(0.5)


def dead(samples, sample_rate_hz, rng):
    return 0 * samples
