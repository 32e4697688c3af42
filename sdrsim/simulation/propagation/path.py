"""The path from a vessel's antenna to a satellite.

Only the path's delay is modelled. Doppler and its rate are differences of that delay, so they owe
nothing to the formula with which the detector predicts them:

    phase path = range + troposphere − plasma,  group path = range + troposphere + plasma,
    plasma = 40.3 m³/s² × slant TEC / f²
"""

from typing import NamedTuple

import numpy as np

from detector.geodesy import EARTH_ROTATION_RAD_PER_S, SPEED_OF_LIGHT_MPS, to_lat_lon, unit_vector
from sdrsim.scenario.settings import Scenario
from sdrsim.simulation.propagation.ionosphere import Electrons, Rays, ThinShell, disturbances
from sdrsim.simulation.propagation.iri import Iri
from sdrsim.simulation.satellites.orbits import Orbit
from sdrsim.simulation.ships.voyage import AROUND_S, NOW, STEP_S

_PLASMA_M_HZ2_PER_TECU = 40.3e16


class Medium(NamedTuple):
    """What lies between the sea and the satellites."""

    electrons: list[Electrons]  # whose contents add up
    troposphere_m: float  # the delay at the zenith
    earth: str


class Propagation(NamedTuple):
    """What the path does to each burst."""

    delay_s: np.ndarray
    doppler_hz: np.ndarray
    doppler_rate_hz_per_s: np.ndarray
    range_m: np.ndarray
    elevation_deg: np.ndarray
    slant_tecu: np.ndarray
    rays: Rays
    up: np.ndarray  # at the vessel
    satellite_mps: np.ndarray


def medium_of(scenario: Scenario, rng: np.random.Generator, place_deg: np.ndarray) -> Medium:
    """That of a scenario, whose vessels are about `place_deg`."""
    channel = scenario.channel
    electrons: list[Electrons] = [
        Iri(channel.solar_flux_sfu, scenario.earth)
        if channel.ionosphere == "iri"
        else ThinShell(channel.ionosphere_tecu)
    ]
    if channel.disturbance_tecu:
        electrons.append(disturbances(rng, channel.disturbance_tecu, unit_vector(*place_deg)))
    return Medium(electrons, channel.troposphere_m or 0.0, scenario.earth)


def _air_masses(sine_of_elevation: np.ndarray) -> np.ndarray:
    """The troposphere's delay over that at the zenith, after Black and Eisner (1984)."""
    return 1.001 / np.sqrt(0.002001 + sine_of_elevation**2)


def propagate(
    antenna_m: np.ndarray, times_s: np.ndarray, carrier_hz: np.ndarray, orbit: Orbit, medium: Medium
) -> Propagation:
    """The fate of bursts that leave at `times_s`. `antenna_m` is [3, burst, 3], around those times."""
    around_s = times_s + AROUND_S
    position_m, velocity_mps = (
        state.reshape(antenna_m.shape) for state in orbit.true_states(around_s.ravel())
    )
    # Light goes straight in the inertial frame, where the satellite also has the Earth's turn.
    inertial_mps = velocity_mps + EARTH_ROTATION_RAD_PER_S * position_m[..., [1, 0, 2]] * [-1, 1, 0]
    range_m = np.zeros(around_s.shape)
    for _ in range(3):
        sight_m = position_m + inertial_mps * (range_m / SPEED_OF_LIGHT_MPS)[..., None] - antenna_m
        range_m = np.linalg.norm(sight_m, axis=-1)
    rays, up = Rays(antenna_m, sight_m, around_s), unit_vector(*to_lat_lon(antenna_m, medium.earth))
    sine = np.clip(np.vecdot(up, sight_m) / range_m, -1, 1)
    slant_tecu = np.sum([electrons(rays) for electrons in medium.electrons], axis=0)
    plasma_m = _PLASMA_M_HZ2_PER_TECU * slant_tecu / carrier_hz**2
    neutral_m = range_m + medium.troposphere_m * _air_masses(sine)

    before_s, now_s, after_s = (neutral_m - plasma_m) / SPEED_OF_LIGHT_MPS
    stretch = (after_s - before_s) / (2 * STEP_S)
    return Propagation(
        delay_s=(neutral_m + plasma_m)[NOW] / SPEED_OF_LIGHT_MPS,
        doppler_hz=-carrier_hz * stretch / (1 + stretch),
        doppler_rate_hz_per_s=-carrier_hz * (after_s - 2 * now_s + before_s) / STEP_S**2,
        range_m=range_m[NOW],
        elevation_deg=np.degrees(np.arcsin(sine[NOW])),
        slant_tecu=slant_tecu[NOW],
        rays=Rays(*(part[NOW] for part in rays)),
        up=up[NOW],
        satellite_mps=velocity_mps[NOW],
    )
