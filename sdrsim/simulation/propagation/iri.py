"""The International Reference Ionosphere, from PyIRI, integrated along rays.

Doppler is the rate of the slant content, so that must be smooth. The density is therefore worked out on
a grid of the whole globe, and read between its points by cubic splines, and linearly in height and time.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from detector.geodesy import EARTHS, EQUATORIAL_RADIUS_M
from sdrsim.simulation.propagation.ionosphere import Rays
from waveforms.jit import inline, kernel

_LAT_STEP_DEG, _LON_STEP_DEG = 2.5, 5.0
_LOWEST_M, _LAYER_M = 80e3, 10e3
_FRAME_S = 1800.0
# The grid's top is a multiple of this, so that satellites of about one height share it.
_TOP_STEP_M = 350e3
_ELECTRONS_PER_TECU = 1e16


@lru_cache(maxsize=52)
def _frame(number: int, solar_flux_sfu: float, layers: int) -> np.ndarray:
    """[latitude, longitude, layer]: spline coefficients of the density in TECU per metre, at one time.

    Latitude runs from the south pole over the north pole and back, so both angles go full circle.
    """
    import PyIRI
    from scipy.ndimage import spline_filter1d

    time = datetime.fromtimestamp(number * _FRAME_S, UTC)
    lat_deg, lon_deg = np.mgrid[-90 : 90 + _LAT_STEP_DEG : _LAT_STEP_DEG, -180:180:_LON_STEP_DEG]
    heights_km = (_LOWEST_M + _LAYER_M * np.arange(layers)) / 1e3
    hours = np.array([time.hour + time.minute / 60])
    # Of PyIRI's two profiles, this one has no step where the F1 layer appears.
    with np.errstate(all="ignore"):
        *_, per_m3 = PyIRI.edp_update.IRI_density_1day(
            time.year,
            time.month,
            time.day,
            hours,
            lon_deg.ravel(),
            lat_deg.ravel(),
            heights_km,
            solar_flux_sfu,
            PyIRI.coeff_dir,
        )
    density = per_m3.reshape(layers, -1).T.reshape(*lat_deg.shape, layers) / _ELECTRONS_PER_TECU
    density = np.concatenate([density, np.roll(density[-2:0:-1], density.shape[1] // 2, axis=1)])
    for axis in (0, 1):
        density = spline_filter1d(density, axis=axis, mode="grid-wrap")
    return np.ascontiguousarray(density, np.float32)


@inline
def _spline_weights(t: float) -> tuple[float, float, float, float]:
    """Of the four cubic B-splines that reach a point `t` of the way from one knot to the next."""
    u = 1 - t
    return u**3 / 6, (4 - 6 * t * t + 3 * t**3) / 6, (4 - 6 * u * u + 3 * u**3) / 6, t**3 / 6


@inline
def _density(
    before: np.ndarray, after: np.ndarray, share: float, lat: float, lon: float, layer: int
) -> float:
    """At angles in radians, `share` of the way from one frame to the next."""
    row, column = (math.degrees(lat) + 90) / _LAT_STEP_DEG, (math.degrees(lon) + 180) / _LON_STEP_DEG
    rows, columns = before.shape[:2]
    total = 0.0
    for a, of_row in enumerate(_spline_weights(row - int(row))):
        i = (int(row) + a - 1 + rows) % rows
        for b, of_column in enumerate(_spline_weights(column - int(column))):
            j = (int(column) + b - 1 + columns) % columns
            total += of_row * of_column * ((1 - share) * before[i, j, layer] + share * after[i, j, layer])
    return total


@kernel
def _integrate(
    before: np.ndarray,
    after: np.ndarray,
    shares: np.ndarray,
    starts: np.ndarray,
    ways: np.ndarray,
    tilt: float,
) -> np.ndarray:
    """The mean density along each way, by the trapezoid rule in height over a spherical sea.

    `tilt` turns the tangent of a latitude on that sphere into the geodetic one's.
    """
    means = np.zeros(shares.size)
    for n in range(shares.size):
        x, y, z, dx, dy, dz = starts[n, 0], starts[n, 1], starts[n, 2], ways[n, 0], ways[n, 1], ways[n, 2]
        start2, rise, length2 = x * x + y * y + z * z, x * dx + y * dy + z * dz, dx * dx + dy * dy + dz * dz
        top = (math.sqrt(start2 + 2 * rise + length2) - EQUATORIAL_RADIUS_M - _LOWEST_M) / _LAYER_M
        below = 0.0
        for layer in range(min(int(top) + 2, before.shape[2])):
            radius = EQUATORIAL_RADIUS_M + _LOWEST_M + _LAYER_M * layer
            root = math.sqrt(rise * rise + length2 * (radius * radius - start2))
            along = (root - rise) / length2
            px, py, pz = x + along * dx, y + along * dy, z + along * dz
            lat, lon = math.atan(tilt * pz / math.sqrt(px * px + py * py)), math.atan2(py, px)
            here = _density(before, after, shares[n], lat, lon, layer) * radius / root
            if layer > 0:
                part = min(top - (layer - 1), 1.0)
                means[n] += _LAYER_M * part * (below + (here - below) * part / 2)
            below = here
    return means


def rehearse() -> None:
    """Compile the kernel, without the seconds that PyIRI takes to give a frame."""
    frame, rays = np.zeros((1, 1, 1), np.float32), np.zeros((0, 3))
    _integrate(frame, frame, np.zeros(0), rays, rays, 1.0)


@dataclass(frozen=True)
class Iri:
    """The electrons between a vessel and a satellite, which flies inside the ionosphere."""

    solar_flux_sfu: float  # F10.7
    earth: str

    def __call__(self, rays: Rays) -> np.ndarray:
        # Stretching the axis makes the sea a sphere, and keeps rays straight.
        stretch = 1 / math.sqrt(1 - EARTHS[self.earth])
        starts, ways = ((v * [1, 1, stretch]).reshape(-1, 3) for v in (rays.vessel_m, rays.sight_m))
        highest_m = np.linalg.norm(starts + ways, axis=1).max(initial=0) - EQUATORIAL_RADIUS_M + _LAYER_M
        layers = round((_TOP_STEP_M * math.ceil(highest_m / _TOP_STEP_M) - _LOWEST_M) / _LAYER_M) + 1
        numbers, shares = np.divmod(rays.time_s.ravel() / _FRAME_S, 1)
        means = np.empty(shares.size)
        for number in np.unique(numbers):
            before, after = (_frame(int(number) + k, self.solar_flux_sfu, layers) for k in (0, 1))
            own = numbers == number
            means[own] = _integrate(before, after, shares[own], starts[own], ways[own], stretch)
        return means.reshape(rays.time_s.shape) * np.linalg.norm(rays.sight_m, axis=-1)
