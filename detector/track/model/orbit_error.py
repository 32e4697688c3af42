"""A satellite's orbit error, in a physical basis that is the same for every vessel under it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from detector.doppler import coast
from detector.geodesy import EARTH_ROTATION_RAD_PER_S
from detector.track.model.blocks import Term, mixture, own_term
from detector.track.model.passes import Pass
from detector.track.model.paths import States

GROSS_ERROR = "gross error"
# An orbit whose stated error is this large did not come from a GNSS receiver.
_ROUGH_M = 300.0
# A gross error is mostly along the track. Across it, it has this share, up to this size.
_GROSS_ACROSS_SHARE, _GROSS_ACROSS_M = 0.2, 3000.0


class OrbitError(NamedTuple):
    """The true state less the stated one at an epoch, on the orbit's own axes, and how fast that grows.

    A clock that is wrong by a second is 7.6 km along the track. Each field is a number or an array.
    """

    along_track_m: Any = 0.0
    radial_m: Any = 0.0
    cross_track_m: Any = 0.0
    along_track_mps: Any = 0.0
    radial_mps: Any = 0.0
    cross_track_mps: Any = 0.0


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _speed_and_turn_rate(states: States) -> tuple[np.ndarray, np.ndarray]:
    speed_mps = np.linalg.norm(states.velocity_mps, axis=-1)
    return speed_mps, speed_mps / np.linalg.norm(states.position_m, axis=-1)


def corrected(stated: States, error: OrbitError, since_epoch_s: np.ndarray) -> States:
    """The states that a satellite really has, if the stated ones have this error."""
    speed_mps, turn_rate = _speed_and_turn_rate(stated)
    position_m, velocity_mps = coast(*stated, error.along_track_m / speed_mps)
    ahead_m = error.along_track_mps * since_epoch_s
    up_m = error.radial_m + error.radial_mps * since_epoch_s
    side_m = error.cross_track_m + error.cross_track_mps * since_epoch_s
    # The axes turn with the orbit, and carry the offsets round.
    ahead_mps, up_mps = error.along_track_mps + turn_rate * up_m, error.radial_mps - turn_rate * ahead_m
    up, ahead = _unit(stated.position_m), _unit(stated.velocity_mps)
    axes = np.stack([ahead, up, np.cross(up, ahead)], axis=1)

    def earth_fixed(*parts: np.ndarray) -> np.ndarray:
        return (np.stack(np.broadcast_arrays(*parts), axis=-1)[..., None, :] @ axes)[..., 0, :]

    return States(
        position_m + earth_fixed(ahead_m, up_m, side_m),
        velocity_mps + earth_fixed(ahead_mps, up_mps, error.cross_track_mps),
    )


@cache
def _sigma_points() -> np.ndarray:
    """[point, field of `OrbitError`]: fixed, with exactly the mean and covariance of a standard normal."""
    half = np.linalg.qr(np.random.default_rng(0).standard_normal((16, len(OrbitError._fields))))[0] * 4
    return np.concatenate([half, -half])


@dataclass(frozen=True, eq=False)
class OrbitBasis:
    """The orbit terms of a pass. Vessels that take the same epoch share their coefficients."""

    pass_: Pass
    epoch_s: float

    @cached_property
    def sigmas(self) -> OrbitError:
        """[row]: the unit of each coefficient."""
        rows, default_m = self.pass_.rows, self.pass_.prior.orbit_error_m
        speed_mps, turn_rate = _speed_and_turn_rate(self.pass_.satellite_states)
        # Times may have been cut off rather than rounded, which delays them all by half a step.
        along_m = np.hypot(
            np.nan_to_num(rows.along_track_error_m, nan=default_m), self.pass_.rounding_s / 2 * speed_mps
        )
        # Being early on the orbit differs from a wrong clock by what the Earth turns meanwhile.
        across_m = np.hypot(
            np.nan_to_num(rows.cross_track_error_m, nan=default_m),
            along_m * EARTH_ROTATION_RAD_PER_S / turn_rate,
        )
        return OrbitError(along_m, across_m, across_m, *[across_m * turn_rate] * 3)

    @cached_property
    def _wrong_orbits(self) -> States:
        """[point, row, 3]."""
        errors = OrbitError(*map(np.outer, _sigma_points().T, self.sigmas))
        return corrected(self.pass_.satellite_states, errors, self.pass_.rows.time_s - self.epoch_s)

    def terms(self, measure: Callable[[States], np.ndarray]) -> list[Term]:
        """For each satellite, the effect on `measure` of each field of `OrbitError`, and their curvature."""
        linear, curvature = _regression(measure(self._wrong_orbits) - measure(self.pass_.satellite_states))
        prior = mixture("orbit", self.pass_.prior.orbit_error_factor, per_sigma=True)
        return [
            Term(f"{satellite} {name}", prior, effect * (self.pass_.satellite == k))
            for k, satellite in enumerate(self.pass_.satellite_names)
            for name, effect in (("orbit", linear), ("orbit curvature", curvature))
        ]

    @cached_property
    def gross_choices_km(self) -> list[tuple[tuple[float, ...], ...]]:
        """For each satellite: the chances and the sizes of an error that is far beyond the stated one."""
        pass_, prior = self.pass_, self.pass_.prior
        rough = [
            self.sigmas.along_track_m[pass_.satellite == k].max() >= _ROUGH_M
            for k in range(pass_.satellite_names.size)
        ]
        return [prior.gross_element_set_km if each else prior.gross_orbit_km for each in rough]

    @cached_property
    def grossly_wrong_orbits(self) -> States:
        """[point, row, 3]: with the largest such error along the track, and a part of it across."""
        pass_ = self.pass_
        along_m = (
            1e3
            * np.array([max(km for _, km in choices) for choices in self.gross_choices_km])[pass_.satellite]
        )
        across_m = np.minimum(_GROSS_ACROSS_SHARE * along_m, _GROSS_ACROSS_M)
        _, turn_rate = _speed_and_turn_rate(pass_.satellite_states)
        sigmas = OrbitError(along_m, across_m, across_m, *[across_m * turn_rate] * 3)
        errors = OrbitError(*map(np.outer, _sigma_points().T, sigmas))
        return corrected(pass_.satellite_states, errors, pass_.rows.time_s - self.epoch_s)


def _regression(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The effect of each field of `OrbitError`, from the changes at the sigma points; and what that leaves.

    An error of 20 km bends a Doppler curve by hertz beyond first order, which derivatives would miss.
    """
    points = _sigma_points()
    linear = points.T @ changes / len(points)
    return linear, (changes - points @ linear) / np.sqrt(len(points))


def gross_error_terms(
    orbits: OrbitBasis, measure: Callable[[States], np.ndarray], doubt: float = 1.0
) -> list[Term]:
    """For each satellite, an orbit or a clock that is far worse than stated. `doubt` scales its chance."""
    pass_, terms = orbits.pass_, []
    effects = np.concatenate(
        _regression(measure(orbits.grossly_wrong_orbits) - measure(pass_.satellite_states))
    )
    for k, (satellite, choices) in enumerate(
        zip(pass_.satellite_names, orbits.gross_choices_km, strict=True)
    ):
        largest_km = max(km for _, km in choices)
        sizes = [(doubt * p, km / largest_km) for p, km in choices]
        none = (max(1 - sum(p for p, _ in sizes), 1e-9), 1e-6)
        prior = mixture(f"{satellite} {GROSS_ERROR}", (none, *sizes), per_sigma=True)
        terms.append(own_term(prior, effects * (pass_.satellite == k)))
    return terms
