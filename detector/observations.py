"""The detector's input: one row per message per satellite."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

_STATES = ("sat_position_m", "sat_velocity_mps")
_REQUIRED = ("time_s", "satellite", "mmsi", "carrier_hz", "cfo_hz", "lat_deg", "lon_deg")


def _optional(fill: float = np.nan) -> Any:
    return field(default=None, metadata={"fill": fill})


@dataclass(frozen=True, eq=False)
class Observations:
    """Columns of equal length, in any order of rows. A single value stands for a whole column.

    NaN means "not known", and is the default of every optional column that names no other.
    """

    time_s: np.ndarray  # of reception, in Unix seconds
    satellite: np.ndarray  # names
    mmsi: np.ndarray
    carrier_hz: np.ndarray
    cfo_hz: np.ndarray  # received minus nominal frequency
    lat_deg: np.ndarray  # as reported
    lon_deg: np.ndarray
    cfo_sigma_hz: np.ndarray = _optional()
    sog_kn: np.ndarray = _optional()
    cog_deg: np.ndarray = _optional()
    position_sigma_m: np.ndarray = _optional()  # of the reported position, on each axis
    time_step_s: np.ndarray = _optional(0.0)  # what times were rounded to; 0 if they were not
    sat_position_m: np.ndarray = _optional()  # [row, 3], Earth-fixed
    sat_velocity_mps: np.ndarray = _optional()
    along_track_error_m: np.ndarray = _optional()  # of the satellite's state, one sigma
    cross_track_error_m: np.ndarray = _optional()  # sideways, and again in height
    earth: str = "wgs84"  # or "sphere", for passes that were simulated on one

    def __post_init__(self) -> None:
        rows = np.size(self.time_s)
        for column in fields(self)[:-1]:
            value = getattr(self, column.name)
            if value is None and column.name not in _REQUIRED:
                value = column.metadata["fill"]
            array: np.ndarray = np.asarray(
                value, {"satellite": np.str_, "mmsi": np.int64}.get(column.name, np.float64)
            )
            shape = (rows, 3) if column.name in _STATES else (rows,)
            if array.ndim and array.shape != shape:
                raise ValueError(
                    f"{column.name} has shape {array.shape}; with {rows} times it must have {shape}"
                )
            object.__setattr__(self, column.name, array if array.ndim else np.full(shape, array))

    def __len__(self) -> int:
        return self.time_s.size

    def __getitem__(self, rows: np.ndarray | slice) -> "Observations":
        """The rows that a mask, an index array or a slice picks."""
        return Observations(
            **{c.name: getattr(self, c.name)[rows] for c in fields(self)[:-1]}, earth=self.earth
        )

    @staticmethod
    def concatenate(tables: Sequence["Observations"]) -> "Observations":
        """The rows of several tables together."""
        earths = {table.earth for table in tables if len(table)} or {tables[0].earth}
        if len(earths) > 1:
            raise ValueError(
                "some tables are for a spherical Earth and some for WGS-84; judge them separately"
            )
        columns = {
            c.name: np.concatenate([getattr(t, c.name) for t in tables]) for c in fields(Observations)[:-1]
        }
        return Observations(**columns, earth=earths.pop())
