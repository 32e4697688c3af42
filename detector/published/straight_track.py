"""The oscillator offset's posterior with the vessel's track integrated out.

Algorithm 4 draws the offset given the nodes. But the first node answers only to the first message,
while the offset answers to all, so an error in either enlarges the other, and the pair runs away
even when (13.3) and (13.4) are put right. Here the offset is inferred jointly with one straight
track, which the nodes cannot pull.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from detector.geodesy import (
    EQUATORIAL_RADIUS_M,
    displace,
    east_north,
    elevation_deg,
    offset_m,
    to_earth_fixed,
    to_lat_lon,
)
from detector.published.messages import Messages
from detector.published.parameters import CFO_VARIANCE_HZ2, OFFSET_SIGMA_HZ, SPOOFED_KAPPA

_LEAST_SPEED_SIGMA_MPS = 2.0
_START_ABEAM_M = 500e3
_MOST_EVALUATIONS = 300
_MEDIAN_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class StraightTrack:
    """What is left of the CFOs once the best straight track is taken out."""

    offset_hz: float
    offset_sigma_hz: float
    residual_hz: np.ndarray  # [satellite, message]
    lowest_elevation_deg: float  # of any satellite, seen from the track

    @property
    def noise_hz(self) -> float:
        """The residuals' scatter, outliers aside, or the model's own if that is more."""
        return max(_MEDIAN_TO_SIGMA * float(np.median(np.abs(self.residual_hz))), CFO_VARIANCE_HZ2**0.5)


def sail(
    messages: Messages, lat_deg: float, lon_deg: float, velocity_mps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Earth-fixed positions at the messages, and the velocity, from a start and a speed east and north."""
    velocity = velocity_mps @ np.array(east_north(lat_deg, lon_deg))
    elapsed_s = messages.time_s - messages.time_s[0]
    return to_earth_fixed(lat_deg, lon_deg, messages.earth) + elapsed_s[:, None] * velocity, velocity


def fit_straight_track(messages: Messages, robust: bool = False) -> StraightTrack:
    """Laplace's approximation at the best mode. `robust` lets gross outliers count for little."""
    lat_deg, lon_deg = messages.lat_deg[0], messages.lon_deg[0]
    position_sigma_m = EQUATORIAL_RADIUS_M / SPOOFED_KAPPA**0.5
    speed_sigma_mps = max(messages.speed_mps, _LEAST_SPEED_SIGMA_MPS)
    # Unknowns in units of their priors: east, north, their rates, and the offset.
    prior_sigma = np.array([*[position_sigma_m] * 2, *[speed_sigma_mps] * 2, OFFSET_SIGMA_HZ])

    def residual_hz(unknowns: np.ndarray) -> np.ndarray:
        values = unknowns * prior_sigma
        lat, lon = displace(lat_deg, lon_deg, values[0], values[1], messages.earth)
        return (
            messages.cfo_hz
            - values[4]
            - messages.doppler_hz(*sail(messages, float(lat), float(lon), values[2:4]))
        )

    def misfit(unknowns: np.ndarray, heavy_tails: bool) -> np.ndarray:
        sigmas = residual_hz(unknowns).ravel() / CFO_VARIANCE_HZ2**0.5
        if heavy_tails:  # squared, this is twice the Cauchy log density
            sigmas = 2 * np.sign(sigmas) * np.sqrt(np.log1p((sigmas / 2) ** 2))
        return np.append(sigmas, unknowns)

    def best_from(starts: list[np.ndarray], heavy_tails: bool) -> OptimizeResult:
        fits = (
            least_squares(misfit, start, method="lm", max_nfev=_MOST_EVALUATIONS, args=(heavy_tails,))
            for start in starts
        )
        return min(fits, key=lambda fit: fit.cost)

    best = best_from(
        [np.append(place_m / position_sigma_m, [0, 0, 0]) for place_m in _starts_m(messages)], False
    )
    if robust:
        best = best_from([best.x, np.zeros(prior_sigma.size)], True)
    east_m, north_m, _, _, offset_hz = best.x * prior_sigma
    place = displace(lat_deg, lon_deg, east_m, north_m, messages.earth)
    return StraightTrack(
        offset_hz=float(offset_hz),
        offset_sigma_hz=float(np.linalg.inv(best.jac.T @ best.jac)[4, 4] ** 0.5 * OFFSET_SIGMA_HZ),
        residual_hz=residual_hz(best.x),
        lowest_elevation_deg=float(elevation_deg(*place, messages.sat_position_m, messages.earth).min()),
    )


def _starts_m(messages: Messages) -> list[np.ndarray]:
    """The first report, and a place on each side of the ground track, east and north of that report."""
    middle = messages.time_s.size // 2
    position_m, velocity_mps = messages.sat_position_m[0, middle], messages.sat_velocity_mps[0, middle]
    abeam = np.cross(position_m, velocity_mps)
    abeam_m = _START_ABEAM_M * abeam / (np.linalg.norm(abeam) or 1.0)
    sides = to_lat_lon(np.array([position_m + abeam_m, position_m - abeam_m]), messages.earth)
    return [
        np.zeros(2),
        *np.transpose(offset_m(messages.lat_deg[0], messages.lon_deg[0], *sides, messages.earth)),
    ]
