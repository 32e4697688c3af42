"""A satellite's orbit error along an arc, in a basis that is the same for every vessel under it.

The true state is the stated one carried some way along its path, as by a wrong clock, plus an offset on each
of the orbit's own axes that goes round once and twice an orbit, as element sets' errors do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detector.doppler import acceleration_mps2, coast
from detector.geodesy import EARTH_GM
from detector.track.model.paths import Observable, States, dot, length

ALONG, RADIAL, ACROSS = range(3)
# The sigmas of the constant and of the two harmonics, which give an offset a sigma of 1, and its rate a sigma
# of 1 for each radian of the orbit.
_HARMONICS = (0.65, 0.68, 0.36)
_WAVES = 2 * len(_HARMONICS) - 1
# The first coefficient is the way along the path; each axis's waves follow.
ORBIT_TERMS = 1 + 3 * _WAVES


def _waves(angle: np.ndarray) -> np.ndarray:
    """[value and derivative, wave, ...]."""
    values, slopes = [_HARMONICS[0] + 0 * angle], [0 * angle]
    for k, sigma in enumerate(_HARMONICS[1:], 1):
        cos, sin = sigma * np.cos(k * angle), sigma * np.sin(k * angle)
        values, slopes = [*values, cos, sin], [*slopes, -k * sin, k * cos]
    return np.array([values, slopes])


# [axis, coefficient]: the offsets at the epoch.
AT_EPOCH = np.hstack([np.eye(3, 1), np.kron(np.eye(3), _waves(np.zeros(()))[0])])


@dataclass(frozen=True, eq=False)
class OrbitBasis:
    """For some rows of one satellite. Coefficients are in metres."""

    stated: States
    since_epoch_s: np.ndarray
    radius_m: float

    @cached_property
    def _axes(self) -> States:
        """[axis, row, 3]: ahead, up and to the left; and how fast they turn."""
        position_m, velocity_mps = self.stated
        turning = []
        for vector, rate in ((velocity_mps, acceleration_mps2(*self.stated)), (position_m, velocity_mps)):
            unit = vector / (size := length(vector)[:, None])
            turning.append((unit, (rate - unit * dot(unit, rate)[:, None]) / size))
        (ahead, ahead_rate), (up, up_rate) = turning
        left_rate = np.cross(up_rate, ahead) + np.cross(up, ahead_rate)
        return States(np.stack([ahead, up, np.cross(up, ahead)]), np.stack([ahead_rate, up_rate, left_rate]))

    @cached_property
    def _waves(self) -> np.ndarray:
        turn_rate = np.sqrt(EARTH_GM / self.radius_m**3)
        return _waves(turn_rate * self.since_epoch_s) * np.array([1, turn_rate])[:, None, None]

    def corrected(self, coefficients: np.ndarray) -> States:
        """[..., row, 3]: the states that the satellite really has, if the stated ones have these errors."""
        by_s = coefficients[..., :1] / np.sqrt(EARTH_GM / self.radius_m)
        position_m, velocity_mps = coast(*self.stated, by_s)
        of_waves = coefficients[..., 1:].reshape(*coefficients.shape[:-1], 3, _WAVES, 1)
        offset_m, rate_mps = ((of_waves * each).sum(axis=-2)[..., None] for each in self._waves)
        axes, turning = self._axes
        return States(
            position_m + (offset_m * axes).sum(axis=-3),
            velocity_mps + (rate_mps * axes + offset_m * turning).sum(axis=-3),
        )

    def effects(self, gradients: States, now: States) -> np.ndarray:
        """[coefficient, row]: on measurements with these gradients, when the satellite's states are `now`."""
        per_m, per_mps = gradients
        per_s = dot(per_m, now.velocity_mps) + dot(per_mps, acceleration_mps2(*now))
        axes, turning = self._axes
        of_offsets, of_rates = dot(per_m, axes) + dot(per_mps, turning), dot(per_mps, axes)
        of_waves = of_offsets[:, None] * self._waves[0] + of_rates[:, None] * self._waves[1]
        return np.vstack([per_s / np.sqrt(EARTH_GM / self.radius_m), *of_waves])

    def curvature(self, observable: Observable, vessel: States, sigmas_m: np.ndarray) -> np.ndarray:
        """[term, row]: what offsets with these sigmas on the three axes do beyond first order.

        An error of 20 km bends a Doppler curve by hertz more than `effects` says.
        """
        ways = np.vstack([np.eye(3), (1 - np.eye(3)) / 2**0.5])
        errors = np.zeros((2 * len(ways), ORBIT_TERMS))
        # At √3 sigmas, half the change has the rms of a Gaussian's square.
        errors[:, [0, 1 + _WAVES, 1 + 2 * _WAVES]] = 3**0.5 * np.vstack([ways, -ways]) * sigmas_m
        errors[:, 1:] /= _HARMONICS[0]
        path = self.stated.seen_from(vessel)
        linear = errors @ self.effects(observable.gradients(path), self.stated)
        return (
            observable.values(self.corrected(errors).seen_from(vessel)) - observable.values(path) - linear
        ) / 2
