"""One set of SGP4 mean elements, and the Earth-fixed states that it predicts."""

from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from detector.geodesy import EARTH_ROTATION_RAD_PER_S
from detector.tables.times import SECONDS_PER_DAY

_UNIX_EPOCH_JD = 2440587.5
_J2000_S = 946728000.0
_ESCAPE_MPS = 11_200.0
_DIFFERENCE_STEP_S = 0.25


@dataclass(frozen=True)
class ElementSet:
    """An element set as a TLE or an OMM gives it."""

    name: str  # empty if the file gives none
    number: str  # in the catalogue; empty if the file gives none
    designator: str  # international, such as 2017-042B; may be empty
    model: Satrec

    def __post_init__(self) -> None:
        if self.model.error:
            raise ValueError(f"the elements describe no orbit ({SGP4_ERRORS[self.model.error]})")

    @property
    def epoch_s(self) -> float:
        """In Unix seconds."""
        return float((self.model.jdsatepoch - _UNIX_EPOCH_JD + self.model.jdsatepochF) * SECONDS_PER_DAY)

    def propagate(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Earth-fixed positions and velocities as [time, 3]; NaN where SGP4 fails, as it does after decay.

        The Doppler shift is the rate of change of the range, so the velocity is the derivative of SGP4's
        position. SGP4's own velocity is a separate approximation, which does not quite agree with it.
        """
        before_m, position_m, after_m = (
            self._teme_m(times_s, step * _DIFFERENCE_STEP_S) for step in (-1, 0, 1)
        )
        velocity_mps = (after_m - before_m) / (2 * _DIFFERENCE_STEP_S)
        velocity_mps -= np.cross([0.0, 0.0, EARTH_ROTATION_RAD_PER_S], position_m)
        # Long after a decay SGP4 stops reporting errors, and gives finite nonsense.
        nonsense = ~(np.linalg.norm(velocity_mps, axis=-1) < _ESCAPE_MPS)
        position_m[nonsense] = velocity_mps[nonsense] = np.nan
        angle_rad = _sidereal_angle_rad(times_s)
        return _turned(position_m, angle_rad), _turned(velocity_mps, angle_rad)

    def _teme_m(self, times_s: np.ndarray, shift_s: float) -> np.ndarray:
        days, seconds = np.divmod(times_s, SECONDS_PER_DAY)
        error, position_km, _ = self.model.sgp4_array(
            days + _UNIX_EPOCH_JD, (seconds + shift_s) / SECONDS_PER_DAY
        )
        return np.where(error[:, None] == 0, 1e3 * position_km, np.nan)


def _sidereal_angle_rad(times_s: np.ndarray) -> np.ndarray:
    """Greenwich mean sidereal time (IAU 1982), which defines TEME, with UTC standing in for UT1."""
    elapsed_s = times_s - _J2000_S
    centuries = elapsed_s / (36525 * SECONDS_PER_DAY)
    gained_s = 67310.54841 + centuries * (8640184.812866 + centuries * (0.093104 - 6.2e-6 * centuries))
    return 2 * np.pi * (elapsed_s % SECONDS_PER_DAY + gained_s) / SECONDS_PER_DAY


def _turned(vectors: np.ndarray, angle_rad: np.ndarray) -> np.ndarray:
    """The vectors in axes that have turned by the angle about z."""
    equatorial = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(-1j * angle_rad)
    return np.column_stack([equatorial.real, equatorial.imag, vectors[:, 2]])
