"""The ways in which a pass may have come about, each as a `Mode` that the sampler can evaluate."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.doppler import acceleration_mps2, coast, doppler_hz, ionosphere_hz
from detector.geodesy import (
    EQUATORIAL_RADIUS_M,
    SPEED_OF_LIGHT_MPS,
    east_north,
    elevation_deg,
    to_earth_fixed,
    to_lat_lon,
    unit_vector,
)
from detector.track.likelihood import Mode
from detector.track.orbit_error import NEGLIGIBLE_HZ, orbit_terms, principal_terms, wrong_orbits
from detector.track.passes import Pass
from detector.track.prior import Choices

GENUINE, DISPLACED, OWN_TRACK, STEERED = "genuine", "displaced", "own track", "steered"

_AIS_HZ = 162e6
# Refraction and a tall mast show a satellite a little below the horizon, and ducting rarely much more.
_LOWEST_DEG, _LOWEST_SIGMA_DEG, _LOG_CHANCE_OF_DUCTING = -3.0, 2.0, -20.0
OUT_OF_SIGHT_DEG = -12.0
# The drift itself changes by about a fifth in this time.
_WANDER_S = 150.0
_MOST_STEERED = 3


class Kind(NamedTuple):
    """A family of explanations."""

    name: str
    share: float = 1.0  # of the lies
    fooled: int = -1  # the satellite that a steered carrier is meant for


@dataclass(frozen=True, eq=False)
class Explainer:
    """Builds the modes of one pass."""

    heard: Pass

    def kinds_of_lie(self) -> list[Kind]:
        """A carrier steered for the only satellite looks just like the truth, so that lie needs two."""
        prior, counts = self.heard.prior, np.bincount(self.heard.satellite)
        fooled = np.argsort(-counts, kind="stable")[:_MOST_STEERED].tolist() if counts.size > 1 else []
        kinds = [Kind(DISPLACED, prior.displaced_share), Kind(OWN_TRACK, prior.own_track_share)]
        kinds += [Kind(STEERED, prior.steered_share / len(fooled), k) for k in fooled]
        total = sum(kind.share for kind in kinds)
        return [kind._replace(share=kind.share / total) for kind in kinds if kind.share > 0]

    @property
    def reported_m(self) -> np.ndarray:
        """The reported position at the time that all positions are given for."""
        return self.heard.track.position_m[self.heard.track.anchor]

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """[row]: since that time."""
        return self.heard.rows.time_s - self.heard.rows.time_s[self.heard.track.anchor]

    def axes_at(self, place_m: np.ndarray) -> np.ndarray:
        """East, north and up."""
        lat_deg, lon_deg = to_lat_lon(place_m, self.heard.rows.earth)
        return np.stack([*east_north(lat_deg, lon_deg), unit_vector(lat_deg, lon_deg)])

    def low_elevation_deg(self, vessel_m: np.ndarray) -> float:
        """The elevation that nine rows in ten exceed."""
        rows = self.heard.rows
        elevations = elevation_deg(*to_lat_lon(vessel_m, rows.earth), rows.sat_position_m, rows.earth)
        return float(np.sort(elevations)[elevations.size // 10])

    def geometry(
        self, kind: Kind, vessel_m: np.ndarray, velocity_mps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A mode's `sights` for a vessel on this track, and the CFOs that they must explain."""
        rows, track = self.heard.rows, self.heard.track
        gain = -rows.carrier_hz[:, None] / SPEED_OF_LIGHT_MPS
        paths = [np.hstack([rows.sat_position_m - vessel_m, rows.sat_velocity_mps - velocity_mps, gain])]
        target_hz = rows.cfo_hz
        if kind.name == STEERED:
            # The transmitter takes off its true Doppler towards one satellite, and adds the false one.
            own = np.flatnonzero(self.heard.satellite == kind.fooled)
            nearest = own[np.rint(np.interp(rows.time_s, rows.time_s[own], np.arange(own.size))).astype(int)]
            at_m, moving_mps = coast(
                rows.sat_position_m[nearest],
                rows.sat_velocity_mps[nearest],
                rows.time_s - rows.time_s[nearest],
            )
            paths.append(np.hstack([at_m - vessel_m, moving_mps - velocity_mps, -gain]))
            target_hz = target_hz - doppler_hz(
                at_m - track.position_m, moving_mps - track.velocity_mps, rows.carrier_hz
            )
        return np.ascontiguousarray(np.stack(paths).transpose(0, 2, 1)), target_hz

    def mode(self, kind: Kind, place_m: np.ndarray) -> Mode:
        """The explanation in which the vessel is near `place_m`, a point of the sea's surface."""
        heard, prior, rows, track = self.heard, self.heard.prior, self.heard.rows, self.heard.track
        axes = self.axes_at(place_m)
        turn = self._reported_axes.T @ axes if kind.name != OWN_TRACK else np.zeros((3, 3))
        vessel_m, velocity_mps = (
            place_m + (track.position_m - self.reported_m) @ turn,
            track.velocity_mps @ turn,
        )
        sights, target_hz = self.geometry(kind, vessel_m, velocity_mps)
        per_m, per_mps = slopes(sights, axes)

        variance_hz2 = self._measured_hz2 + self._rounding_hz2(vessel_m)
        if kind.name != OWN_TRACK:
            variance_hz2 += (per_m**2).sum(axis=0) * track.position_sigma_m**2
            variance_hz2 += (per_mps**2).sum(axis=0) * track.velocity_sigma_mps**2
        track_terms = [self._velocity_sigma_mps(kind, place_m, axes) * (per_mps + per_m * self.elapsed_s)]
        if kind.name == GENUINE:
            track_terms.append(per_m * np.median(track.position_sigma_m))

        ionosphere = ionosphere_hz(vessel_m, rows.sat_position_m, rows.sat_velocity_mps, rows.carrier_hz)
        track_terms.append(axes[:2] @ ionosphere[1:] * prior.tecu_per_1000_km / 1e6)
        groups: list[tuple[Choices, np.ndarray]] = [
            (
                ((1.0, EQUATORIAL_RADIUS_M),)
                if kind.name == GENUINE
                else tuple((p, 1e3 * km) for p, km in prior.lie_km),
                self._none,
            ),
            (prior.common_share if heard.follows.any() else ((1.0, 0.0),), self._none),
            *self._transmitter_terms,
            (prior.tecu, ionosphere[:1]),
            (prior.orbit_error_factor, orbit_terms(heard, self._wrong_orbits, vessel_m)),
            (((1.0, 1.0),), principal_terms(np.concatenate(track_terms))),
        ]
        groups = groups[:2] + [group for group in groups[2:] if len(group[1])]
        condition = np.repeat(np.arange(len(groups)), [len(terms) for _, terms in groups])
        log_odds, values, means = _tabulate([choices for choices, _ in groups])
        below = min(self.low_elevation_deg(vessel_m) - _LOWEST_DEG, 0) / _LOWEST_SIGMA_DEG
        return Mode(
            sights=sights,
            target_hz=np.array(target_hz),
            variance_hz2=variance_hz2,
            follows=heard.follows,
            terms=np.concatenate([terms for _, terms in groups]),
            condition=condition,
            growth=(condition == _DRIFT) / prior.jitter_drift_s,
            values=values,
            means=means,
            log_odds=log_odds,
            classes=self._classes,
            jitter=np.array([(p, np.log(median_hz), sigma) for p, median_hz, sigma in prior.jitter]),
            axes=axes,
            reported_m=self.reported_m - place_m,
            borders=np.empty((0, 3)),
            log_weight=float(np.log(kind.share) + max(-(below**2) / 2, _LOG_CHANCE_OF_DUCTING)),
            movable=kind.name != GENUINE,
        )

    def place_of(self, mode: Mode, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        """A mode's coordinates as points of the sea's surface."""
        drop_m = (east_m**2 + north_m**2) / (2 * EQUATORIAL_RADIUS_M)
        point_m = (
            self.reported_m - mode.reported_m + np.stack([east_m, north_m, -drop_m], axis=-1) @ mode.axes
        )
        return to_earth_fixed(*to_lat_lon(point_m, self.heard.rows.earth), self.heard.rows.earth)

    @cached_property
    def _reported_axes(self) -> np.ndarray:
        return self.axes_at(self.reported_m)

    @cached_property
    def _wrong_orbits(self) -> tuple[np.ndarray, np.ndarray]:
        return wrong_orbits(self.heard)

    @cached_property
    def _none(self) -> np.ndarray:
        return np.empty((0, len(self.heard.rows)))

    @cached_property
    def _measured_hz2(self) -> np.ndarray:
        """A row without a sigma takes the largest of the others; if none has one, all is jitter."""
        sigma_hz = self.heard.rows.cfo_sigma_hz
        known = np.isfinite(sigma_hz)
        return np.where(known, sigma_hz, np.max(sigma_hz[known], initial=0)) ** 2 + NEGLIGIBLE_HZ**2

    def _rounding_hz2(self, vessel_m: np.ndarray) -> np.ndarray | float:
        rows = self.heard.rows
        if not rows.time_step_s.any():
            return 0.0
        half_s = np.multiply.outer([-0.5, 0.5], rows.time_step_s)[..., None]
        velocity_mps = rows.sat_velocity_mps + half_s * acceleration_mps2(
            rows.sat_position_m, rows.sat_velocity_mps
        )
        early, late = doppler_hz(
            rows.sat_position_m + half_s * rows.sat_velocity_mps - vessel_m, velocity_mps, rows.carrier_hz
        )
        return (late - early) ** 2 / 12

    def _velocity_sigma_mps(self, kind: Kind, place_m: np.ndarray, axes: np.ndarray) -> float:
        """A track moved far away may keep its course, its heading in space, or its steps in longitude."""
        if kind.name == OWN_TRACK:
            return self.heard.prior.own_speed_mps
        track = self.heard.track
        angle = np.linalg.norm(place_m - self.reported_m) / EQUATORIAL_RADIUS_M
        twist = min(angle / max(min(axes[1, 2], self._reported_axes[1, 2]), 1e-9), 1.0)
        return float(
            np.hypot(track.velocity_bias_mps, twist * np.median(np.linalg.norm(track.velocity_mps, axis=1)))
        )

    @cached_property
    def _transmitter_terms(self) -> list[tuple[Choices, np.ndarray]]:
        """The terms that do not depend on the place. The very first is the oscillator's offset in ppm."""
        prior, carrier_hz = self.heard.prior, self.heard.rows.carrier_hz
        t = self.elapsed_s / _WANDER_S
        return [
            (prior.oscillator_ppm, 1e-6 * carrier_hz[None]),
            (prior.drift_hz_per_s, _WANDER_S * carrier_hz / _AIS_HZ * np.stack([t, t**2 / 10, t**3 / 50])),
            (prior.receiver_offset_hz, _contrasts(self.heard.satellite)),
            (prior.channel_offset_hz, _contrasts(np.unique(carrier_hz, return_inverse=True)[1])),
        ]

    @cached_property
    def _classes(self) -> np.ndarray:
        prior = self.heard.prior
        table = [(p, factor**2, 0.0) for p, factor in prior.outlier_factor]
        if (blunders := 1 - sum(p for p, _ in prior.outlier_factor)) > 1e-9:
            table.append((blunders, 1.0, prior.blunder_hz**2))
        return np.array([(np.log(p), factor, added) for p, factor, added in table])


_DRIFT = 3


def slopes(sights: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[east and north, row]: Hz per metre and per m/s of the vessel."""
    range_m = np.linalg.norm(sights[:, :3], axis=1, keepdims=True)
    towards, velocity_mps, gain = sights[:, :3] / range_m, sights[:, 3:6], sights[:, 6:]
    across_mps = velocity_mps - towards * (towards * velocity_mps).sum(axis=1, keepdims=True)
    return -axes[:2] @ (gain * across_mps / range_m).sum(axis=0), -axes[:2] @ (gain * towards).sum(axis=0)


def _contrasts(group: np.ndarray) -> np.ndarray:
    """An independent offset for each group, less their mean, which the oscillator's offset covers."""
    count = group.max() + 1
    return np.linalg.eigh(np.eye(count) - 1 / count)[1][group, 1:].T


def _tabulate(conditions: list[Choices]) -> np.ndarray:
    """[3, condition, choice]: log probabilities, values and means."""
    table = np.zeros((3, len(conditions), max(map(len, conditions))))
    table[0] = -np.inf
    for k, choices in enumerate(conditions):
        chances, *numbers = np.transpose(choices)
        table[: 1 + len(numbers), k, : len(choices)] = np.log(chances / chances.sum()), *numbers
    return table
