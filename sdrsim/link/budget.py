"""The link budget from a ship to a satellite: the thesis's Table 3.1.

The command line builds its options from the fields here, so numpy is imported only when needed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

from waveforms.ais import BIT_RATE, CHANNELS_HZ

if TYPE_CHECKING:
    import numpy as np

Value = TypeVar("Value", float, "np.ndarray")


def _row(default: float, label: str, unit: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"label": label, "unit": unit, "limits": (low, high)})


@dataclass(frozen=True)
class LinkBudget:
    """The given rows of a link budget; the derived rows are its properties and methods.

    Losses are positive. Methods that take a range take an array of ranges too.

    >>> budget = LinkBudget()
    >>> range_m = budget.slant_range_m(16.0)
    >>> print(f"{range_m / 1e3:.2f} km, {budget.cn0_dbhz(range_m):.2f} dBHz")
    1359.46 km, 56.53 dBHz
    """

    carrier_hz: float = _row(CHANNELS_HZ["A"], "Carrier frequency", "Hz", 1e6, 1e12)
    speed_of_light_mps: float = _row(299_792_458.0, "Speed of light", "m/s", 2.9e8, 3.1e8)
    boltzmann_dbw_per_k_hz: float = _row(-228.6, "Boltzmann constant", "dBW/K/Hz", -230, -227)
    orbit_height_km: float = _row(500.0, "Orbit height", "km", 1, 400_000)
    earth_radius_km: float = _row(6378.137, "Earth radius", "km", 1000, 10_000)
    elevation_deg: float = _row(16.0, "Elevation angle", "deg", 0, 90)
    tx_power_w: float = _row(12.5, "Tx power", "W", 1e-9, 1e6)
    tx_gain_dbi: float = _row(0.0, "Tx antenna gain", "dBi", -100, 100)
    tx_cable_loss_db: float = _row(2.0, "Tx cable and connector loss", "dB", 0, 100)
    tx_pointing_loss_db: float = _row(0.0, "Tx antenna pointing loss", "dB", 0, 100)
    polarisation_loss_db: float = _row(3.0, "Polarisation loss", "dB", 0, 100)
    atmospheric_loss_db: float = _row(2.1, "Atmospheric loss", "dB", 0, 100)
    ionospheric_loss_db: float = _row(0.4, "Ionospheric loss", "dB", 0, 100)
    rx_pointing_loss_db: float = _row(0.0, "Rx antenna pointing loss", "dB", 0, 100)
    rx_gain_dbi: float = _row(0.0, "Rx antenna gain", "dBi", -100, 100)
    rx_cable_loss_db: float = _row(2.0, "Rx cable and connector loss", "dB", 0, 100)
    noise_temperature_dbk: float = _row(34.24, "Rx system noise temperature", "dBK", 0, 80)
    bit_rate_bps: float = _row(BIT_RATE, "Data rate", "bit/s", 1, 1e10)
    target_ber: float = _row(1e-5, "Desired bit error rate", "", 1e-12, 0.1)
    required_ebn0_db: float = _row(13.6, "Required Eb/N0", "dB", -10, 60)

    def __post_init__(self) -> None:
        for row in fields(self):
            value, (low, high) = getattr(self, row.name), row.metadata["limits"]
            if not low <= value <= high:
                raise ValueError(
                    f"{row.name} is {value}; give {low:g} to {high:g} {row.metadata['unit']}".strip()
                )

    @property
    def tx_power_dbw(self) -> float:
        """The transmitter's output."""
        return 10 * math.log10(self.tx_power_w)

    @property
    def eirp_dbw(self) -> float:
        """The effective isotropic radiated power (3.3)."""
        return self.tx_power_dbw + self.tx_gain_dbi - self.tx_cable_loss_db

    @property
    def figure_of_merit_db_per_k(self) -> float:
        """The receiver's G/T, after its losses (3.7)."""
        return (
            self.rx_gain_dbi - self.noise_temperature_dbk - self.rx_pointing_loss_db - self.rx_cable_loss_db
        )

    @property
    def required_cn0_dbhz(self) -> float:
        """The C/N0 that gives the required Eb/N0 (3.11)."""
        return self.required_ebn0_db + 10 * math.log10(self.bit_rate_bps)

    def slant_range_m(self, elevation_deg: Value) -> Value:
        """The distance to a satellite seen at this elevation, on a spherical Earth."""
        import numpy as np

        earth_m, height_m = 1e3 * self.earth_radius_km, 1e3 * self.orbit_height_km
        rise_m = earth_m * np.sin(np.radians(elevation_deg))
        return np.sqrt(rise_m**2 + height_m * (2 * earth_m + height_m)) - rise_m

    def path_loss_db(self, range_m: Value) -> Value:
        """The free-space loss (3.4)."""
        import numpy as np

        return 20 * np.log10(4 * math.pi * range_m * self.carrier_hz / self.speed_of_light_mps)

    def total_loss_db(self, range_m: Value) -> Value:
        """Every loss between the two antennas (3.5)."""
        medium_db = self.atmospheric_loss_db + self.ionospheric_loss_db
        return self.path_loss_db(range_m) + self.tx_pointing_loss_db + self.polarisation_loss_db + medium_db

    def cn0_dbhz(self, range_m: Value) -> Value:
        """The available carrier-to-noise density ratio (3.8, 3.9)."""
        gains_db = self.eirp_dbw + self.figure_of_merit_db_per_k - self.boltzmann_dbw_per_k_hz
        return gains_db - self.total_loss_db(range_m)

    def ebn0_db(self, range_m: Value) -> Value:
        """The available Eb/N0 (3.10)."""
        return self.cn0_dbhz(range_m) - 10 * math.log10(self.bit_rate_bps)

    def margin_db(self, range_m: Value) -> Value:
        """The available Eb/N0 above the required one (3.12)."""
        return self.ebn0_db(range_m) - self.required_ebn0_db

    def at_elevation(self, elevation_deg: float) -> dict[str, float]:
        """The rows that depend on the elevation, by name."""
        range_m = self.slant_range_m(elevation_deg)
        return {
            "elevation_deg": elevation_deg,
            "slant_range_km": float(range_m / 1e3),
            "path_loss_db": float(self.path_loss_db(range_m)),
            "total_loss_db": float(self.total_loss_db(range_m)),
            "cn0_dbhz": float(self.cn0_dbhz(range_m)),
            "ebn0_db": float(self.ebn0_db(range_m)),
            "margin_db": float(self.margin_db(range_m)),
        }

    def lowest_elevation_deg(self, needed_ebn0_db: float) -> float | None:
        """The lowest elevation that gives this Eb/N0, or None if even the zenith does not."""
        earth_m, height_m = 1e3 * self.earth_radius_km, 1e3 * self.orbit_height_km
        reach_m = height_m * 10 ** (float(self.ebn0_db(height_m) - needed_ebn0_db) / 20)
        if reach_m < height_m:
            return None
        sine = (height_m * (2 * earth_m + height_m) - reach_m**2) / (2 * earth_m * reach_m)
        return math.degrees(math.asin(min(max(sine, 0.0), 1.0)))
