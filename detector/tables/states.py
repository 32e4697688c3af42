"""The columns that observation tables and ephemeris files share: states, their errors, the Earth."""

import numpy as np

from detector.geodesy import EARTHS
from detector.orbits.states import States
from detector.tables import columns
from detector.tables.header import name_key
from detector.tables.sheet import Sheet

_RADIUS_RANGE_M = (6.4e6, 1e8)
_MOST_SPEED_MPS = 12e3  # above escape velocity
_LOW_ORBIT_RADIUS_M = 2e7
_LEAST_LOW_ORBIT_SPEED_MPS = 1e3


def read_states(sheet: Sheet) -> States:
    """The state of each row, or NaN. Rows whose state no satellite could have are set aside."""
    missing = [name for name in columns.STATE if name not in sheet]
    if 0 < len(missing) < len(columns.STATE):
        raise ValueError(
            f"{sheet.source} has no column {', '.join(missing)}; give all six state columns or none"
        )
    position_m = np.column_stack([sheet.numbers(name) for name in columns.POSITION])
    velocity_mps = np.column_stack([sheet.numbers(name) for name in columns.VELOCITY])
    radius_m, speed_mps = np.hypot.reduce(position_m, axis=1), np.hypot.reduce(velocity_mps, axis=1)
    x, vx = columns.POSITION[0], columns.VELOCITY[0]
    lowest_m, highest_m = _RADIUS_RANGE_M
    sheet.reject(radius_m < lowest_m, x, "with y and z lies inside the Earth; give metres, not kilometres")
    sheet.reject(radius_m > highest_m, x, "with y and z is too far away for a satellite; give metres")
    sheet.reject(
        (speed_mps < _LEAST_LOW_ORBIT_SPEED_MPS) & (radius_m < _LOW_ORBIT_RADIUS_M),
        vx,
        "with vy and vz is too slow for an orbit; give metres a second, not kilometres a second",
    )
    sheet.reject(
        speed_mps > _MOST_SPEED_MPS, vx, "with vy and vz is too fast for an orbit; give metres a second"
    )
    along_m, cross_m = (read_sizes(sheet, name) for name in columns.ORBIT_ERRORS)
    return States(position_m, velocity_mps, along_m, cross_m)


def read_sizes(sheet: Sheet, column: str) -> np.ndarray:
    """A column that cannot be negative."""
    values = sheet.numbers(column)
    sheet.reject(values < 0, column, "is negative; if it is not known, empty the cell")
    return values


def read_earth(sheet: Sheet) -> str:
    """The one shape of the Earth that the file is for."""
    if "earth" not in sheet:
        return "wgs84"
    earth = ""
    for index, cell in enumerate(sheet.names("earth").tolist()):
        if (shape := name_key(cell)) and shape != earth and sheet.usable[index]:
            if earth or shape not in EARTHS:
                raise ValueError(
                    f"{sheet.where(index, 'earth')}: found {cell!r}; write wgs84 or sphere, alike in all rows"
                )
            earth = shape
    return earth or "wgs84"
