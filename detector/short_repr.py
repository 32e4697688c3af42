"""A `repr` that fits on a screen, for dataclasses that hold a fleet or a study."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_MOST_ITEMS, _MOST_CHARACTERS = 3, 200


def short_repr(self: Any) -> str:
    """A line for each field that is not at its default, with arrays as shapes and long lists cut short."""
    cuts = (
        line if len(line) <= _MOST_CHARACTERS else line[:_MOST_CHARACTERS] + "..."
        for line in _set_fields(self)
    )
    return type(self).__name__ + "(" + "".join(f"\n    {line}," for line in cuts) + "\n)"


def _set_fields(instance: Any) -> list[str]:
    texts = ((field, _text(getattr(instance, field.name))) for field in fields(instance) if field.repr)
    return [f"{field.name}={text}" for field, text in texts if text != _text(field.default)]


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, dict):
        return _listed([f"{key!r}: {_text(item)}" for key, item in value.items()], len(value), "{}")
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return _listed([_text(item) for item in value[:_MOST_ITEMS]], len(value), "[]")
    if is_dataclass(value) and not isinstance(value, type) and not repr(value).startswith("<"):
        return f"{type(value).__name__}({', '.join(_set_fields(value))})"
    return " ".join(repr(value).split())


def _listed(texts: list[str], count: int, brackets: str) -> str:
    shown = ", ".join(texts[:_MOST_ITEMS])
    return f"{count} items: {shown}, ...".join(brackets) if count > _MOST_ITEMS else shown.join(brackets)
