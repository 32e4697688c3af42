"""How long work tells of its progress, without knowing who shows it."""

from collections.abc import Callable

# Called with the name of a stage, how much of it is done, and how much there is.
Progress = Callable[[str, float, float], object]


def no_progress(stage: str, done: float, total: float) -> None:
    """Stands in when nobody is watching."""
