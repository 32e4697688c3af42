"""Observations, receptions and verdicts to and from pandas, which is imported only when it is called for."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np

from detector.arguments import require, wrong_argument
from detector.observations import Observations
from detector.tables.columns import SENDER
from detector.tables.writing import observation_columns
from detector.units import as_column
from detector.verdict import Fix, Verdict
from receiver.reception import Reception, Report
from sdrsim.tables.reading import read_observations

if TYPE_CHECKING:
    from pandas import DataFrame

_Row = TypeVar("_Row", Reception, Verdict)
_FIXES = {"fix": "est_", "mirror": "mirror_"}  # and what their columns begin with
_DERIVED = ("mmsi", "message_type", "carrier_hz", "toa_us", "toa_sigma_us", *SENDER)
_REPORTED = ("lat_deg", "lon_deg", "sog_kn", "cog_deg")


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("DataFrames need pandas; install it with: pip install pandas") from None
    return pandas


def to_dataframe(rows: Observations | Iterable[Reception] | Iterable[Verdict]) -> DataFrame:
    """A row for each observation, reception or verdict. Times are datetimes in UTC, and gaps are NaN."""
    pandas, wanted = _pandas(), "an Observations, or receptions, or verdicts"
    if isinstance(rows, Observations):
        frame = pandas.DataFrame(observation_columns(rows))
    else:
        require("rows", rows, Iterable, wanted)
        listed: list[Any] = list(rows)
        kind = Verdict if listed and isinstance(listed[0], Verdict) else Reception
        for row in listed:
            require("one of the rows", row, kind, wanted)
        frame = pandas.DataFrame(list(map(_verdict_cells if kind is Verdict else _reception_cells, listed)))
    for name in frame.columns:
        if name.endswith("time"):
            frame[name] = _datetimes(frame[name].to_numpy(float))
            frame[name] = frame[name].dt.tz_localize("UTC")
    return frame.astype(dict.fromkeys(("converged", "sampled"), "boolean")) if "converged" in frame else frame


@overload
def from_dataframe(frame: DataFrame, kind: type[Observations] = ..., **options: Any) -> Observations: ...
@overload
def from_dataframe(frame: DataFrame, kind: type[_Row]) -> list[_Row]: ...
def from_dataframe(frame: DataFrame, kind: Any = Observations, **options: Any) -> Any:
    """An `Observations`, or a list of `kind`: `Reception` or `Verdict`.

    Observations are read as a table would be, with the `options` of `read_observations`. The others need
    the columns that `to_dataframe` gives them.
    """
    require("frame", frame, _pandas().DataFrame, "a pandas DataFrame")
    if kind not in (Observations, Reception, Verdict):
        raise wrong_argument("kind", kind, "sdrsim.Observations, sdrsim.Reception or sdrsim.Verdict")
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    if kind is Observations:
        return read_observations(_as_table(frame), **options)
    if options:
        raise ValueError(f"{next(iter(options))} is an option for observations only; leave it out")
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return list(map(_verdict if kind is Verdict else _reception, records))


def _datetimes(times_s: np.ndarray) -> np.ndarray:
    """To the nanosecond, which keeps every bit of a Unix time."""
    seconds, fraction = np.divmod(np.nan_to_num(times_s), 1)
    stamps = (seconds.astype(np.int64) * 10**9 + np.rint(1e9 * fraction).astype(np.int64)).astype("M8[ns]")
    return np.where(np.isnan(times_s), np.datetime64("NaT", "ns"), stamps)


def _as_table(frame: DataFrame) -> io.StringIO:
    """Narrow floats are widened first, or their shortest spelling would move a carrier by hertz."""
    narrow = {name: float for name, dtype in frame.dtypes.items() if str(dtype).lower() == "float32"}
    text = io.StringIO(frame.astype(narrow).to_csv(index=False, lineterminator="\n"))
    text.name = "the DataFrame"
    return text


def _column(field: str) -> str:
    return "time" if field == "time_s" else field


def _cells(row: Any, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    values = {prefix + _column(name): getattr(row, name, None) for name in names}
    return {name: np.nan if value is None else value for name, value in values.items()}


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in (*_FIXES, "details")]


def _reception_cells(reception: Reception) -> dict[str, Any]:
    report: Report | None = reception.report()
    return _cells(reception, ["time_s", *_DERIVED, *_names(Reception)]) | _cells(report, _REPORTED)


def _verdict_cells(verdict: Verdict) -> dict[str, Any]:
    cells = _cells(verdict, _names(Verdict))
    for name, prefix in _FIXES.items():
        cells |= _cells(getattr(verdict, name), _names(Fix), prefix)
    return cells


def _arguments(kind: Any, record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """The fields of a `kind` in a row. A gap is None where the field takes that, and otherwise NaN."""
    arguments = {}
    for field in fields(kind):
        if (column := prefix + _column(field.name)) not in record:
            if field.default is MISSING:
                raise ValueError(f"frame has no column {column}, which a {kind.__name__} needs; add it")
        elif (value := record[column]) is not None:
            arguments[field.name] = _converted(column, value, field.type)
        elif field.type in (int, bool, str, bytes):
            raise ValueError(f"frame has a gap in its column {column}; fill it, or drop the row")
        else:
            arguments[field.name] = np.nan if field.type is float else None
    return arguments


def _converted(column: str, value: Any, annotation: Any) -> Any:
    if isinstance(value, _pandas().Timestamp):  # whose own timestamp() drops the nanoseconds
        return value.as_unit("ns").value / 10**9
    if column.endswith("time"):
        return as_column("time_s", np.array([value], object)).item()
    if annotation is bytes:
        require(f"a value of {column}", value, bytes, "bytes")
    plain: Callable[[Any], Any] = annotation if annotation in (int, float, bool) else lambda same: same
    try:
        return plain(value)
    except (TypeError, ValueError):
        raise wrong_argument(f"a value of {column}", value, "a number") from None


def _reception(record: Mapping[Any, Any]) -> Reception:
    return Reception(**_arguments(Reception, record))


def _verdict(record: Mapping[Any, Any]) -> Verdict:
    fixes: dict[str, Any] = {
        name: None if record.get(f"{prefix}lat_deg") is None else Fix(**_arguments(Fix, record, prefix))
        for name, prefix in _FIXES.items()
    }
    return Verdict(**_arguments(Verdict, record) | fixes)
