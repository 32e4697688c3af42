"""What a release promises, as plain data: its names, their arguments, its flags and its output keys."""

import csv
import dataclasses
import inspect
import json
from pathlib import Path

import click
import numpy as np

import sdrsim
from sdrsim.cli import main
from support import commands

_ONCE = ("--trials", 1, "--workers", 1)
_STUDIES = {
    "montecarlo cfo": ("--ebn0", 14),
    "montecarlo ber": ("--ebn0", 14, "--demodulator", "list"),
    "montecarlo detection": ("--spoof-km", 8, "--directions", 1, "--cfos", "shortcut"),
    "montecarlo traffic": ("--ships", 5, "--demodulator", "list", "--antennas", 1, "--listen-s", 60),
    "link-budget --validate": ("--demodulator", "list"),
}


def plain(value):
    """A value as JSON would give it back. A dataclass is its fields, and a path its last part."""

    def encode(item):
        if dataclasses.is_dataclass(item):
            return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        return item.name if isinstance(item, Path) else str(item)

    return json.loads(json.dumps(value, default=encode))


def arguments(function):
    """Each public one's name, kind and default. A dataclass counts by its class, a function by its name."""
    described = []
    for argument in inspect.signature(function).parameters.values():
        if argument.name.startswith("_"):
            continue
        default = argument.default
        default = type(default).__name__ if dataclasses.is_dataclass(default) else default
        default = default.__name__ if inspect.isfunction(default) else default
        optional = [] if default is argument.empty else [plain(default)]
        described.append([argument.name, argument.kind.name, *optional])
    return described


def _members(kind):
    return {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}


def signatures():
    """The arguments of each public function, class and method."""
    found = {}
    for name in sdrsim.__all__:
        public = getattr(sdrsim, name)
        found[name] = arguments(public)
        for method, member in _members(public).items():
            if callable(member):
                found[f"{name}.{method}"] = arguments(member)
    return found


def attributes():
    """The fields, properties and constants of each public class."""
    found = {}
    for name in sdrsim.__all__:
        if inspect.isclass(kind := getattr(sdrsim, name)):
            fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
            others = [key for key, member in _members(kind).items() if not callable(member)]
            found[name] = sorted({*(field.name for field in fields), *others})
    return found


def flags(command=main, name="sdrsim"):
    """Each command's flags: bare if they take no value, and with each of their choices if they have any."""
    words = []
    for option in command.params:
        if isinstance(option, click.Option):
            values = [""] if option.is_flag else [f" {c}" for c in getattr(option.type, "choices", ["VALUE"])]
            words += [flag + value for flag in option.opts + option.secondary_opts for value in values]
    found = {name: words}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for inner in command.list_commands(context):
            found |= flags(command.get_command(context, inner), f"{name} {inner}")
    return found


def _keys(value, prefix=""):
    """Every key at any depth, as a path such as features/properties/mmsi."""
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, prefix)}
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in (prefix + name, *_keys(item, f"{prefix}{name}/"))
        }
    return set()


def output_keys(recording, table):
    """Run every command in the current folder. The keys of its JSON lines, and of each file written."""
    runs = {
        "run": ("--json", "-o", "run"),
        "simulate": ("-o", "simulate"),
        "replay": (recording, "--json", "-o", "replay.csv", "--annotations", "replay.sigmf-meta"),
        "detect": (table, "--json", "-o", "detect", "--figures", "none"),
        "link-budget": ("--json",),
    }
    for name, options in _STUDIES.items():
        if f"sdrsim {name}".partition(" --")[0] in flags():  # the first release lacks a study
            runs[name] = (*options, *_ONCE, "--json", "--csv", f"{name}.csv")
    found = {}
    for name, options in runs.items():
        outcome = commands.sdrsim(*name.split(), *options)
        assert outcome.exit_code == 0, outcome.stderr
        if "--json" in options:
            found[f"{name} --json"] = sorted(_keys(outcome.json))
    for path in sorted(Path().rglob("*.*")):
        if path.suffix == ".csv":
            found[path.as_posix()] = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
        elif path.suffix in (".geojson", ".sigmf-meta"):
            found[path.as_posix()] = sorted(_keys(json.loads(path.read_text("utf-8"))))
    return found
