"""The built-in kinds of study. Each has a folder with `study.py`, `table.py` and `figure.py`.

Those are imported only when they are asked for, so that printing a stored study loads no receiver.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdrsim.studies.study import StudyResult


class Kind(NamedTuple):
    """Where a kind of study lies, and what can be made of its results."""

    folder: str
    class_name: str

    def _part(self, name: str) -> Any:
        return resolve_name(f"sdrsim.studies.{self.folder}.{name}")

    @property
    def study(self) -> type:
        """The study's class."""
        return self._part(f"study:{self.class_name}")

    def rows(self, result: StudyResult) -> list[dict[str, Any]]:
        """Its table, for programs."""
        return self._part("table:rows")(result)

    def text(self, result: StudyResult) -> str:
        """Its table, for people."""
        return self._part("table:text")(result)

    def draw(self, result: StudyResult) -> Figure:
        """Its figure."""
        return self._part("figure:draw")(result)


KINDS = {
    "cfo": Kind("cfo", "CfoStudy"),
    "ber": Kind("ber", "BerStudy"),
    "link-budget": Kind("link", "LinkStudy"),
    "detection": Kind("detection", "DetectionStudy"),
    "traffic": Kind("traffic", "TrafficStudy"),
}


def built_in(kind: str) -> Kind:
    """The built-in kind of this name."""
    if kind not in KINDS:
        raise ValueError(
            f"this release tabulates and draws {', '.join(KINDS)} studies, not {kind!r}; upgrade sdrsim, or "
            "if the study is your own, take its table from sdrsim.read_study(path, study).rows()"
        )
    return KINDS[kind]
