"""The detector's input: one row per message per satellite."""

import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from detector.arguments import require, wrong_argument
from detector.geodesy import EARTHS
from detector.tables.times import format_time
from detector.units import as_column, check_units

_STATES = ("sat_position_m", "sat_velocity_mps")
_REQUIRED = ("time_s", "satellite", "mmsi", "carrier_hz", "cfo_hz", "lat_deg", "lon_deg")

# How a message can admit that its position is no live fix of its sender. Each phrase completes "Its messages
# have ...". The codes are the values of those fields in ITU-R M.1371-5, Annex 8.
POSITION_DOUBTS: dict[int, str] = {
    3: "the repeat indicator 3 (which a repeater may have set)",
    61: "the time stamp 61 (manual input)",
    62: "the time stamp 62 (dead reckoning)",
    63: "the time stamp 63 (positioning system inoperative)",
}
NO_DOUBT_CODE = "is not a code; give 0, the repeat indicator 3, or the time stamp 61, 62 or 63"


def is_no_doubt_code(values: np.ndarray) -> np.ndarray:
    """Which values of a column `position_doubt` have no meaning."""
    return ~(np.isnan(values) | np.isin(values, (0, *POSITION_DOUBTS)))


def _optional(fill: float = np.nan) -> Any:
    return field(default=None, metadata={"fill": fill})


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Columns of equal length, in any order of rows. A single value stands for a whole column.

    NaN means "not known", and is the default of every optional column that names no other. `time_s`
    also takes datetimes. A column that is mostly in a wrong unit is refused.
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
    toa_us: np.ndarray = _optional()  # from the last UTC slot boundary to the start of the training sequence
    toa_sigma_us: np.ndarray = _optional()
    receiver_drift_hz_per_s: np.ndarray = _optional()  # of the satellite's oscillator, one sigma
    altitude_m: np.ndarray = _optional()  # of an aircraft
    sent_elsewhere: np.ndarray = _optional(0.0)  # 1 if the message was not sent from its position
    orbit_epoch_s: np.ndarray = _optional()  # of the element set that gave the satellite's state
    position_doubt: np.ndarray = _optional(0.0)  # a key of POSITION_DOUBTS; 0 if the message admits none

    def __post_init__(self) -> None:
        if self.earth not in EARTHS:
            raise wrong_argument("earth", self.earth, " or ".join(EARTHS))
        columns: dict[str, np.ndarray] = {}
        for column in _FIELDS:
            value = getattr(self, column.name)
            if value is None and column.name not in _REQUIRED:
                value = column.metadata["fill"]
            array = as_column(column.name, value)
            rows = columns.get("time_s", array).size
            shape = (rows, 3) if column.name in _STATES else (rows,)
            if array.ndim and array.shape != shape:
                raise ValueError(
                    f"{column.name} has shape {array.shape}; with {rows} times it must have {shape}"
                )
            columns[column.name] = array if array.ndim else np.full(shape, array)
        check_units(columns)
        if (wrong := columns["position_doubt"][is_no_doubt_code(columns["position_doubt"])]).size:
            raise ValueError(f"position_doubt holds {wrong[0]:g}, which {NO_DOUBT_CODE}")
        vars(self).update(columns)

    @staticmethod
    def of_checked(columns: dict[str, np.ndarray], earth: str) -> "Observations":
        """Rows of sound tables are not checked again: that is slow, and they may be just the wild ones."""
        table = object.__new__(Observations)
        vars(table).update(columns, earth=earth)
        return table

    def __repr__(self) -> str:
        names, times_s = np.unique(self.satellite).tolist(), self.time_s[abs(self.time_s - 2e9) < 2e9]
        span = f", from {format_time(times_s.min())} to {format_time(times_s.max())}" if times_s.size else ""
        return (
            f"<Observations: {len(self)} rows, {np.unique(self.mmsi).size} MMSIs, "
            f"satellites {reprlib.repr(names)}{span}>"
        )

    def __len__(self) -> int:
        return self.time_s.size

    def __getitem__(self, rows: np.ndarray | slice) -> "Observations":
        """The rows that a mask, an index array or a slice picks."""
        picked = [rows] if isinstance(rows, int | np.integer) else rows
        return self.of_checked({name: getattr(self, name)[picked] for name in _COLUMNS}, self.earth)

    def with_columns(self, **columns: np.ndarray) -> "Observations":
        """The same rows, with whole arrays in place of some columns. Those are not checked."""
        return self.of_checked({name: getattr(self, name) for name in _COLUMNS} | columns, self.earth)

    def by_mmsi(self) -> Iterator["Observations"]:
        """Each vessel's rows, in order of MMSI."""
        order = np.argsort(self.mmsi, kind="stable")
        _, firsts = np.unique(self.mmsi[order], return_index=True)
        return (self[rows] for rows in np.split(order, firsts[1:]) if rows.size)

    @staticmethod
    def concatenate(tables: Sequence["Observations"]) -> "Observations":
        """The rows of several tables together."""
        if not len(tables := list(tables)):
            raise ValueError("tables is empty; give at least one Observations")
        for table in tables:
            require_observations(table, "one of the tables")
        earths = {table.earth for table in tables if len(table)} or {tables[0].earth}
        if len(earths) > 1:
            raise ValueError(
                "some tables are for a spherical Earth and some for WGS-84; judge them separately"
            )
        columns = {name: np.concatenate([getattr(table, name) for table in tables]) for name in _COLUMNS}
        return Observations.of_checked(columns, earths.pop())


_FIELDS = [column for column in fields(Observations) if column.name != "earth"]
_COLUMNS = tuple(column.name for column in _FIELDS)


def require_observations(value: object, name: str = "observations") -> None:
    """Raise unless the argument of this name is a table."""
    require(name, value, Observations, "an Observations; read_observations makes one from a CSV file")
