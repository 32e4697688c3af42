"""The ways in which a pass may have come about, each as a `Mode` that the sampler can evaluate."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detector.doppler import coast, doppler_hz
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
from detector.track.passes import Pass
from detector.track.prior import Choices
from detector.track.terms import Group, Slopes, Terms, slopes

GENUINE, DISPLACED, OWN_TRACK, STEERED = "genuine", "displaced", "own track", "steered"

# Refraction and a tall mast show a satellite a little below the horizon, and ducting rarely much more.
_LOWEST_DEG, _LOWEST_SIGMA_DEG, _LOG_CHANCE_OF_DUCTING = -3.0, 2.0, -20.0
OUT_OF_SIGHT_DEG = -12.0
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
        heard, prior, track = self.heard, self.heard.prior, self.heard.track
        axes = self.axes_at(place_m)
        turn = self._reported_axes.T @ axes if kind.name != OWN_TRACK else np.zeros((3, 3))
        vessel_m = place_m + (track.position_m - self.reported_m) @ turn
        sights, target_hz = self.geometry(kind, vessel_m, track.velocity_mps @ turn)
        slope = slopes(sights[:1], axes)

        lies = tuple((p, 1e3 * km) for p, km in prior.lie_km)
        no_terms = np.empty((0, len(heard.rows)))
        groups = [
            Group(lies if kind.name != GENUINE else ((1.0, EQUATORIAL_RADIUS_M),), no_terms),
            Group(prior.common_share if heard.follows.any() else ((1.0, 0.0),), no_terms),
            *self._terms.groups(vessel_m, axes, self._track_terms(kind, place_m, axes, slope)),
        ]
        condition = np.repeat(np.arange(len(groups)), [len(group.terms) for group in groups])
        log_odds, values, means, growths = _tabulate([group.choices for group in groups])
        below = min(self.low_elevation_deg(vessel_m) - _LOWEST_DEG, 0) / _LOWEST_SIGMA_DEG
        return Mode(
            sights=sights,
            target_hz=np.array(target_hz),
            variance_hz2=self._terms.variance_hz2(vessel_m, slope),
            follows=heard.follows,
            terms=np.concatenate([group.terms for group in groups]),
            condition=condition,
            values=values,
            means=means,
            growths=growths,
            log_odds=log_odds,
            classes=self._terms.classes,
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
    def _terms(self) -> Terms:
        return Terms(self.heard)

    def _track_terms(
        self, kind: Kind, place_m: np.ndarray, axes: np.ndarray, slope: Slopes
    ) -> list[np.ndarray]:
        """Hz per sigma of each way in which the true track may differ in shape from the mode's."""
        track = self.heard.track
        velocity = slope.hz_per_mps + slope.hz_per_m * self.heard.elapsed_s
        if kind.name == OWN_TRACK:
            return [self.heard.prior.own_speed_mps * velocity]
        # A track moved far away may keep its course, its heading in space, or its steps in longitude.
        angle = np.linalg.norm(place_m - self.reported_m) / EQUATORIAL_RADIUS_M
        twist = min(angle / max(min(axes[1, 2], self._reported_axes[1, 2]), 1e-9), 1.0)
        terms = [np.hypot(track.velocity_bias_mps, twist * track.speed_mps) * velocity]
        terms += [
            (hz * (self._reported_axes[:2] @ to.T)).sum(axis=0)[None]
            for hz, to in zip(slope, track.to_straight, strict=True)
        ]
        return [*terms, slope.hz_per_m * track.position_bias_m] if kind.name == GENUINE else terms


def _tabulate(conditions: list[Choices]) -> np.ndarray:
    """[4, condition, choice]: log probabilities, values, means and growths."""
    table = np.zeros((4, len(conditions), max(map(len, conditions))))
    table[0] = -np.inf
    for k, choices in enumerate(conditions):
        chances, *numbers = np.transpose(choices)
        table[: 1 + len(numbers), k, : len(choices)] = np.log(chances / chances.sum()), *numbers
    return table
