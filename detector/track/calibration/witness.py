"""One vessel's pass as evidence of the shared terms, with all that is its own integrated out.

Its transmitter is one of a few kinds, and it may be off its reported track by one of a few sizes. Both are
chosen for each witness, so that a rough transmitter or a liar counts for only what it can show.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detector.observations import Observations
from detector.track.model.cfo import WANDER, Cfos
from detector.track.model.hypotheses import HONEST, Candidate
from detector.track.model.passes import Pass
from detector.track.model.paths import States
from detector.track.model.surroundings import Calm

JITTERS_HZ = np.array([0.3, 0.7, 1.5, 3.5, 8.0])
# The sigma of a vessel's distance from its reported track, and the chance of each. Up to 30 % may lie.
OFFSETS_M = np.array([0.1e3, 0.5e3, 2e3, 8e3, 32e3, 128e3, 512e3])
_OFFSET_CHANCES = np.array([0.7, *[0.05] * 6])

_MOST_ROWS = 64
_COMMON_SHARE = 0.5
# A row is set aside if it is this many sigmas from its neighbours' median.
_WILD, _NEIGHBOURS, _LEAST_SIGMA_HZ = 5.0, 5, 0.7
# Beyond this χ² a row, no kind of transmitter explains a witness.
_WORST_FIT = 2.5


class Testimony(NamedTuple):
    """How far a witness is believed."""

    kind: int  # its place among the pairs of a jitter and a wander
    offset_m: float
    weight: float  # below 1 if even that kind and offset do not explain it


def _tame(residual_hz: np.ndarray, satellite: np.ndarray) -> np.ndarray:
    tame = np.ones(residual_hz.size, bool)
    for k in np.unique(satellite):
        if (own := np.flatnonzero(satellite == k)).size >= 2 * _NEIGHBOURS:
            middles = np.median(sliding_window_view(residual_hz[own], _NEIGHBOURS), axis=1)
            off_hz = abs(residual_hz[own] - np.pad(middles, _NEIGHBOURS // 2, "edge"))
            tame[own] = off_hz < _WILD * max(2 * np.median(off_hz), _LEAST_SIGMA_HZ)
    return tame


@dataclass(frozen=True, eq=False)
class Witness:
    """Its methods take and give values for its own `rows`."""

    pass_: Pass

    @cached_property
    def _candidate(self) -> Candidate:
        return Candidate(self.pass_, HONEST, self.pass_.reported_m)

    @cached_property
    def _cfos(self) -> Cfos:
        return Cfos(self.pass_, Calm(self.pass_))

    @cached_property
    def _kept(self) -> np.ndarray:
        pass_ = self.pass_
        residual_hz = pass_.rows.cfo_hz - self._cfos.doppler.values(
            self._candidate.states, pass_.satellite_states
        )
        kept = np.flatnonzero(_tame(residual_hz, pass_.satellite))
        return kept[np.linspace(0, kept.size - 1, min(kept.size, _MOST_ROWS)).astype(int)]

    @cached_property
    def rows(self) -> Observations:
        """Those that are no outliers, and not too many."""
        return self.pass_.rows[self._kept]

    @cached_property
    def vessel(self) -> States:
        """As reported."""
        return States(*(each[self._kept] for each in self._candidate.states))

    @cached_property
    def _slopes_hz_per_m(self) -> np.ndarray:
        return self._cfos.slopes(self._candidate).per_m[:, self._kept]

    def _covariances(self, kinds: list[int]) -> np.ndarray:
        """[kind, row, row]: of the noise and the vessel's own terms, at their usual sizes."""
        kept, wanders_hz = self._kept, [size for _, size in self.pass_.prior.wander_hz]
        block, burst = self._cfos.own_block(self._candidate), self.pass_.burst[kept]
        fixed = np.diag(block.variance[kept])
        per_jitter2 = _COMMON_SHARE * (burst[:, None] == burst) + (1 - _COMMON_SHARE) * np.eye(kept.size)
        for name, prior, effect in block.terms:
            usual, square = prior.components[0], effect[:, kept].T @ effect[:, kept]
            per_jitter2 += usual.size_per_jitter**2 * square
            if name == WANDER:
                per_wander2 = square
            else:
                fixed += usual.size**2 * square
        sizes_hz = list(product(JITTERS_HZ, wanders_hz))
        return np.array(
            [fixed + sizes_hz[k][0] ** 2 * per_jitter2 + sizes_hz[k][1] ** 2 * per_wander2 for k in kinds]
        )

    def whiteners(self, kinds: list[int]) -> np.ndarray:
        """[kind, row, row]: what makes an honest vessel's residuals independent, with a variance of 1."""
        return np.linalg.inv(np.linalg.cholesky(self._covariances(kinds)))

    def log_likelihoods(
        self, whiteners: np.ndarray, residual_hz: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """[kind, offset]: the log of the residuals' density times the offset's chance; and their χ²."""
        white, slopes = whiteners @ residual_hz, whiteners @ self._slopes_hz_per_m.T
        precisions, axes = np.linalg.eigh(slopes.transpose(0, 2, 1) @ slopes)
        pulls2 = np.einsum("kr,kra,kab->kb", white, slopes, axes)[:, None] ** 2
        spreads = 1 + precisions.clip(0)[:, None] * OFFSETS_M[:, None] ** 2
        chi2 = np.vecdot(white, white)[:, None] - (pulls2 * OFFSETS_M[:, None] ** 2 / spreads).sum(axis=2)
        log_scales = np.log(np.diagonal(whiteners, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        return log_scales - (np.log(spreads).sum(axis=2) + chi2) / 2 + np.log(_OFFSET_CHANCES), chi2

    def weight(self, chi2: float) -> float:
        """For its `Testimony`."""
        return min(_WORST_FIT * (len(self.rows) + 4) / max(chi2, 1e-9), 1.0) ** 2

    def believed(self, whitener: np.ndarray, testimony: Testimony) -> np.ndarray:
        """[row, row]: a whitener that also allows for the vessel's offset, and has its weight."""
        directions, sizes, _ = np.linalg.svd(whitener @ self._slopes_hz_per_m.T, full_matrices=False)
        taken = 1 - 1 / np.hypot(1, sizes * testimony.offset_m)
        return np.sqrt(testimony.weight) * (whitener - directions * taken @ (directions.T @ whitener))
