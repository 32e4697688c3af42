"""A scenario, its satellites and its channel. Each checks itself when it is made."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from detector.short_repr import short_repr
from sdrsim.link.budget import LinkBudget
from sdrsim.scenario.checks import check_fields, effect, one_of, refuse_unused, with_usual_effects, within
from sdrsim.scenario.logged import Logged, logged_ships
from sdrsim.scenario.logs import LoggedTrack
from sdrsim.scenario.vessel import HIGHEST_MMSI, MOST_VESSELS, Lie, Vessel, with_all_effects
from waveforms.channel.noise import NOISE_BANDWIDTH_HZ
from waveforms.channel.passband import SCALED_CARRIER_HZ

MOST_SATELLITES = 100

_FIRST_MMSI = 219_000_001
_WALKER = ("planes", "phasing", "node_spread_deg")
_CIRCULAR = ("altitude_km", "inclination_deg", "node_lon_deg", "node_time_s", "count", *_WALKER)
# Rows of a link budget that a simulation takes from its own geometry and waveforms.
_SIMULATED_ROWS = (
    *("orbit_height_km", "earth_radius_km", "elevation_deg"),
    *("carrier_hz", "bit_rate_bps", "target_ber", "required_ebn0_db"),
)


@dataclass(frozen=True)
class Satellite:
    """A circular orbit, a Walker constellation of `count`, or real orbits from a file of element sets.

    With `elements`, `name` is a name or catalogue number in that file; without a name, all of the
    file's satellites fly. The errors are those of the states that the detector is given, one sigma.
    """

    name: str | None = None
    altitude_km: float = within(160, 2000, 500.0)  # above the equator
    inclination_deg: float = within(0, 180, 70.0)
    node_lon_deg: float | None = within(-180, 360, None)  # where it crosses the equator northward
    node_time_s: float = within(-86_400, 86_400, 0.0)  # and when, after the scenario's start
    elements: Path | None = None
    position_error_m: float = within(0, 100_000, math.sqrt(5))  # on each axis; the thesis's (7.14)
    along_track_error_m: float = within(0, 100_000, 0.0)  # as from a wrong clock or an old element set
    velocity_error_mps: float | None = effect(0.005, 0, 100)  # on each axis
    clock_error_s: float | None = effect(20e-6, 0, 10)
    errors_stated: bool = True  # whether the detector is told the sizes of these four errors
    oscillator_offset_ppm: float | None = effect(0.5, 0, 10)  # uniform within ± this
    oscillator_drift_hz_per_s: float | None = effect(0.07, 0, 10)  # at most; each has from 0.3 of it
    antennas: str | None = effect("linear", choices=("isotropic", "linear", "crossed"))
    count: int = within(1, MOST_SATELLITES, 1)
    planes: int = within(1, MOST_SATELLITES, 1)
    phasing: int = within(0, MOST_SATELLITES, 0)  # each plane is ahead of the last by this × 360° / count
    node_spread_deg: float = within(0, 360, 360.0)  # that the planes share out; 180 is Walker's star
    oscillator_swing_hz: float | None = effect(16.0, 0, 1000)  # a heater's, as an amplitude at 162 MHz
    oscillator_step_hz: float | None = effect(10.0, 0, 1000)  # at 162 MHz, about once in a pass

    @property
    def antenna_count(self) -> int:
        """Each has its own samples and noise."""
        return 2 if self.antennas == "crossed" else 1

    def __post_init__(self) -> None:
        check_fields(self)
        if self.planes == 1:
            refuse_unused(self, _WALKER, "with one plane")
        if self.count % self.planes or self.phasing >= self.planes:
            raise ValueError(
                f"{self.count}/{self.planes}/{self.phasing} is no Walker constellation; give a count "
                "that is a multiple of planes, and a phasing below planes"
            )
        if self.elements is not None:
            refuse_unused(self, _CIRCULAR, "beside elements")
        elif self.node_lon_deg is None:
            raise ValueError("the orbit is missing; give node_lon_deg for a circular one, or elements")
        name = self.name
        if name is not None and not (0 < len(name) <= 64 and name.isprintable() and name == name.strip()):
            raise ValueError(
                f"name is {name!r}; give 1 to 64 printable characters, with no space at the ends"
            )


@dataclass(frozen=True)
class Channel:
    """What lies between the transmitter's output and the receiver's samples, apart from the geometry."""

    ionosphere_tecu: float = within(0, 1000, 20.0)  # the shell's vertical total electron content
    noise_bandwidth_hz: float = within(3000, 1e6, NOISE_BANDWIDTH_HZ)  # one-sided
    filter_signal: bool = False  # whether the signal passes the noise's filter too
    path: str = one_of("baseband", "passband")
    passband_carrier_hz: float = within(80_000, 200e6, SCALED_CARRIER_HZ)
    ionosphere: str | None = effect("iri", choices=("shell", "iri"))
    solar_flux_sfu: float = within(60, 300, 150.0)  # F10.7
    disturbance_tecu: float | None = effect(0.5, 0, 10)  # the amplitude of travelling disturbances
    troposphere_m: float | None = effect(2.4, 0, 10)  # its delay at the zenith
    ship_antenna: str | None = effect("dipole", choices=("isotropic", "dipole"))
    rician_k_db: float | None = effect(15.0, -30, math.inf)  # the direct wave over the scattered
    phase_noise_deg: float | None = effect(1.0, 0, 180)  # rms, in a slot

    def __post_init__(self) -> None:
        check_fields(self)
        if self.path != "passband":
            refuse_unused(self, ("passband_carrier_hz",), 'unless path is "passband"')


@dataclass(frozen=True)
class Scenario:
    """One pass of some satellites over some vessels: that in progress at `start`, or else the next.

    A pass lasts while any satellite is above the mask of any vessel, or for `duration_s` if given.
    With `all_effects`, each effect of the real world that is not set has its usual size.
    """

    satellites: tuple[Satellite, ...] = field(metadata={"key": "satellite"})
    vessels: tuple[Vessel, ...] = field(metadata={"key": "vessel"})
    description: str = ""
    start: datetime | None = None  # None: the newest element set's epoch, or else a fixed day
    duration_s: float | None = within(1, 86_400, None)
    earth: str = one_of("wgs84", "sphere")
    elevation_mask_deg: float = within(0, 89, 16.0)
    min_peak_elevation_deg: float = within(0, 89, 0.0)  # lower passes are skipped
    channel: Channel = Channel()
    link_budget: LinkBudget = LinkBudget()
    all_effects: bool = False

    __repr__ = short_repr

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "satellites", tuple(self.satellites))
        object.__setattr__(self, "vessels", tuple(self.vessels))
        refuse_unused(self.link_budget, _SIMULATED_ROWS, "in a scenario's link_budget")
        if (with_usual_effects(self.channel) if self.all_effects else self.channel).ionosphere == "iri":
            refuse_unused(self.channel, ("ionosphere_tecu",), 'unless ionosphere is "shell"')
        else:
            refuse_unused(self.channel, ("solar_flux_sfu",), 'unless ionosphere is "iri"')
        if not 1 <= (count := sum(satellite.count for satellite in self.satellites)) <= MOST_SATELLITES:
            raise ValueError(f"there are {count} satellites; give 1 to {MOST_SATELLITES}")
        count = sum(vessel.count for vessel in self.vessels if not vessel.log) + len(self._logged)
        if not 1 <= count <= MOST_VESSELS:
            raise ValueError(f"there are {count} vessels; give 1 to {MOST_VESSELS}")
        if self.start is not None and (self.start.tzinfo is None or not 1971 <= self.start.year <= 2099):
            raise ValueError(
                f"start is {self.start.isoformat()}; give a time from 1971 to 2099 with its zone, "
                "such as 2026-06-14T12:00:00Z"
            )
        mmsis = Counter(mmsi for mmsi, _ in self.fleet())
        [(commonest, times)] = mmsis.most_common(1)
        if times > 1:
            raise ValueError(f"{times} vessels have the mmsi {commonest}; give each its own")
        if max(mmsis) > HIGHEST_MMSI:
            raise ValueError(f"counting up reaches the mmsi {max(mmsis)}; start from a lower one")

    @cached_property
    def _logged(self) -> list[Logged]:
        return logged_ships(self.vessels)

    def logged_tracks(self) -> dict[int, LoggedTrack]:
        """By MMSI, of the vessels that come from logs."""
        return {track.mmsi: track for track, _ in self._logged}

    def with_effects(self) -> "Scenario":
        """The same world, with the sizes that `all_effects` stands for written out."""
        if not self.all_effects:
            return self
        return replace(
            self,
            satellites=tuple(map(with_usual_effects, self.satellites)),
            vessels=tuple(map(with_all_effects, self.vessels)),
            channel=with_usual_effects(self.channel),
        )

    def fleet(self) -> list[tuple[int, Vessel]]:
        """Every single vessel, with its MMSI. One that has none follows the vessel before it."""
        fleet, mmsi = [], _FIRST_MMSI
        for vessel in (vessel for vessel in self.vessels if not vessel.log):
            mmsi = vessel.mmsi or mmsi
            fleet += [(mmsi + k, vessel) for k in range(vessel.count)]
            mmsi += vessel.count
        return fleet + [(track.mmsi, vessel) for track, vessel in self._logged]

    def spoofed(self, distance_km: float, bearing_deg: float | None = None) -> "Scenario":
        """The same, with every vessel lying by this distance; 0 makes them all honest.

        A vessel that lies already keeps the rest of its lie, though a mirror becomes an offset.
        """

        def lie(old: Lie | None) -> Lie | None:
            if distance_km == 0:
                return None
            if old is None or old.kind == "mirror":
                return Lie(distance_km=distance_km, bearing_deg=bearing_deg)
            bearing = old.bearing_deg if bearing_deg is None else bearing_deg
            return replace(old, distance_km=distance_km, bearing_deg=bearing)

        return replace(self, vessels=tuple(replace(vessel, lie=lie(vessel.lie)) for vessel in self.vessels))
