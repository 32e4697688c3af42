"""Tell one version of a user's function from another, in a study file and on a worker."""

import dataclasses
import dis
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np

from detector.fleet import model_name
from detector.verdict import Model

_DEPTH = 10


def _global_names(code: CodeType, action: str = "LOAD_GLOBAL") -> Iterator[str]:
    """Those that the code reads, or assigns to, in its comprehensions and inner functions too."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == action)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant, action)


def _parts(value: Any, module: str | None, depth: int) -> Iterator[object]:
    """Plain values that describe `value`, and are the same in every process."""
    inner: list[Any] = []
    value = getattr(value, "py_func", value)  # the source of a numba kernel
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, list | tuple):
        inner = list(value)
    elif isinstance(value, set | frozenset):
        inner = sorted(value, key=repr)
    elif isinstance(value, Mapping):
        inner = list(value.items())
    elif isinstance(value, CodeType):
        inner = [value.co_code, value.co_names, value.co_consts]
    elif isinstance(value, functools.partial):
        yield fingerprint(value.func)
        inner = [value.args, value.keywords]
    elif inspect.ismethod(value):
        inner = [value.__func__, value.__self__]
    elif inspect.isfunction(value) and value.__module__ == module:
        names = sorted(set(_global_names(value.__code__)))
        inner = [value.__code__, value.__defaults__, value.__kwdefaults__]
        inner += [inspect.getclosurevars(value).nonlocals, *map(value.__globals__.get, names)]
    elif type(value).__module__ == module:
        methods = inspect.getmembers(type(value), inspect.isfunction)
        inner = [methods, getattr(value, "__dict__", None)]
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield type(value).__name__
        inner = [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    else:
        yield getattr(value, "__name__", type(value).__name__)
    for item in inner if depth else ():
        yield from _parts(item, module, depth - 1)


def fingerprint(function: Any) -> str:
    """A digest of a callable's code, and of the values and functions of its own module that it uses.

    A dataclass counts by its fields. Whatever else it imports counts by name only.

    >>> fingerprint(lambda x: x + 1) == fingerprint(lambda y: y + 1) != fingerprint(lambda x: x + 2)
    True
    """
    return _digest(function, getattr(function, "__module__", None))


def stored_model(model: Model) -> dict[str, str]:
    """What a stored job knows a model by. A user's own counts by its code and its attributes."""
    ours = type(model).__module__.startswith("detector.")
    return {"model": model_name(model), "model_settings": repr(model) if ours else fingerprint(model.judge)}


def _used_by(item: Any) -> list[Any]:
    if inspect.ismodule(item):
        return [value for _, value in sorted(vars(item).items()) if callable(value)]
    if isinstance(item, type):
        # A dataclass's made-up docstring can hold addresses in memory.
        members = (value for name, value in sorted(vars(item).items()) if name != "__doc__")
        return [*item.__bases__, *(value.fget if isinstance(value, property) else value for value in members)]
    used = [getattr(item, "__wrapped__", type(item))]
    if inspect.isfunction(item):
        names = set(_global_names(item.__code__)) - set(_global_names(item.__code__, "STORE_GLOBAL"))
        used += [*map(item.__globals__.get, sorted(names)), item.__defaults__]
        used += (item.__kwdefaults__ or {}).values()
    return used


def module_of(item: Any) -> str:
    """The name of a module, or of the module that defines something."""
    return str(item.__name__ if inspect.ismodule(item) else getattr(item, "__module__", "builtins"))


def code_fingerprint(thing: Any, modules: Callable[[str], bool]) -> str:
    """A digest of a module, class or function, and of the code and constants that it uses in these `modules`.

    Whatever may change as a program runs is left out, so two processes agree if their source does.
    """
    waiting, seen = [thing], set()
    parts: list[Any] = []
    while waiting:
        item = waiting.pop()
        if isinstance(item, str | bytes | int | float | complex):
            parts.append(item)
        elif isinstance(item, tuple):
            waiting += item
        elif id(item) not in seen and modules(module_of(item)):
            seen.add(id(item))
            parts += [item.__code__] if inspect.isfunction(item) else []
            waiting += _used_by(item)
    return _digest(parts, None)


def _digest(value: Any, module: str | None) -> str:
    return hashlib.sha256(repr(list(_parts(value, module, _DEPTH))).encode()).hexdigest()[:16]
