"""Checks at the door of the public functions: take what is natural, and otherwise name the argument."""

import reprlib
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = np.random.Generator | np.random.SeedSequence | np.integer | int


def wrong_argument(name: str, value: object, wanted: str) -> ValueError:
    """The error for an argument that is not what was `wanted`."""
    if isinstance(value, type):
        shown = f"the class {value.__name__} itself"
    elif isinstance(value, str | int | float | None):
        shown = reprlib.repr(value)
    else:
        shown = f"of type {type(value).__name__}"
    return ValueError(f"{name} is {shown}; give {wanted}")


def require(name: str, value: object, kind: Any, wanted: str) -> None:
    """Raise unless the argument is an instance of `kind`.

    >>> require("satellite", 7, str, "its name")
    Traceback (most recent call last):
    ValueError: satellite is 7; give its name
    """
    if not isinstance(value, kind):
        raise wrong_argument(name, value, wanted)


def as_generator(rng: Seed) -> np.random.Generator:
    """The generator itself, or a new one from a seed. None is refused, as no result could be repeated."""
    if rng is not None:
        try:
            return np.random.default_rng(rng)
        except (TypeError, ValueError):
            pass
    raise wrong_argument("rng", rng, "a numpy.random.Generator, or a seed: a whole number from 0 up")
