"""The noise and the linear terms of a pass, for a vessel on a given track."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.doppler import acceleration_mps2, doppler_hz, ionosphere_hz
from detector.track.orbit_error import NEGLIGIBLE_HZ, orbit_terms, principal_terms, wrong_orbits
from detector.track.passes import Pass
from detector.track.prior import Choices

_AIS_HZ = 162e6
_WANDER_S = 100.0
# A random walk's faster terms are left to the jitter.
_WANDER_TERMS = 5


class Group(NamedTuple):
    """Terms that share a prior. Its choices are (probability, sigma, mean, more sigma per Hz of jitter)."""

    choices: Choices
    terms: np.ndarray  # [term, row]: Hz per unit


class Slopes(NamedTuple):
    """[east and north, row]: how the Doppler follows the vessel."""

    hz_per_m: np.ndarray
    hz_per_mps: np.ndarray


def slopes(sights: np.ndarray, axes: np.ndarray) -> Slopes:
    """For a `Mode`'s sights and axes."""
    range_m = np.linalg.norm(sights[:, :3], axis=1, keepdims=True)
    towards, velocity_mps, gain = sights[:, :3] / range_m, sights[:, 3:6], sights[:, 6:]
    across_mps = velocity_mps - towards * (towards * velocity_mps).sum(axis=1, keepdims=True)
    return Slopes(
        -axes[:2] @ (gain * across_mps / range_m).sum(axis=0), -axes[:2] @ (gain * towards).sum(axis=0)
    )


@dataclass(frozen=True, eq=False)
class Terms:
    """Keeps what is the same for every track."""

    heard: Pass

    def variance_hz2(self, vessel_m: np.ndarray, slope: Slopes) -> np.ndarray:
        """[row]: from the receiver, from rounded times, and from noise in the reports."""
        track = self.heard.track
        position_hz2 = (slope.hz_per_m**2).sum(axis=0) * track.position_sigma_m**2
        velocity_hz2 = (slope.hz_per_mps**2).sum(axis=0) * track.velocity_sigma_mps**2
        return self._measured_hz2 + self._rounding_hz2(vessel_m) + position_hz2 + velocity_hz2

    def groups(self, vessel_m: np.ndarray, axes: np.ndarray, track_terms: list[np.ndarray]) -> list[Group]:
        """The very first term is the oscillator's offset in ppm. `track_terms` are in Hz per sigma."""
        rows, prior = self.heard.rows, self.heard.prior
        ionosphere = ionosphere_hz(vessel_m, rows.sat_position_m, rows.sat_velocity_mps, rows.carrier_hz)
        gradients = axes[:2] @ ionosphere[1:] * prior.tecu_per_1000_km / 1e6
        groups = [
            *self._radio_groups,
            Group(prior.tecu, ionosphere[:1]),
            Group(prior.orbit_error_factor, orbit_terms(self.heard, self._wrong_orbits, vessel_m)),
            Group(((1.0, 1.0),), principal_terms(np.concatenate([gradients, *track_terms]))),
        ]
        return [group for group in groups if len(group.terms)]

    @cached_property
    def classes(self) -> np.ndarray:
        """As a `Mode` holds them."""
        prior = self.heard.prior
        table = [(p, factor**2, 0.0) for p, factor in prior.outlier_factor]
        if (blunders := 1 - sum(p for p, _ in prior.outlier_factor)) > 1e-9:
            table.append((blunders, 1.0, prior.blunder_hz**2))
        return np.array([(np.log(p), factor, added) for p, factor, added in table])

    @cached_property
    def _wrong_orbits(self) -> tuple[np.ndarray, np.ndarray]:
        return wrong_orbits(self.heard)

    @cached_property
    def _measured_hz2(self) -> np.ndarray:
        """A row without a sigma takes the largest of the others; if none has one, all is jitter."""
        sigma_hz = self.heard.rows.cfo_sigma_hz
        known = np.isfinite(sigma_hz)
        return np.where(known, sigma_hz, np.max(sigma_hz[known], initial=0)) ** 2 + NEGLIGIBLE_HZ**2

    def _rounding_hz2(self, vessel_m: np.ndarray) -> np.ndarray | float:
        rows = self.heard.rows
        if not self.heard.rounding_s.any():
            return 0.0
        half_s = np.multiply.outer([-0.5, 0.5], self.heard.rounding_s)[..., None]
        position_m, velocity_mps = rows.sat_position_m, rows.sat_velocity_mps
        sight_m = position_m + half_s * velocity_mps - vessel_m
        velocity_mps = velocity_mps + half_s * acceleration_mps2(position_m, velocity_mps)
        early_hz, late_hz = doppler_hz(sight_m, velocity_mps, rows.carrier_hz)
        return (late_hz - early_hz) ** 2 / 12

    @cached_property
    def _radio_groups(self) -> list[Group]:
        prior, carrier_hz = self.heard.prior, self.heard.rows.carrier_hz
        elapsed_s, scale = self.heard.elapsed_s, carrier_hz / _AIS_HZ
        span_s, turns = max(np.ptp(elapsed_s), 1), np.pi * np.arange(1, _WANDER_TERMS + 1)[:, None]
        drifts = tuple((p, sigma, 0, 1 / prior.jitter_drift_s) for p, sigma in prior.drift_hz_per_s)
        # The principal components of a random walk, less its mean.
        wander = np.sqrt(2 * span_s / _WANDER_S) / turns * np.cos(turns * (elapsed_s - elapsed_s[0]) / span_s)
        return [
            Group(prior.oscillator_ppm, 1e-6 * carrier_hz[None]),
            Group(drifts, scale * elapsed_s[None]),
            Group(tuple((p, 0, 0, ratio) for p, ratio in prior.wander_per_jitter), wander),
            Group(prior.receiver_offset_hz, _contrasts(self.heard.satellite)),
            Group(
                prior.channel_offset_hz, _contrasts(np.unique(carrier_hz.round(-4), return_inverse=True)[1])
            ),
        ]


def _contrasts(group: np.ndarray) -> np.ndarray:
    """An independent offset for each group, less their mean, which the oscillator's offset covers."""
    count = group.max() + 1
    return np.linalg.eigh(np.eye(count) - 1 / count)[1][group, 1:].T
