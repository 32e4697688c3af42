"""Tell one user's function from another, so that an edited estimator never resumes the old one's file."""

import dataclasses
import dis
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np

_DEPTH = 10


def _global_names(code: CodeType) -> Iterator[str]:
    """Those that the code reads, in its comprehensions and inner functions too."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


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
    parts = list(_parts(function, getattr(function, "__module__", None), _DEPTH))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
