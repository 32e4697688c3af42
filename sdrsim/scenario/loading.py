"""Scenario files: the user's, and the built-in ones beside this module."""

import os
import tomllib
from pathlib import Path

from detector.tables.text import read_text
from sdrsim.scenario.checks import suggest
from sdrsim.scenario.from_toml import from_toml
from sdrsim.scenario.settings import Scenario

_FORMAT_VERSION = 1
_LIMIT_BYTES = 4_000_000
_BUILT_IN = Path(__file__).parent / "builtin"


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


def load_scenario(name_or_path: str | os.PathLike[str] = "default") -> Scenario:
    """A built-in scenario by its name, or a TOML file by its path.

    >>> load_scenario("thesis-vessel-2").earth
    'sphere'
    """
    text = scenario_text(name_or_path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(
            f"{name_or_path} is not valid TOML: {cause}. Text needs straight quotes (single ones round a "
            "backslash) and numbers a decimal point; `sdrsim run --show` prints an example"
        ) from None
    version = table.pop("format_version", _FORMAT_VERSION)
    if version != _FORMAT_VERSION:
        raise ValueError(
            f"{name_or_path} has format_version {version!r}, and this release reads {_FORMAT_VERSION}; "
            "correct it, or upgrade sdrsim"
        )
    try:
        return from_toml(Scenario, table, _find(name_or_path).parent)
    except ValueError as error:
        raise ValueError(f"{name_or_path}: {error}") from None
