"""Tables as CSV text. Numbers keep every digit, so a table reads back as it was."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from detector.observations import Observations, require_observations
from detector.tables import columns
from detector.tables.formulas import guard
from detector.tables.rounding import implied_position_sigma_m, implied_time_step_s
from detector.tables.times import format_time


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which no text runs as a formula. None and NaN become empty cells.

    >>> print(csv_text(["name", "cfo_hz", "sog_kn"], [["=A1", -2.5, None]]), end="")
    name,cfo_hz,sog_kn
    '=A1,-2.5,
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def observations_csv(observations: Observations) -> str:
    """The observation table, without the optional columns that would say nothing."""
    require_observations(observations)
    return _table_text(observation_columns(observations))


def observation_columns(observations: Observations) -> dict[str, np.ndarray]:
    """The columns of that table, with times in Unix seconds."""
    table = {"time": observations.time_s, "satellite": observations.satellite, "mmsi": observations.mmsi}
    for name in columns.MEASURED + columns.DETAILS:
        table[name] = getattr(observations, name)
    # Where these two are absent, the reader infers them from the values.
    if not np.isnan([observations.position_sigma_m, implied_position_sigma_m(observations)]).all():
        table["position_sigma_m"] = observations.position_sigma_m
    if observations.time_step_s.any() or implied_time_step_s(observations).any():
        table["time_step_s"] = observations.time_step_s
    if not np.isnan([observations.sat_position_m, observations.sat_velocity_mps]).all():
        table |= _states(observations.sat_position_m, observations.sat_velocity_mps)
    for name in (*columns.ORBIT_ERRORS, *columns.ARRIVAL, *columns.STABILITY, "altitude_m"):
        if not np.isnan(getattr(observations, name)).all():
            table[name] = getattr(observations, name)
    for name in ("sent_elsewhere", "position_doubt"):
        if (getattr(observations, name) > 0).any():
            table[name] = getattr(observations, name)
    return table | _earth(observations.earth, len(observations))


def ephemeris_csv(
    times_s: np.ndarray,
    satellites: np.ndarray | Sequence[str] | str,
    position_m: np.ndarray,
    velocity_mps: np.ndarray,
    earth: str = "wgs84",
    errors_m: np.ndarray | None = None,
) -> str:
    """An ephemeris file with one row for each time: its satellite, and Earth-fixed states as [row, 3].

    `errors_m` is [row, 2]: one sigma along the track and across it.
    """
    names = np.broadcast_to(np.asarray(satellites, np.str_), np.shape(times_s))
    table = {"time": np.asarray(times_s), "satellite": names} | _states(position_m, velocity_mps)
    if errors_m is not None:
        table |= dict(zip(columns.ORBIT_ERRORS, np.transpose(errors_m), strict=True))
    return _table_text(table | _earth(earth, names.size))


def _states(position_m: np.ndarray, velocity_mps: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(columns.STATE, np.hstack([position_m, velocity_mps]).T, strict=True))


def _earth(earth: str, rows: int) -> dict[str, np.ndarray]:
    return {} if earth == "wgs84" else {"earth": np.full(rows, earth)}


def _table_text(table: dict[str, np.ndarray]) -> str:
    cells = {name: column.tolist() for name, column in table.items()}
    cells["time"] = [format_time(time_s) if math.isfinite(time_s) else None for time_s in cells["time"]]
    return csv_text(list(cells), zip(*cells.values(), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return guard(value.replace("\r", "\n")) if isinstance(value, str) else value
