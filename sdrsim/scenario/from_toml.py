"""Build any of our frozen dataclasses from a TOML table, going by its annotations."""

from dataclasses import MISSING, fields, is_dataclass
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from sdrsim.scenario.checks import suggest

_WANTED = {
    float: "a number, without quotes or a unit",
    int: "a whole number, without quotes",
    bool: "true or false, without quotes",
    str: "text in quotes",
    Path: "a file's name in quotes",
    datetime: "a time such as 2026-06-14T12:00:00Z",
}


@cache
def keys_of(kind: Any) -> dict[str, tuple[str, Any, bool]]:
    """For each key of a dataclass: its field's name, its type without None, and whether it is required."""
    keys = {}
    for item in fields(kind):
        hint = get_type_hints(kind)[item.name]
        hint = get_args(hint)[0] if isinstance(hint, UnionType) else hint
        keys[item.metadata.get("key", item.name)] = (item.name, hint, item.default is MISSING)
    return keys


def _homes(kind: Any, key: str, table: str = "") -> list[str]:
    """The tables, within that of `kind`, to which a key belongs."""
    homes = [f"under [{table}]" if table else "at the top, before any table"] if key in keys_of(kind) else []
    for name, (_, hint, _) in keys_of(kind).items():
        inner = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if is_dataclass(inner):
            found = _homes(inner, key, f"{table}.{name}".lstrip("."))
            homes += found if inner is hint else [home.replace(f"[{name}]", f"[[{name}]]") for home in found]
    return homes


def _time(value: Any) -> datetime | None:
    """A TOML time, date or quoted ISO 8601 time. One without a zone is UTC."""
    if not isinstance(value, date | str):
        return None
    try:
        time = datetime.fromisoformat(str(value).strip())
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


class _Builder:
    def __init__(self, root: Any, folder: Path) -> None:
        self._root, self._folder = root, folder

    def table(self, kind: Any, table: dict[str, Any], where: str) -> Any:
        keys, values = keys_of(kind), {}
        for key, value in table.items():
            if key not in keys:
                homes = _homes(self._root, key)
                remedy = f"it belongs {' or '.join(homes)}" if homes else suggest(key, keys)
                raise ValueError(f"{where}unknown key {key[:80]!r}; {remedy}")
            values[keys[key][0]] = self.value(keys[key][1], value, where, key)
        for key, (name, hint, required) in keys.items():
            if required and name not in values:
                remedy = f"add a [[{key}]] table" if get_origin(hint) is tuple else "add it"
                raise ValueError(f"{where}{key} is missing; {remedy}")
        try:
            return kind(**values)
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None

    def value(self, hint: Any, value: Any, where: str, key: str) -> Any:
        given = type(value)
        if get_origin(hint) is tuple:
            tables = [value] if given is dict else value
            if type(tables) is list and all(type(table) is dict for table in tables):
                inner = get_args(hint)[0]
                return tuple(self.table(inner, t, f"{where}{key} {k}: ") for k, t in enumerate(tables, 1))
        elif is_dataclass(hint) and given is dict:
            return self.table(hint, value, f"{where}{key}: ")
        elif hint is datetime:
            if time := _time(value):
                return time
        elif given is hint:
            return value
        elif hint is float and given is int:
            # One too large for a float is left for the field's limits to refuse.
            return float(value) if abs(value) < 2**63 else value
        elif hint is int and given is float and value.is_integer():
            return int(value)
        elif hint is str and given is int:
            return str(value)
        elif hint is Path and given is str:
            return self._folder / Path(value).expanduser()
        wanted = _WANTED.get(hint, "a table of keys, under its name in brackets")
        shown = repr(value) if given is str else str(value).lower()
        raise ValueError(f"{where}{key} is {shown[:80]}; give {wanted}")


def from_toml(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    """An instance of the dataclass `kind`. Relative paths are taken from `folder`."""
    return _Builder(kind, folder).table(kind, table, "")


def value_from_toml(hint: Any, value: Any, key: str) -> Any:
    """One key's value as its field holds it. A relative path is taken from the working folder."""
    return _Builder(None, Path()).value(hint, value, "", key)
