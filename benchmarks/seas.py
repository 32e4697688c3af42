"""Fleets in the real world: the simulator's truth with every effect, and noise in place of a receiver.

The detector shares nothing with the simulator's ionosphere, oscillators, masts or transponders.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

import sdrsim
from sdrsim.simulation import Pass

# Latitude and longitude.
SEAS = {
    "North Sea": (56.0, 3.0),
    "Gulf of Guinea": (2.0, 3.0),
    "Arabian Sea": (15.0, 64.0),
    "South China Sea": (13.0, 114.0),
    "North Pacific": (38.0, -160.0),
    "South Atlantic": (-30.0, -20.0),
}
_SPREAD_KM, _MASK_DEG, _LOST = 1100.0, 5.0, 0.3
_CFO_SIGMA_HZ, _TOA_SIGMA_US, _SLOT_US = 0.45, 0.9, 60e6 / 2250
# The period of the orbits, and the time in which the Earth turns a degree.
_PERIOD_S, _DEGREE_S = 5740.0, 240.0
# The bearing of a lie that many share, sea by sea. The satellites fly north, so 0° is along their track.
_SHARED_BEARINGS_DEG = (0.0, 90.0, 225.0, 180.0, 270.0, 45.0, 135.0, 315.0)


def satellites_over(
    lat_deg: float, lon_deg: float, rng: np.random.Generator, count: int
) -> list[sdrsim.Satellite]:
    """Polar orbits that pass within about 700 km of a place, on either side by turns, within a minute."""
    sides = rng.choice([-1, 1]) * (-1) ** np.arange(count) * rng.uniform(1.0, 6.5, count)
    north_s = lat_deg / 360 * _PERIOD_S
    return [
        sdrsim.Satellite(
            altitude_km=rng.uniform(520, 600),
            inclination_deg=90,
            node_lon_deg=(lon_deg + north_s / _DEGREE_S + side / np.cos(np.radians(lat_deg))) % 360,
            node_time_s=rng.uniform(-30, 30) - north_s,
        )
        for side in sides
    ]


def afternoon_in(lon_deg: float, rng: np.random.Generator) -> datetime:
    """A time on the March equinox at which it is between 10 and 18 o'clock there."""
    noon_s = datetime(2026, 3, 20, 12, tzinfo=UTC).timestamp() - _DEGREE_S * lon_deg
    return datetime.fromtimestamp(round(noon_s + 3600 * rng.uniform(-2, 6)), UTC)


@dataclass(frozen=True)
class Fleet:
    """`liars` vessels for each of `lies_km`, after the honest ones."""

    satellites: int = 1
    honest: int = 170
    lies_km: tuple[float, ...] = ()
    liars: int = 10
    steered: bool = False
    interval_s: float | None = None
    wrong_orbit: bool = False  # by 2 km, and the clock by 0.3 s, with neither stated
    restless: bool = False  # whether the receivers swing and step, by as much as `all_effects` says
    restarts: bool = False  # likewise, whether some transmitters restart
    alike: bool = False  # whether all lies have one bearing, as when GNSS is spoofed in an area

    def truth(self, sea: int, rng: np.random.Generator) -> Pass:
        lat_deg, lon_deg = list(SEAS.values())[sea % len(SEAS)]
        ships = sdrsim.Vessel(
            lat_deg,
            lon_deg,
            speed_kn=12,
            spread_km=_SPREAD_KM,
            report_interval_s=self.interval_s,
            transmitter=sdrsim.Transmitter(restart_share=None if self.restarts else 0),
        )
        bearing_deg = _SHARED_BEARINGS_DEG[sea % len(_SHARED_BEARINGS_DEG)] if self.alike else None
        lies = [
            sdrsim.Lie(distance_km=km, bearing_deg=bearing_deg, steer_frequency=self.steered)
            for km in self.lies_km
        ]
        satellites = satellites_over(lat_deg, lon_deg, rng, self.satellites)
        if self.wrong_orbit:
            satellites = [
                replace(each, position_error_m=2000 / 3**0.5, velocity_error_mps=1.0, errors_stated=False)
                for each in satellites
            ]
        if not self.restless:
            satellites = [replace(each, oscillator_swing_hz=0, oscillator_step_hz=0) for each in satellites]
        scenario = sdrsim.Scenario(
            satellites,
            [replace(ships, count=self.honest), *(replace(ships, count=self.liars, lie=lie) for lie in lies)],
            start=afternoon_in(lon_deg, rng),
            elevation_mask_deg=_MASK_DEG,
            channel=sdrsim.Channel(solar_flux_sfu=rng.uniform(100, 200)),
            all_effects=True,
        )
        truth = sdrsim.plan_pass(scenario, rng)
        late = {
            name: own._replace(time_s=own.time_s - 0.3 * self.wrong_orbit)
            for name, own in truth.arrivals.items()
        }
        return replace(truth, arrivals=late)


def observed(truth: Pass, rng: np.random.Generator) -> sdrsim.Observations:
    """With 30 % of the messages lost."""
    rows = sdrsim.observe_shortcut(truth, rng, _CFO_SIGMA_HZ, _LOST)
    sent, toa_us = truth.transmissions, np.empty(len(rows))
    for name, arrivals in truth.arrivals.items():
        own = rows.satellite == name
        n = arrivals.transmission[truth.rows_among(arrivals, rows[own])]
        toa_us[own] = 1e6 * (rows.time_s[own] % 60 - (sent.time_s[n] - sent.start_s[n]))
    toa_us = (toa_us + rng.normal(0, _TOA_SIGMA_US, toa_us.size)) % _SLOT_US
    return replace(rows, toa_us=toa_us, toa_sigma_us=np.array(_TOA_SIGMA_US))
