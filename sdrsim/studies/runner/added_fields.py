"""A stored study's settings as this release would write them, with the fields that were added since."""

import ast
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any, get_args, get_origin

from sdrsim.link.budget import LinkBudget
from sdrsim.scenario import Scenario
from sdrsim.scenario.from_toml import keys_of
from sdrsim.scenario.loading import stored_scenario
from waveforms.channel import impairments


def with_added_fields(kind: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Each of our dataclasses in a built-in study's settings gets the default of any field it lacks."""
    return _completed(_table(LinkBudget, settings) if kind == "link-budget" else settings)


def _completed(value: Any, key: str = "") -> Any:
    if isinstance(value, list):
        return [_completed(item, key) for item in value]
    if key in ("scenario", "scenarios"):
        return _table(Scenario, value)
    if key in ("model_settings", "impairments"):
        return _text(value)
    return {k: _completed(item, k) for k, item in value.items()} if isinstance(value, dict) else value


def _defaults(kind: Any) -> dict[Field[Any], Any]:
    made = {f: f.default if f.default_factory is MISSING else f.default_factory() for f in fields(kind)}
    return {field: default for field, default in made.items() if default is not MISSING}


def _table(hint: Any, value: Any) -> Any:
    """A value of the type `hint`, in which dataclasses are dictionaries."""
    if get_origin(hint) is tuple and isinstance(value, list):
        return [_table(get_args(hint)[0], item) for item in value]
    if not (isinstance(value, dict) and hasattr(hint, "__dataclass_fields__")):
        return value
    hints = {name: inner for name, inner, _ in keys_of(hint).values()}
    defaults = {field.name: stored_scenario(default) for field, default in _defaults(hint).items()}
    return defaults | {name: _table(hints.get(name), item) for name, item in value.items()}


def _text(stored: str) -> str:
    """The `repr` of a model or an impairment. It is parsed, and never run. Other text is left as it is."""
    from detector.published.model import PublishedModel
    from detector.track import TrackModel

    text, *place = stored.partition(" on the path")
    try:
        call = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return stored
    return _call(call, [TrackModel, PublishedModel, *vars(impairments).values()]) + "".join(place)


def _call(node: ast.expr, kinds: list[Any]) -> str:
    by_name = {kind.__name__: kind for kind in kinds if isinstance(kind, type) and is_dataclass(kind)}
    if not (isinstance(node, ast.Call) and (kind := by_name.get(ast.unparse(node.func)))):
        return ast.unparse(node)
    defaults = {field.name: default for field, default in _defaults(kind).items() if field.repr}
    texts = {field.name: repr(defaults.get(field.name)) for field in fields(kind) if field.repr}
    texts |= {str(each.arg): _call(each.value, [*map(type, defaults.values())]) for each in node.keywords}
    return f"{kind.__name__}({', '.join(f'{name}={text}' for name, text in texts.items())})"
