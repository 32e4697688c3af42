"""Whether several Markov chains agree, and how many independent draws they are worth.

Both figures are computed on ranks and on half chains (Vehtari and others, Bayesian Analysis 16, 2021),
so that heavy tails and slow trends do not hide.
"""

import numpy as np


def _ranked_halves(draws: np.ndarray) -> np.ndarray:
    halves = draws[:, : draws.shape[1] // 2 * 2].reshape(2 * len(draws), -1)
    _, which, counts = np.unique(halves, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[which].reshape(halves.shape)


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """R-hat and the effective sample size of [chain, draw]. A constant has converged.

    >>> r_hat, size = diagnose(np.random.default_rng(1).normal(size=(4, 1000)))
    >>> r_hat < 1.01, 3500 < size < 4500
    (True, True)
    """
    ranks = _ranked_halves(draws)
    length = ranks.shape[1]
    spectra = np.fft.rfft(ranks - ranks.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((abs(spectra) ** 2).mean(axis=0))[:length] / length
    within, overall = covariance[0] * length / (length - 1), covariance[0] + ranks.mean(axis=1).var(ddof=1)
    if overall == 0:
        return 1.0, float(ranks.size)
    correlation = 1 - (covariance[0] - covariance) / overall
    # Geyer's rule: sums of neighbouring lags are positive and falling, and the rest is noise.
    pairs = np.minimum.accumulate(correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    time = max(2 * pairs[pairs > 0].sum() - 1, 1.0)
    return float(np.sqrt(overall / within)) if within > 0 else np.inf, float(ranks.size / time)
