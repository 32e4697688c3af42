"""Scenario files: the user's, and the built-in ones beside this module."""

import hashlib
import json
import os
import re
import tomllib
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

from detector.arguments import require, wrong_argument
from detector.tables.text import File, name_of, read_text
from sdrsim.scenario.checks import suggest
from sdrsim.scenario.from_toml import from_toml
from sdrsim.scenario.settings import Scenario

_FORMAT_VERSION = 1
_LIMIT_BYTES = 4_000_000
_BUILT_IN = Path(__file__).parent / "builtin"

# tomllib's time and memory grow with the square of the number of parts in a dotted key.
_MOST_KEY_PARTS = 8
# A string that is never closed still matches, so that the search never backtracks.
_KEY_PART = r"""(?:[\w-]+|"(?:[^"\\\n]+|\\.)*"?|'[^'\n]*'?)"""
_NEXT_PART = rf"(?:[ \t]*\.[ \t]*{_KEY_PART})"
_TOKEN = re.compile(
    r"#.*"
    r'|"""(?:[^"\\]+|\\[\s\S]|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    rf"|{_KEY_PART}{_NEXT_PART}{{0,{_MOST_KEY_PARTS - 1}}}(?P<too_many>{_NEXT_PART})?"
)


def built_in_names() -> list[str]:
    """The scenarios that come with the package."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def _find(name_or_path: str | os.PathLike[str]) -> Path:
    """A built-in name wins over a file of that name, which `./name` reaches."""
    if isinstance(name_or_path, str) and name_or_path in built_in_names():
        return _BUILT_IN / f"{name_or_path}.toml"
    path = Path(name_or_path)
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give a TOML file or a built-in scenario's name")
    if path.exists():
        return path
    if path.suffix or len(path.parts) > 1:
        raise FileNotFoundError(f"there is no file {path}; check the path, or name a built-in scenario")
    nearby = [file.name for file in Path().glob("*.toml") if file.stem == path.name]
    raise ValueError(f"there is no scenario {str(path)!r}; {suggest(str(path), nearby or built_in_names())}")


def scenario_text(name_or_path: str | os.PathLike[str]) -> str:
    """The TOML of a built-in scenario or a file."""
    return read_text(_find(name_or_path), _LIMIT_BYTES)


def _check_keys(text: str, source: object) -> None:
    """Keys are found wherever they stand: before a value, in a table's header or in an inline table."""
    for token in _TOKEN.finditer(text):
        if token["too_many"]:
            line = text.count("\n", 0, token.start()) + 1
            raise ValueError(
                f"{source}, line {line}: a dotted key is over the limit of {_MOST_KEY_PARTS} parts; "
                "shorten it, or if it is text, put it in quotes"
            )


def load_scenario(name_or_path: File = "default") -> Scenario:
    """A built-in scenario by its name, or a TOML file by its path or already open.

    >>> load_scenario("thesis-vessel-2").earth
    'sphere'
    """
    if isinstance(name_or_path, str | os.PathLike):
        return _parse(scenario_text(name_or_path), str(name_or_path), _find(name_or_path).parent)
    if not hasattr(name_or_path, "read"):
        raise wrong_argument("name_or_path", name_or_path, "a built-in scenario's name or a TOML file's")
    name = name_of(name_or_path)
    return _parse(read_text(name_or_path, _LIMIT_BYTES), name, Path(name).parent)


def _parse(text: str, source: str, folder: Path) -> Scenario:
    """Files that the scenario names are found from `folder`."""
    _check_keys(text, source)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(
            f"{source} is not valid TOML: {cause}. Text needs straight quotes (single ones round a "
            "backslash) and numbers a decimal point; `sdrsim run --show` prints an example"
        ) from None
    try:
        if (version := table.pop("format_version", _FORMAT_VERSION)) == _FORMAT_VERSION:
            return from_toml(Scenario, table, folder)
        shown = repr(version)[:80]
    except RecursionError:
        raise ValueError(f"{source}: a value is nested too deeply; give a number or text") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    raise ValueError(
        f"{source} has format_version {shown}, and this release reads {_FORMAT_VERSION}; "
        "correct it, or upgrade sdrsim"
    )


def as_scenario(scenario: Scenario | str | os.PathLike[str]) -> Scenario:
    """The scenario itself, or the one of this name or path."""
    require("scenario", scenario, Scenario | str | os.PathLike, "a Scenario, a built-in name or a TOML file")
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def _plain(value: object) -> object:
    """A file counts by its content, wherever it lies."""
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return (
        f"sha256:{hashlib.sha256(value.read_bytes()).hexdigest()}" if isinstance(value, Path) else str(value)
    )


def stored_scenario(scenario: object) -> Any:
    """A scenario, or any part of one, as a study file holds it."""
    return json.loads(json.dumps(scenario, default=_plain))
