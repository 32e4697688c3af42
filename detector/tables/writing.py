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
    table = _stamps(observations.time_s, observations.satellite) | {"mmsi": observations.mmsi.tolist()}
    for name in columns.MEASURED + columns.DETAILS:
        table[name] = getattr(observations, name).tolist()
    # Where these two are absent, the reader infers them from the values.
    if not np.isnan([observations.position_sigma_m, implied_position_sigma_m(observations)]).all():
        table["position_sigma_m"] = observations.position_sigma_m.tolist()
    if observations.time_step_s.any() or implied_time_step_s(observations).any():
        table["time_step_s"] = observations.time_step_s.tolist()
    if not np.isnan([observations.sat_position_m, observations.sat_velocity_mps]).all():
        table |= _states(observations.sat_position_m, observations.sat_velocity_mps)
    for name in (*columns.ORBIT_ERRORS, *columns.ARRIVAL, *columns.STABILITY, "altitude_m"):
        if not np.isnan(getattr(observations, name)).all():
            table[name] = getattr(observations, name).tolist()
    if (observations.sent_elsewhere > 0).any():
        table["sent_elsewhere"] = observations.sent_elsewhere.tolist()
    return _table_text(table, observations.earth)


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
    table = _stamps(times_s, names) | _states(position_m, velocity_mps)
    if errors_m is not None:
        table |= dict(zip(columns.ORBIT_ERRORS, np.transpose(errors_m).tolist(), strict=True))
    return _table_text(table, earth)


def _stamps(times_s: np.ndarray, satellites: np.ndarray) -> dict[str, list[Any]]:
    times = [format_time(time_s) if math.isfinite(time_s) else None for time_s in times_s]
    return {"time": times, "satellite": satellites.tolist()}


def _states(position_m: np.ndarray, velocity_mps: np.ndarray) -> dict[str, list[Any]]:
    return dict(zip(columns.STATE, np.hstack([position_m, velocity_mps]).T.tolist(), strict=True))


def _table_text(table: dict[str, list[Any]], earth: str) -> str:
    if earth != "wgs84":
        table = table | {"earth": [earth] * len(table["time"])}
    return csv_text(list(table), zip(*table.values(), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return guard(value.replace("\r", "\n")) if isinstance(value, str) else value
