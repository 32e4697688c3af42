"""Dataclass fields that know their limits, and the check of them."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, field, fields, replace
from typing import Any, TypeVar

Settings = TypeVar("Settings")


def within(low: float, high: float, default: Any = MISSING) -> Any:
    """A field that holds a number from `low` to `high`."""
    return field(default=default, metadata={"limits": (low, high)})


def one_of(*choices: str) -> Any:
    """A field that holds one of some words, by default the first."""
    return field(default=choices[0], metadata={"choices": choices})


def effect(usual: Any, low: float = 0, high: float | None = None, choices: Sequence[str] = ()) -> Any:
    """A field for an effect of the real world: off, unless it is set or `all_effects` makes it `usual`."""
    checks = {"choices": choices} if choices else {} if high is None else {"limits": (low, high)}
    return field(default=None, metadata={"usual": usual, **checks})


def with_usual_effects(settings: Settings, but: Iterable[str] = ()) -> Settings:
    """A copy in which every effect that was not set has its usual size."""
    unset = (item for item in fields(settings) if getattr(settings, item.name) is None)  # type: ignore[arg-type]
    usual = {item.name: item.metadata["usual"] for item in unset if "usual" in item.metadata}
    return replace(settings, **{name: usual[name] for name in usual.keys() - but})  # type: ignore[type-var]


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is not among the known ones.

    >>> suggest("sped_kn", ["speed_kn", "course_deg"])
    "did you mean 'speed_kn'?"
    """
    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()
    # A key without its unit is nearer to the right one than its letters say.
    near = [name for name in by_folded if name.startswith(folded + "_")]
    near = near or difflib.get_close_matches(folded, by_folded, n=1)
    return f"did you mean {by_folded[near[0]]!r}?" if near else f"choose from {', '.join(by_folded.values())}"


def check_fields(settings: Any) -> None:
    """Raise unless every field of a dataclass is None or within its limits. NaN is within none."""
    for item in fields(settings):
        value = getattr(settings, item.name)
        if value is None:
            continue
        if "limits" in item.metadata:
            low, high = item.metadata["limits"]
            if not low <= value <= high:
                raise ValueError(f"{item.name} is {value}; give {low:.10g} to {high:.10g}")
        if value not in item.metadata.get("choices", [value]):
            raise ValueError(f"{item.name} is {value!r}; {suggest(str(value), item.metadata['choices'])}")


def refuse_unused(settings: Any, names: Iterable[str], why: str) -> None:
    """Raise if one of these fields was set, for it would silently have no effect."""
    for item in fields(settings):
        if item.name in names and getattr(settings, item.name) != item.default:
            raise ValueError(f"{item.name} has no effect {why}; remove it")
