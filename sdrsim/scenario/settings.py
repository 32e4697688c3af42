"""A scenario, its satellites and its channel. Each checks itself when it is made."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from sdrsim.link_budget import LinkBudget
from sdrsim.scenario.checks import check_fields, one_of, refuse_unused, within
from sdrsim.scenario.vessel import HIGHEST_MMSI, MOST_VESSELS, Lie, Vessel
from waveforms.noise import NOISE_BANDWIDTH_HZ
from waveforms.passband import SCALED_CARRIER_HZ

MOST_SATELLITES = 100

_FIRST_MMSI = 219_000_001
_CIRCULAR = ("altitude_km", "inclination_deg", "node_lon_deg", "node_time_s")
# Rows of a link budget that a simulation takes from its own geometry and waveforms.
_SIMULATED_ROWS = (
    *("orbit_height_km", "earth_radius_km", "elevation_deg"),
    *("carrier_hz", "bit_rate_bps", "target_ber", "required_ebn0_db"),
)


@dataclass(frozen=True)
class Satellite:
    """A circular orbit, or real ones from a file of element sets.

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

    def __post_init__(self) -> None:
        check_fields(self)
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

    ionosphere_tecu: float = within(0, 1000, 20.0)  # vertical total electron content
    noise_bandwidth_hz: float = within(3000, 1e6, NOISE_BANDWIDTH_HZ)  # one-sided
    filter_signal: bool = False  # whether the signal passes the noise's filter too
    path: str = one_of("baseband", "passband")
    passband_carrier_hz: float = within(80_000, 200e6, SCALED_CARRIER_HZ)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.path != "passband":
            refuse_unused(self, ("passband_carrier_hz",), 'unless path is "passband"')


@dataclass(frozen=True)
class Scenario:
    """One pass of some satellites over some vessels: that in progress at `start`, or else the next.

    A pass lasts while any satellite is above the mask of any vessel, or for `duration_s` if given.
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

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "satellites", tuple(self.satellites))
        object.__setattr__(self, "vessels", tuple(self.vessels))
        refuse_unused(self.link_budget, _SIMULATED_ROWS, "in a scenario's link_budget")
        if not 1 <= len(self.satellites) <= MOST_SATELLITES:
            raise ValueError(f"there are {len(self.satellites)} satellites; give 1 to {MOST_SATELLITES}")
        count = sum(vessel.count for vessel in self.vessels)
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

    def fleet(self) -> list[tuple[int, Vessel]]:
        """Every single vessel, with its MMSI. One that has none follows the vessel before it."""
        fleet, mmsi = [], _FIRST_MMSI
        for vessel in self.vessels:
            mmsi = vessel.mmsi or mmsi
            fleet += [(mmsi + k, vessel) for k in range(vessel.count)]
            mmsi += vessel.count
        return fleet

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
