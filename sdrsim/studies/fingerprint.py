"""Tell one user's function from another, so that an edited estimator never resumes the old one's file."""

import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np

_DEPTH = 8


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
        used = inspect.getclosurevars(value)
        inner = [value.__code__, value.__defaults__, value.__kwdefaults__]
        inner += [sorted(used.nonlocals.items()), sorted(used.globals.items())]
    elif type(value).__module__ == module:
        inner = [inspect.getattr_static(value, "__call__", None), getattr(value, "__dict__", None)]
    else:
        yield getattr(value, "__name__", type(value).__name__)
    for item in inner if depth else ():
        yield from _parts(item, module, depth - 1)


def fingerprint(function: Any) -> str:
    """A digest of a callable's code, and of the values and functions of its own module that it uses.

    What it imports from elsewhere counts by name only.

    >>> fingerprint(lambda x: x + 1) == fingerprint(lambda y: y + 1) != fingerprint(lambda x: x + 2)
    True
    """
    parts = list(_parts(function, getattr(function, "__module__", None), _DEPTH))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
