"""What a detection study calls its cases. Different ones share a name, and are pooled, only on request."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from sdrsim.scenario.varying import label

UNNAMED = "default"

Stored = Mapping[str, Any]

# What sets a series apart within a case, and the settings that its name does not show.
_SERIES = {"model": "model_settings", "estimator": "own_estimators"}
_RECEIVER = ("demodulator", "own_demodulators", "impairments")
_LONGEST_NAME = 60


class CaseName(NamedTuple):
    """Of one stored case."""

    case: str  # with the value of any varied key
    family: str  # without it
    varied: dict[str, Any]


def _clash(one: Stored, other: Stored) -> str | None:
    """What differs, if anything, between two cases that no table could tell apart."""
    for key, settings in _SERIES.items():
        if one[key] == other[key] and one.get(settings) != other.get(settings):
            return f"set the {one[key]} {key} differently"
    differ = any(one.get(key) != other.get(key) for key in _RECEIVER)
    return "differ in their demodulator or impairments" if differ else None


def check_names(cases: Sequence[Stored]) -> None:
    """One name may pool several scenarios, but not several receivers or detectors."""
    for one, other in combinations(cases, 2):
        if one["name"] == other["name"] != UNNAMED and (clash := _clash(one, other)):
            raise ValueError(
                f"two cases named {one['name']!r} {clash}, and would be counted as one; "
                "give each its own name"
            )


def _leaves(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*path, key))
    else:
        yield path, value


def _same(one: Stored, other: Stored) -> bool:
    return not _clash(one, other) and all(one[key] == other[key] for key in ("scenario", "speeds_kn"))


def _telling_names(kinds: Sequence[Stored]) -> list[str]:
    """By the keys in which they differ, if that is short and tells them all apart; else by number."""
    leaves = [
        dict(_leaves(case["scenario"]))
        | {("demodulator",): case.get("demodulator", "list")}
        | {("impairments",): " + ".join(case.get("impairments", ["none"]))}
        for case in kinds
    ]
    paths = dict.fromkeys(path for own in leaves for path in own if path != ("description",))
    differing = [path for path in paths if len({repr(own.get(path)) for own in leaves}) > 1]
    names = [", ".join(dict.fromkeys(label(path[-1], own.get(path)) for path in differing)) for own in leaves]
    if len(set(names)) == len(names) and max(map(len, names)) <= _LONGEST_NAME:
        return names
    return [f"case {number}" for number in range(1, len(kinds) + 1)]


def _families(cases: Sequence[Stored]) -> list[str]:
    groups: list[list[int]] = []
    for k in (k for k, case in enumerate(cases) if case["name"] == UNNAMED):
        if group := next((g for g in groups if all(_same(cases[k], cases[n]) for n in g)), None):
            group.append(k)
        else:
            groups.append([k])
    names = [case["name"] for case in cases]
    if len(groups) > 1:
        for group, name in zip(groups, _telling_names([cases[group[0]] for group in groups]), strict=True):
            while name in names:
                name += "'"
            for k in group:
                names[k] = name
    return names


def case_names(settings: Stored) -> list[CaseName]:
    """For each case of a stored study."""
    if "vary" not in settings:
        return [CaseName(name, name, {}) for name in _families(settings["cases"])]
    key, values = settings["vary"]["key"], settings["vary"]["values"]
    return [
        CaseName(f"{family}, {label(key, value)}", family, {key: value})
        for family in _families(settings["cases"][:: len(values)])
        for value in values
    ]
