"""The discrete unknowns of a pass, and their prior.

    measured = prediction(position) + Σ effect × coefficient + noise

Each coefficient is Gaussian, and so is the noise:

    variance of a row = (its stated variance + jitter²) × factor + added variance
    covariance of two rows of one burst = common share × jitter²

Heavy tails come from choices. The size of each group of coefficients, each block's jitter and common share,
and each row's fault are one of a few options. A vector of `choices` has the variables' and then the rows'.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from detector.track.model.measurements import ARRIVAL, CFO, NEGLIGIBLE, SLOT_US, Measurements
from detector.track.model.prior import Choices, TrackPrior

# The variables that every pass has. A block's jitter is at JITTER + block, and likewise its share.
LIE_SIZE, JITTER, SHARE, OWN_VELOCITY, FIXED, OFFSET, DRIFT, WANDER, WARMING, CHANNELS, BIAS = (
    0,
    1,
    3,
    *range(5, 13),
)
# The option of LIE_SIZE in which the vessel is where it says.
HONEST = 0
# What a fault does to the rows that follow its own.
OUTLIER, JUMP, RESTART, RECEIVER_STEP = range(4)

OPTION = np.dtype([(name, float) for name in ("size", "mean", "size_per_jitter")])
FAULT = np.dtype([("kind", int), ("factor", float), ("added_variance", float), ("size", float)])

# The jitter's options are this far apart in its logarithm: twice its error after 90 messages.
JITTER_STEP = 0.15
# The prior gives the chance of a jump in this time.
_RATE_S = 600.0
# Beside what a fleet shows, the prior counts for so many passes, and so many faults of each kind.
_PRIOR_PASSES, _PRIOR_FAULTS = 5, 0.5

# Times of arrival, after a shore station's log of 129 real transponders. Class B with carrier sense listens
# for 15 bits first, and a clock that is a second wrong is half a slot off.
_BIAS_US = (
    *((0.68, 55.0, 0.0), (0.15, 300.0, 0.0), (0.12, 150.0, 15e6 / 9600)),
    *((0.035, 150.0, SLOT_US / 2), (0.015, 8000.0, SLOT_US / 4)),
)
_SCATTER_US = ((0.8, 14.0, 0.45), (0.12, 3.0, 0.6), (0.075, 90.0, 0.8), (0.005, 1500.0, 1.2))
_COMMON_SCATTER = ((0.5, 0.9999), (0.4, 0.995), (0.1, 0.5))
_STRAY_TIMES = ((0.032, (OUTLIER, 12.0**2, 0, 0)), (0.003, (OUTLIER, 1, 6000.0**2, 0)))


class Mixture(NamedTuple):
    """The prior of one variable. Its options are rows of probability, size, mean and size per jitter."""

    name: str
    options: np.ndarray
    block: int = CFO

    @property
    def widest(self) -> float:
        """The largest size that it may have, with a jitter of 1."""
        return float((self.options[:, 1] + self.options[:, 3]).max())


def mixture(name: str, choices: Choices, block: int = CFO) -> Mixture:
    """From one of a `TrackPrior`'s tables. What its probabilities leave is a first option of size 0."""
    options = np.array([(*choice, 0, 0)[:4] for choice in choices], float)
    if (left := 1 - options[:, 0].sum()) > 1e-9:
        options = np.vstack([(left, 0, 0, 0), options[options[:, 0] > 1e-100]])
    return Mixture(name, options, block)


def _jitter(parts: Choices, block: int) -> Mixture:
    """Log-normal parts, on a grid that ends where the jitter is negligible."""
    chance, median, sigma = np.array(parts).T
    lowest = max(np.min(np.log(median) - 3.5 * sigma), np.log(NEGLIGIBLE[block]))
    logs = np.arange(lowest, max(np.max(np.log(median) + 3.5 * sigma), lowest) + JITTER_STEP, JITTER_STEP)
    density = np.exp(-(((logs[:, None] - np.log(median)) / sigma) ** 2) / 2) @ (chance / sigma) + 1e-30
    return mixture("jitter", tuple(zip(density / density.sum(), np.exp(logs), strict=True)), block)


@dataclass(frozen=True, eq=False)
class Population:
    """The prior of a pass's variables and faults, as the `TrackPrior` gives it or as a fleet updates it."""

    mixtures: tuple[Mixture, ...]
    faults: np.ndarray  # [block, fault] of FAULT; the first is none
    rates: np.ndarray  # [block, fault]: the chance in a row, or of a jump in `_RATE_S`

    def with_mixtures(self, more: list[Mixture]) -> "Population":
        """With further variables."""
        return replace(self, mixtures=(*self.mixtures, *more))

    @cached_property
    def edges(self) -> np.ndarray:
        """[variable + 1]: where each one's options begin."""
        return np.cumsum([0, *(len(each.options) for each in self.mixtures)])

    @cached_property
    def blocks(self) -> np.ndarray:
        """[variable]: that on which it acts most."""
        return np.array([each.block for each in self.mixtures])

    @cached_property
    def options(self) -> np.ndarray:
        """[option] of OPTION: all the variables'."""
        return np.concatenate([each.options[:, 1:] for each in self.mixtures]).view(OPTION)[:, 0]

    @cached_property
    def log_prior(self) -> np.ndarray:
        """[option]."""
        with np.errstate(divide="ignore"):
            return np.log(np.concatenate([each.options[:, 0] for each in self.mixtures]))

    @cached_property
    def widest(self) -> np.ndarray:
        """[variable]."""
        return np.array([each.widest for each in self.mixtures])

    def exposures(self, measurements: Measurements) -> np.ndarray:
        """[measurement, fault]: what multiplies its rate."""
        kind, again = self.faults["kind"][measurements.block], measurements.same_burst
        gaps = np.diff(measurements.time_s, prepend=0) / _RATE_S
        gaps[measurements.spans.firsts] = 0
        # A transmitter jumps between bursts, but each receiver of a burst may have stepped.
        gaps = (gaps[~again][np.cumsum(~again) - 1] * measurements.is_cfo)[:, None]
        exposures = np.where(kind == OUTLIER, 1, gaps * (~again[:, None] | (kind == RECEIVER_STEP)))
        # A carrier may still be creeping from a restart in the minute before the pass.
        exposures[measurements.spans.firsts] += 60 / _RATE_S * (kind[0] == RESTART)
        return exposures

    def log_fault_prior(self, blocks: np.ndarray, exposures: np.ndarray) -> np.ndarray:
        """[measurement, fault]."""
        chances = self.rates[blocks] * exposures
        chances[:, 0] = np.maximum(1 - chances[:, 1:].sum(axis=1), 1e-9)
        with np.errstate(divide="ignore"):
            return np.log(chances / chances.sum(axis=1, keepdims=True))

    def updated_by(self, passes: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> "Population":
        """By passes, each given as its rows' blocks, their exposures, and the chances of all its options."""
        mixtures, count = list(self.mixtures), self.edges[-1]
        chances = np.reshape([odds[:count] for *_, odds in passes], (-1, count))
        rows = np.reshape([np.bincount(blocks, minlength=2) for blocks, *_ in passes], (-1, 2))
        for k in set(range(len(mixtures))) - {LIE_SIZE, OWN_VELOCITY}:
            telling = chances[rows[:, self.blocks[k]] > 1, self.edges[k] : self.edges[k + 1]]
            options = mixtures[k].options.copy()
            options[:, 0] = (_PRIOR_PASSES * options[:, 0] + np.sum(telling, axis=0)) / (
                _PRIOR_PASSES + len(telling)
            )
            mixtures[k] = mixtures[k]._replace(options=options)
        seen, exposed = np.zeros((2, *self.rates.shape))
        for blocks, exposures, odds in passes:
            of_block = blocks == np.c_[[CFO, ARRIVAL]]
            seen += of_block @ odds[count:].reshape(exposures.shape)
            exposed += of_block @ exposures
        rates = self.rates * (_PRIOR_FAULTS + seen) / (_PRIOR_FAULTS + exposed * self.rates)
        return Population(tuple(mixtures), self.faults, rates)


def _faults(prior: TrackPrior) -> tuple[np.ndarray, np.ndarray]:
    of_cfos = [(p, (OUTLIER, factor**2, 0.0, 0.0)) for p, factor in prior.outlier_factor]
    usual_factor2 = of_cfos[0][1][1]
    of_cfos.append((1 - sum(p for p, _ in of_cfos), (OUTLIER, 1, prior.blunder_hz**2, 0)))
    of_cfos += [
        (p / 2, (kind, usual_factor2, 0, hz)) for p, hz in prior.restart_hz for kind in (JUMP, RESTART)
    ]
    of_cfos += [(p, (RECEIVER_STEP, usual_factor2, 0, hz)) for p, hz in prior.receiver_step_hz]
    tables: list[list[Any]] = [
        [each for each in of_cfos if each[0] > 1e-12],
        [(1, (OUTLIER, 1, 0, 0)), *_STRAY_TIMES],
    ]
    width = max(map(len, tables))
    tables = [table + [(0, (OUTLIER, 1, 0, 0))] * (width - len(table)) for table in tables]
    return np.array([[fault for _, fault in table] for table in tables], FAULT), np.array(
        [[rate for rate, _ in table] for table in tables], float
    )


@cache
def population_of(prior: TrackPrior) -> Population:
    """Before any vessel has been heard. LIE_SIZE and OWN_VELOCITY give each hypothesis its whole weight."""
    (steady, per_jitter), *unsteady = prior.wander_per_jitter
    wanders = [(p * steady, hz, 0, per_jitter) for p, hz in prior.wander_hz]
    mixtures = (
        mixture("lie size", ((1, 0), *((p, 1e3 * km) for p, km in prior.lie_km))),
        _jitter(prior.jitter, CFO),
        _jitter(_SCATTER_US, ARRIVAL),
        mixture("common share", prior.common_share),
        mixture("common share", _COMMON_SCATTER, ARRIVAL),
        mixture("own velocity", ((1, 0), (1, prior.own_speed_mps))),
        mixture("fixed", ((1, 1),)),
        mixture("oscillator offset", prior.oscillator_ppm),
        mixture("drift", tuple((p, size, 0, 1 / prior.jitter_drift_s) for p, size in prior.drift_hz_per_s)),
        mixture("wander", (*wanders, *((p, 0, 0, ratio) for p, ratio in unsteady))),
        mixture("warming", prior.warming_hz_per_s),
        mixture("channel offsets", prior.channel_offset_hz),
        mixture("timing bias", _BIAS_US, ARRIVAL),
    )
    return Population(mixtures, *_faults(prior))
