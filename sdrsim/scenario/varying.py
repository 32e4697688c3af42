"""One key of a scenario or a link budget, swept over some values."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from detector.arguments import wrong_argument
from sdrsim.link.budget import LinkBudget
from sdrsim.output.text import shown
from sdrsim.scenario.checks import suggest
from sdrsim.scenario.from_toml import keys_of, value_from_toml

Settings = TypeVar("Settings")

# What a link budget and a scenario each call the same thing.
_OTHER_NAMES = {"orbit_height_km": "altitude_km", "altitude_km": "orbit_height_km", "power_w": "tx_power_w"}


class _Key(NamedTuple):
    path: tuple[str, ...]  # its tables as in TOML, and then its name
    hint: Any


def _all_keys(kind: Any, tables: tuple[str, ...] = ()) -> Iterator[_Key]:
    for name, (_, hint, _) in keys_of(kind).items():
        inner = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if is_dataclass(inner):
            yield from _all_keys(inner, (*tables, name))
        else:
            yield _Key((*tables, name), hint)


def _find(kind: Any, key: str) -> tuple[_Key, int | None]:
    """The one key that ends in these words, and the number of the table if they give one."""
    words, number = key.split("."), None
    if len(words) > 2 and words[1].isdecimal():
        number = int(words.pop(1))
    known = list(_all_keys(kind))
    found = [each for each in known if each.path == tuple(words)]
    found = found or [each for each in known if each.path[-len(words) :] == tuple(words)]
    if len(found) > 1:
        choices = " or ".join(".".join(each.path) for each in found)
        raise ValueError(f"{key} is a key of several tables; vary {choices}")
    if not found:
        names = [each.path[-1] for each in known]
        homes = [".".join(each.path) for each in known if each.path[-1] == words[-1]]
        other = _OTHER_NAMES.get(words[-1])
        remedy = suggest(other if other in names else words[-1], names)
        raise ValueError(f"there is no key {key[:80]!r} to vary; {f'give {homes[0]}' if homes else remedy}")
    if number is not None and get_origin(keys_of(kind)[found[0].path[0]][1]) is not tuple:
        raise ValueError(f"only satellites and vessels are numbered; vary {'.'.join(found[0].path)}")
    return found[0], number


def _plain(value: Any) -> Any:
    """As TOML or JSON would hold it."""
    if isinstance(value, Path | date):
        return str(value)
    return value.item() if hasattr(value, "item") else value


def _typed(key: _Key, value: Any) -> Any:
    """A command line's word stands for the number or the truth value that the key takes."""
    if isinstance(value, str) and key.hint is bool:
        value = {"true": True, "false": False}.get(value.lower(), value)
    elif isinstance(value, str) and key.hint in (int, float):
        with suppress(ValueError):
            value = float(value.replace("−", "-"))
    return value_from_toml(key.hint, value, key.path[-1])


def _with_value(settings: Any, path: tuple[str, ...], value: Any, number: int | None) -> Any:
    """A table that is absent, as an honest vessel's lie is, stays so."""
    if settings is None:
        return None
    name = keys_of(settings.__class__)[path[0]][0]
    old = getattr(settings, name)
    if len(path) == 1:
        new = value
    elif isinstance(old, tuple):
        if number is not None and not 1 <= number <= len(old):
            raise ValueError(f"there is no {path[0]} {number}; give 1 to {len(old)}")
        new = tuple(
            _with_value(table, path[1:], value, None) if number in (None, k) else table
            for k, table in enumerate(old, 1)
        )
    else:
        new = _with_value(old, path[1:], value, None)
    return replace(settings, **{name: new})


def label(key: str, value: Any) -> str:
    """A key with its value, as in TOML.

    >>> label("altitude_km", 400.0), label("all_effects", True)
    ('altitude_km = 400', 'all_effects = true')
    """
    return f"{key} = {shown(value)}"


@dataclass(frozen=True)
class Variation:
    """`key` is a key's name, after as many of its tables as make it unique: `transmitter.power_w`.

    It is set in every [[satellite]] or [[vessel]], or with a number in one: `satellite.2.altitude_km`.
    """

    key: str
    path: str  # in full, without a number
    values: tuple[Any, ...]  # as JSON holds them

    @classmethod
    def of(cls, kind: type, vary: Mapping[str, Iterable[Any]]) -> "Variation":
        """From a study's argument, such as {"altitude_km": [400, 600]}, for settings of this `kind`."""
        if not isinstance(vary, Mapping) or len(vary) != 1:
            raise wrong_argument("vary", vary, 'one key with its values, such as {"rx_gain_dbi": [0, 3]}')
        [(key, given)] = vary.items()
        key = str(key).strip().replace("-", "_")
        if kind is LinkBudget:
            key = key.removeprefix("link_budget.")
        found, _ = _find(kind, key)
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not (values := tuple(dict.fromkeys(_plain(_typed(found, _plain(value))) for value in listed))):
            raise ValueError(f"{key} has no values; give at least one")
        return cls(key, ".".join(found.path), values)

    def refuse(self, prefix: str, why: str) -> None:
        """Raise if the key's path starts with this, for the study would silently override it."""
        if f"{self.path}.".startswith(f"{prefix}."):
            raise ValueError(f"{self.key} cannot be varied here: {why}")

    def applied(self, settings: Settings) -> list[Settings]:
        """A copy of the settings for each value."""
        (key, number), copies = _find(type(settings), self.key), []
        for value in self.values:
            try:
                copies.append(_with_value(settings, key.path, _typed(key, value), number))
            except ValueError as error:
                cause, unused, _ = str(error).partition("; remove it")
                other = _OTHER_NAMES.get(key.path[-1]) if "link_budget" in key.path else None
                remedy = f"; vary {other or 'another key, or change the scenario'}" if unused else ""
                raise ValueError(f"with {label(self.key, value)}: {cause}{remedy}") from None
        if len(copies) > 1 and copies[0] == copies[1]:
            raise ValueError(
                f"no vessel has a [vessel.{key.path[-2]}] table, so {self.key} changes nothing; add one"
            )
        return copies

    @property
    def stored(self) -> dict[str, Any]:
        """For a study's settings."""
        return {"vary": {"key": self.key, "values": list(self.values)}}


def varied_key(settings: Mapping[str, Any]) -> str | None:
    """That of a stored study, if it has one."""
    return settings["vary"]["key"] if "vary" in settings else None
