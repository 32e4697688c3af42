"""Where the table and the figure of each kind of stored study come from."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdrsim.runner.study import Study, StudyResult

# kind: (its module in both sdrsim.studies and sdrsim.figures, its class)
_KINDS = {
    "cfo": ("cfo", "CfoStudy"),
    "ber": ("ber", "BerStudy"),
    "link-budget": ("link", "LinkStudy"),
    "detection": ("detection", "DetectionStudy"),
}


def _entry(kind: str) -> tuple[str, str]:
    if kind not in _KINDS:
        raise ValueError(f"this release knows {', '.join(_KINDS)} studies, not {kind!r}; upgrade sdrsim")
    return _KINDS[kind]


def study_class(kind: str) -> type[Study]:
    """The class whose `rows` reads this kind."""
    module, name = _entry(kind)
    return getattr(import_module(f"sdrsim.studies.{module}"), name)


def draw_study(result: StudyResult) -> Figure:
    """The study's figure."""
    return import_module(f"sdrsim.figures.{_entry(result.kind)[0]}").draw(result)
